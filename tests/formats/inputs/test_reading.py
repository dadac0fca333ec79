"""Properties of reading as a whole."""

import contextlib
import csv
import datetime as dt
import io
import re

import orjson
from hypothesis import given, settings
from hypothesis import strategies as st

from service.errors import EpicurveError
from tests.formats.files import load

SAMPLES = [
    "date,region,sex,total_cases\n2020-03-01,N,F,1\n2020-03-01,N,M,2\n2020-03-02,S,F,4\n",
    "Province/State,Country/Region,1/22/20,1/23/20\nA,B,1,2\nC,B,3,4\n",
    "year;week;North;South\n2020;10;9;1,5\n2020;11;2;8\n2020;12;9;1\n2020;13;1;7\n",
    "date,as_of,age,new_cases,pop\n2020-03-01,2020-03-02,0-4,1,50\n2020-03-01,2020-03-03,5+,4,9\n",
    "date,d0,d1,d2\n2020-03-01,9,3,1\n2020-03-02,8,2,\n2020-03-03,7,,\n",
    "case_id,onset,age\n1,13/03/2020,40\n2,13/03/2020,8\n",
    '{"dataValues":[{"dataElement":"a","period":"2020W10","orgUnit":"b","value":"1"}]}',
]
ODD_CELLS = [
    "",
    '"',
    "-",
    "<5",
    "Total",
    "²",
    "9" * 400,
    "9999-W52",
    "0001-01-01",
    "null",
    ",",
    "\n",
]


@settings(max_examples=200)
@given(st.sampled_from(SAMPLES), st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(sample, data):
    cells = re.split(r'([,;\n"])', sample)
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(cells) - 1))
        cells[at] = data.draw(st.sampled_from(ODD_CELLS + cells))
    with contextlib.suppress(EpicurveError):
        assert orjson.loads(orjson.dumps(load("".join(cells).encode()).to_dict()))["series"]


@settings(max_examples=60)
@given(
    counts=st.lists(st.integers(0, 10**11), min_size=14, max_size=20),
    start=st.dates(dt.date(1990, 1, 1), dt.date(2040, 1, 1)),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%Y%m%d"]),
    separator=st.sampled_from(",;\t"),
    grouped=st.booleans(),
)
def test_what_is_written_is_read_back(counts, start, spelling, separator, grouped):
    days = [start + dt.timedelta(days) for days in range(len(counts))]
    cells = [
        f"{n:,}".replace(",", "." if separator == ";" else ",") if grouped else n for n in counts
    ]
    writer = csv.writer(file := io.StringIO(), delimiter=separator)
    writer.writerow(["Date", "New cases"])
    writer.writerows(zip((day.strftime(spelling) for day in days), cells, strict=True))
    series = load(file.getvalue().encode()).one().to_dict()
    assert (series["dates"], series["cases"]) == (list(map(str, days)), counts)


def test_real_files_give_their_known_values(shared_file):
    folder = shared_file("files/real")
    for case in orjson.loads((folder / "cases.json").read_bytes()):
        wanted = case["right"]["value"]
        if (path := folder / case["file"]).stat().st_size < 200_000:
            read = load(path.read_bytes(), **case["query"]).good
            (found,) = [
                one.to_dict() for one in read if wanted["name"] in ("*", one.name, one.label)
            ]
            value = found[wanted["count"]][found["dates"].index(wanted["date"])]
            assert (found["kind"], value) == (wanted["kind"], wanted["value"]), path.name

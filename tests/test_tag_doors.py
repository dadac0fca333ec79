"""Tags and totals through every door and in every format."""

import csv
import io
import json

import openpyxl
import pytest

from service.cli.app import main
from service.formats.outputs.tables import tag_cells
from tests.api.support import answer, refusal, result_of
from tests.formats.outputs.test_report import Report
from tests.server import app_client
from tests.tagged import WEEKS, by_state_and_age, with_sums

BATCH = with_sums(by_state_and_age(states=3))
SERIES = [one.to_dict() for one in BATCH]
BODY = {"series": SERIES, "totals": ["state"]}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with app_client(tmp_path_factory.mktemp("tags"), job_workers=1) as client:
        yield client


def rows(response):
    assert response.status_code == 200
    return list(csv.DictReader(io.StringIO(response.text)))


def test_a_file_a_job_and_the_command_line_give_the_same(client, tmp_path):
    direct = client.post("/forecast", json={"series": SERIES, "totals": ["state,age", "all"]})
    reply = answer(direct)
    assert [one["tags"] for one in reply["forecasts"]] == [one.tags for one in BATCH]
    assert [one["sum_of"] for one in reply["totals"]] == [1] * 9 + [9]
    assert len({one["name"] for one in reply["forecasts"] + reply["totals"]}) == 26
    query, text = "totals=state,age&totals=all", json.dumps({"series": SERIES})
    job = answer(client.post(f"/jobs?{query}", json={"series": SERIES}), 202)
    assert result_of(client, job).content == direct.content
    (source := tmp_path / "in.json").write_text(text)
    flags = ["--totals", "state,age", "--totals", "all", "--apart", "none"]
    with pytest.raises(SystemExit, match="0"):
        main(["forecast", str(source), *flags, "-o", str(tmp_path / "out.json")])
    assert json.loads((tmp_path / "out.json").read_text()) == reply


@pytest.mark.parametrize("path", ["/forecast", "/nowcast"])
@pytest.mark.parametrize("format", ["csv", "samples"])
def test_tables_have_a_column_for_each_tag(client, path, format):
    found = rows(client.post(path, json=BODY | {"format": format, "incomplete": 1, "samples": 2}))
    assert list(found[0])[:4] == ["name", "state", "age", "date"]
    assert [(row["state"], row["age"]) for row in (found[0], found[-1])] == [
        ("nation", "00+"),
        ("s2", ""),
    ]
    assert format == "samples" or found[0]["sum_of"] == "9"


def test_tags_stay_text_and_take_no_column_of_ours(client):
    tags = {"level": "=1+1", "=x": 'a,"b"'}
    batch = [SERIES[5] | {"tags": tags}, {"name": "bad", "tags": {"level": "none"}}]
    first, *_, failed = rows(client.post("/forecast", json={"series": batch, "format": "csv"}))
    assert (first["tag_level"], first["level"], first["'=x"]) == ("'=1+1", "0.95", 'a,"b"')
    assert (failed["tag_level"], failed["error"][:12]) == ("none", "invalid_kind")


@pytest.mark.parametrize("path", ["/forecast", "/nowcast", "/alerts"])
def test_no_column_of_ours_can_be_taken_by_a_tag(client, path):
    body = {"series": [SERIES[5]], "format": "csv", "incomplete": 1}
    ours = set(rows(client.post(path, json=body))[0]) - set(SERIES[5]["tags"])
    assert {title for title in ours if title in tag_cells({}, [title])} == set()


@pytest.mark.parametrize("tags", [["a"], {"a": 1}, {"a,b": "c"}, {"": "c"}, {"a": "x" * 201}])
def test_bad_tags_fail_their_series(client, tags):
    reply = answer(
        client.post("/forecast", json={"series": [SERIES[4] | {"tags": tags}, SERIES[5]]})
    )
    assert "tags" in reply["forecasts"][0]["error"]["message"]
    assert "points" in reply["forecasts"][1]


def test_submissions_take_totals_that_have_a_name(client):
    hub = rows(client.post("/forecast", json=BODY | {"format": "hubverse"}))
    assert (hub[0]["age"], hub[-1]["location"], hub[-1]["age"]) == ("00+", "s2", "")
    values = answer(client.post("/forecast", json=BODY | {"format": "dhis2"}))["dataValues"]
    assert values[-1]["orgUnit"] == "s2"
    assert "state nation, age 00+" in values[0]["comment"]
    refused = client.post("/forecast", json=BODY | {"format": "dhis2", "totals": ["all"]})
    refusal(refused, 422, "invalid_request")


def test_a_report_ranks_the_states_and_shows_the_nation_by_age(client):
    body = BODY | {"total": True}
    page = client.post("/forecast", json=body | {"format": "html"}).content
    report = Report(page)
    assert report.text["summary"].count("nation had") == 1
    assert "of 3 places" in report.text["summary"]
    assert not any(word in report.text["places"] for word in ("nation", "00+", "60+"))
    assert report.text["places"].count("s1") == report.text["groups"].count("60+") == 1
    assert report.text["others"].count("s1 / ") == 3
    book = client.post("/forecast", json=body | {"format": "xlsx"}).content
    titles, *cells = openpyxl.load_workbook(io.BytesIO(book))["Places"].values
    listed = [dict(zip(titles, row, strict=True)) for row in cells]
    assert [row["Rank"] for row in listed] == [None] * 4 + [1, 2, 3] + [None] * 9
    assert (listed[0]["Sum of"], listed[0]["Tag: age"]) == (9, "00+")


def test_a_monitor_remembers_tags_and_totals(client):
    for week, asked in [(-2, {"totals": ["age", "all"]}), (-1, {})]:
        series = [one.between(end=WEEKS[week]).to_dict() for one in BATCH]
        body = {"series": series, "as_of": str(WEEKS[week] + 1), **asked}
        reply = client.put("/monitors/ages", json=body).json()
    assert reply["totals"][-1]["points"] == reply["forecasts"][0]["points"]
    assert answer(client.get("/monitors/ages/series"))["series"] == SERIES
    table = rows(client.get("/forecast?monitor=ages&format=csv"))
    assert float(table[-1]["median"]) == reply["totals"][-1]["points"][-1]["median"]
    assert rows(client.get("/forecast?monitor=ages&format=hubverse"))[-1]["location"] == "60+"

"""The report and the workbook, read back and compared with the JSON of the same forecast."""

import io
import json
import re
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pytest

from service.cli import views
from service.errors import InputError
from service.forecasting.editions import Edition
from service.formats.outputs import writing
from service.formats.outputs.report import document, figures
from service.operations.forecast import forecast
from service.series import Series
from tests.late import as_reported, epidemic

HOSTILE = ["<script>alert(1)</script>", '=HYPERLINK("x") & "', "<r><t>a</t></r>", "{{ 7 * 7 }}"]


def weekly(name, values, **more):
    dates = np.datetime64("2024-03-02") - 7 * np.arange(len(values))[::-1]
    return Series(name=name, kind="incident", dates=dates, cases=np.array(values, float), **more)


UP = np.rint(40 * 1.25 ** np.arange(14))
PLACES = [
    weekly("01", UP[::-1] + 900, label="Downham", population=2e6),
    weekly("02", UP, label="Upton", population=1e6),
    weekly("Tiny", [3]),
]
SCORES = {"points": 40, "wis": 9.0, "relative_wis": 0.8, "coverage_50": 0.45, "coverage_95": 0.9}
RECORD = {
    "scores": SCORES,
    "by_horizon": [{"horizon": 1, **SCORES}],
    "by_series": [{"name": "02", "label": "Upton", **SCORES}],
}


def written(batch, format, record=None, **settings):
    work = forecast(batch, {"format": format, **settings})
    return writing.write(work, work.request, work.tags, Edition(record=record)).body


class Report(HTMLParser):
    """The tags, and the text of each section."""

    def __init__(self, body):
        super().__init__()
        self.tags, self.text, self._section = [], {None: ""}, None
        self.feed(body.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]
            self.text[self._section] = ""

    def handle_data(self, data):
        self.text[self._section] += data.replace("\xa0", " ")


def sheets(body):
    found = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(body)):
        titles, *rows = sheet.rows
        found[sheet.title] = [{t.value: c for t, c in zip(titles, r, strict=True)} for r in rows]
    return found


def test_the_report_tells_what_the_json_does():
    asked = {"total": True, "threshold": 1000, "season_start": "2024-01-01"}
    asked["season_end"] = "2024-05-01"
    reply = json.loads(written(PLACES, "json", **asked))
    text = Report(written(PLACES, "html", RECORD, **asked)).text
    last, peak = reply["total"]["points"][-1], reply["total"]["peak"]["height"]["median"]
    assert f"gives {last['median']:,.0f} in the week to 30 Mar 2024" in text["summary"]
    assert f"95 % range of {last['lower']:,.0f} to {last['upper']:,.0f}" in text["summary"]
    assert f"peak is put at {peak:,.0f}" in text["lead"]
    assert "A rise is most likely in Upton." in text["lead"]
    assert "The total, which lacks some places, had" in text["summary"]
    assert text["places"].index("Upton") < text["places"].index("Downham")
    assert "Tiny. No forecast. There are too few reports." in text["caveats"]
    assert "20 % smaller than that of assuming no change" in text["summary"]


def test_the_workbook_has_the_numbers_of_the_json():
    reply = json.loads(written(PLACES, "json", total=True))
    book = sheets(written(PLACES, "xlsx", RECORD, total=True))
    down, up, _ = reply["forecasts"]
    assert [row["Code"].value for row in book["Places"]] == [None, "02", "01"]
    titles = ("Median", "Lower (95 %)", "Upper (95 %)", "Median per 100,000")
    assert [[row[title].value for title in titles] for row in book["Forecasts"]] == [
        [point["median"], point["lower"], point["upper"], point["per_100k"]["median"]]
        for one in (reply["total"], up, down)
        for point in one["points"]
    ]
    assert str(book["Forecasts"][0]["Date"].value) == "2024-03-09 00:00:00"
    assert book["Track record"][-1]["Error against no change"].value == 0.8
    assert book["Caveats"][0]["Caveat"].value.startswith("Tiny. No forecast.")


def test_a_place_above_its_usual_range_outranks_one_that_only_rises():
    calm = np.random.default_rng(0).poisson(50, 210)
    places = [weekly("Rising", UP), weekly("Outbreak", [*calm, 300, 500, 600, 550, 480, 420])]
    text = Report(written(places, "html")).text
    assert "Outbreak is more likely than not to exceed the usual range" in text["lead"]
    assert text["places"].index("Outbreak") < text["places"].index("Rising")
    assert "Farrington" in text["method"]
    assert "no earlier ones to judge it by" in text["summary"]


def test_users_text_stays_text_and_the_report_needs_nothing_else():
    batch = [weekly(name, UP) for name in HOSTILE] + [weekly(HOSTILE[0] + "!", [1])]
    report = Report(written(batch, "html", model="baseline"))
    assert all(name in report.text[part] for name in HOSTILE for part in ("places", "charts"))
    assert not {tag for tag, _ in report.tags} & {"script", "r", "link", "img"}
    assert not {name for _, found in report.tags for name in found} & {"src", "href"}
    cells = [row["Place"] for row in sheets(written(batch, "xlsx", model="baseline"))["Places"]]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in HOSTILE]


@pytest.mark.parametrize("format", ["html", "xlsx"])
def test_the_same_input_gives_the_same_bytes_and_no_forecast_is_an_error(format):
    assert written(PLACES, format) == written(PLACES, format)
    with pytest.raises(InputError, match="Every series failed"):
        written([weekly("A", [1]), weekly("B", [2])], format, total=True)


def test_a_workbook_is_dated_by_its_data():
    book = openpyxl.load_workbook(io.BytesIO(written(PLACES, "xlsx")))
    assert str(book.properties.created) == str(book.properties.modified) == "2024-03-02 00:00:00"


def test_rates_and_proportions_keep_their_scale():
    batch = [weekly("Share", UP / 20_000, unit="proportion"), weekly("Rate", UP / 1e3, unit="rate")]
    text = Report(written(batch, "html")).text["places"]
    assert "3.64 %" in text
    assert "0.728" in text
    latest = {r["Place"].value: r["Latest"] for r in sheets(written(batch, "xlsx"))["Places"]}
    assert (latest["Share"].value, latest["Share"].number_format[-1]) == (0.0364, "%")


def test_completed_counts_are_told_from_reports():
    batch = [Series(**as_reported(epidemic(name, seed=at))) for at, name in enumerate("AB")]
    body = written(batch, "html", total=True)
    assert "had an estimated" in Report(body).text["summary"]
    assert len(re.findall(r'class="late"', body.decode())) == 4  # The total has two sizes.
    last = sheets(written(batch, "xlsx"))["Completed counts"][-1]
    assert last["Median"].value > 1.5 * last["Reported so far"].value


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        ([0] * 30, {}),
        ([5, 6, 7, 9], {"period": "month", "horizon": 1}),
        (UP, {"kind": "cumulative", "period": "week", "threshold": 0}),
    ],
)
def test_odd_series_are_charted(values, settings):
    dates = np.datetime64("2024-03-02") + np.arange(len(values))
    batch = [Series(kind="incident", dates=dates, cases=np.array(values, float))]
    tags = Report(written(batch, "html", model="baseline", **settings)).tags
    paths = [found for tag, found in tags if tag == "path"]
    assert "line median" in [path["class"] for path in paths]
    assert not [path for path in paths if re.search("nan|inf", path["d"])]


def test_places_beyond_the_charts_are_still_listed(monkeypatch):
    monkeypatch.setattr(document, "CHARTED", 1)
    text = Report(written(PLACES, "html")).text
    assert "Downham" in text["others"]
    assert "Downham" not in text["places"] + text["charts"]


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0, "0"), (10, "10"), (99.96, "100"), (1234.5, "1,234"), (0.00004, "0.00004")],
)
def test_numbers_are_short(value, shown):
    assert figures.number(value) == shown


def test_the_report_opens_with_its_subject_its_dates_and_five_sentences():
    asked = {"title": "Ward <news>", "disease": "mumps", "as_of": "2024-03-06", "total": True}
    work = forecast(PLACES[:2], {"format": "html", **asked})
    report = Report(work.write().body)
    for part in ("Ward <news>", "Mumps", "Issued 6 Mar 2024", "Data up to 2 Mar 2024"):
        assert part in report.text[None]
    lines = report.text["summary"].strip().split("\n")[2:]
    assert [(line.count(". "), line[-1]) for line in lines] == [(0, ".")] * 5


def test_each_disease_has_a_section_and_an_outbreak_is_not_forecast_to_pass():
    calm = np.random.default_rng(0).poisson(3, (4, 200))
    batch = [
        weekly(f"{place} / {disease}", values, tags={"place": place, "disease": disease})
        for (place, disease), values in zip(
            [("A", "flu"), ("B", "flu"), ("A", "ehec"), ("B", "ehec")],
            [*calm[:3], [*calm[3], 60]],
            strict=True,
        )
    ]
    text = Report(written(batch, "html", totals=["all"])).text
    assert "new alert for ehec in B, with 60 new cases" in text["summary"]
    assert "for ehec, it is too early to tell" in text["summary"]
    assert (text["lead-1"].split()[0], text["lead-2"].split()[0]) == ("Ehec", "Flu")
    assert "ALERT" in text["places-1"]
    assert "ALERT" not in text["places-2"]


def test_the_workbook_and_the_terminal_do_not_say_that_an_outbreak_will_pass():
    batch = [weekly("B", [*np.random.default_rng(0).poisson(3, 200), 60])]
    reply = json.loads(written(batch, "json"))["forecasts"][0]
    assert (reply["now"]["new"], reply["trend"]["direction"]) == (True, "falling")
    assert "Forecast: too early to tell" in views.forecast(reply, with_quantiles=False)
    book = openpyxl.load_workbook(io.BytesIO(written(batch, "xlsx")))
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert cells & {"falling", "too early to tell"} == {"too early to tell"}


def test_a_place_that_stopped_reporting_is_in_no_count_or_ranking():
    gone = weekly("Gone", UP).replace(dates=PLACES[0].dates - np.timedelta64(700, "D"))
    text = Report(written([*PLACES[:2], gone], "html")).text
    assert "Of 2 places that report" in text["summary"]
    assert "Gone" not in text["places"] + text["charts"] + text["caveats"]
    assert "Gone (last on 2 Apr 2022)" in text["stopped"]


@pytest.mark.parametrize(("weeks_ago", "shown"), [(3, True), (100, False)])
def test_a_caveat_appears_only_while_it_bears_on_the_forecast(weeks_ago, shown):
    values = np.random.default_rng(0).poisson(80, (3, 150)).astype(float)
    values[0, -weeks_ago] = np.nan
    batch = [weekly(f"0{at}", own, label=f"Town {at}") for at, own in enumerate(values)]
    text = Report(written(batch, "html")).text
    assert ("Town 0 (" in text["caveats"], "†" in text["places"]) == (shown, shown)
    assert not re.search("`|gaps", text["caveats"])
    rows = sheets(written(batch, "xlsx"))["Places"]
    assert sum(bool("Data" in row and row["Data"].value) for row in rows) == shown


def test_a_chart_has_earlier_seasons_levels_and_what_a_lagging_total_has_reported():
    season = 20 + 400 * np.sin(np.pi * np.arange(240) / 52.18) ** 12
    first, second = np.random.default_rng(0).poisson(season, (2, 240))
    batch = [weekly("A", first), weekly("B", [*second[:-1], np.nan])]
    body = written(batch, "html", total=True).decode()
    lead = body[body.index('class="on-wide"') : body.index('class="on-narrow"')]
    assert lead.count('class="line season') == 4
    assert ">medium<" in lead
    assert re.search('class="line reported" d="(.*?)"', lead)[1].count("M") == 26


def test_beside_a_forecast_of_days_the_latest_figure_is_of_a_day():
    dates = np.datetime64("2024-03-02") + np.arange(42)
    batch = [Series(name=n, kind="incident", dates=dates, cases=[n] * 42) for n in ("70", "80")]
    assert (
        "150 new cases a day in the 7 days"
        in Report(written(batch, "html", total=True)).text["summary"]
    )

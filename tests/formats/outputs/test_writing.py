import csv
import datetime as dt
import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from service.errors import InputError, TooLargeError
from service.forecasting.batch import Pipeline
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.formats.outputs import writing
from service.formats.outputs.saving import as_file
from service.formats.outputs.settings import WriteSettings
from service.formats.outputs.writing import adjust, join, write, write_one, write_part
from service.series import Series
from service.series.sums.families import families
from service.series.sums.settings import SumSettings
from tests.formats.files import one

BO = "O6uvpzGd5pu"
ELEMENTS = {"data_element": "median00000", "lower_element": "lower000000"}
HUB_LEVELS = [
    *("0.01", "0.025", "0.05", "0.1", "0.15", "0.2", "0.25", "0.3", "0.35", "0.4", "0.45", "0.5"),
    *("0.55", "0.6", "0.65", "0.7", "0.75", "0.8", "0.85", "0.9", "0.95", "0.975", "0.99"),
]


def series(name=BO, last="2020-03-07", step=7, points=12):
    dates = np.datetime64(last) - step * np.arange(points)[::-1]
    return Series(name=name, kind="incident", dates=dates, cases=100 + np.arange(points) % 5 * 9)


TOO_SHORT = series("Tiny", points=1)


def forecasts(batch, settings, **asked):
    pipeline = Pipeline.of(Task.of("baseline"), adjust(ForecastSettings(**asked), settings), batch)
    return pipeline.run(families(batch, SumSettings()))


def written(batch, asked=None, *, single=False, **output):
    settings = WriteSettings(**output)
    results = forecasts(batch, settings, **asked or {})
    return write_one(next(results)[1], settings) if single else write(results, settings)


def rows(output):
    return list(csv.DictReader(io.StringIO(output.body.decode())))


def points(batch, **asked):
    return json.loads(written(batch, asked, single=True).body)["points"]


def codes(output):
    return [warning["code"] for warning in output.warnings]


def test_json_keeps_failures_in_their_place():
    output = written([TOO_SHORT, series()])
    failed, good = json.loads(output.body)["forecasts"]
    assert (failed["name"], failed["error"]["code"]) == ("Tiny", "too_few_points")
    assert good == json.loads(written([series()], single=True).body)
    assert output.media_type == "application/json"


def test_csv_holds_the_numbers_of_the_json():
    asked = {"quantiles": [0.9, 0.1], "threshold": 130}
    table = rows(written([series()], asked, format="csv"))
    for row, point in zip(table, points([series()], **asked), strict=True):
        assert (row["date"], int(row["horizon"])) == (point["date"], point["horizon"])
        for name in ("median", "lower", "upper", "threshold_probability"):
            assert float(row[name]) == point[name]
        assert float(row["q0.1"]) == point["quantiles"]["0.1"]


def test_csv_gives_a_failed_series_a_row():
    failed, *good = rows(written([TOO_SHORT, series()], format="csv"))
    assert (failed["name"], failed["median"]) == ("Tiny", "")
    assert failed["error"].startswith("too_few_points: ")
    assert {row["error"] for row in good} == {""}


def test_samples_are_the_paths_behind_the_quantiles():
    table = rows(written([series()], {"kind": "cumulative"}, format="samples"))
    paths = np.array([list(row.values())[3:] for row in table], dtype=float)
    assert paths.shape == (4, 1000)
    assert np.all(np.diff(paths, axis=0) >= 0)
    medians = [point["median"] for point in points([series()], kind="cumulative")]
    assert np.sort(paths)[:, 500].tolist() == pytest.approx(medians)
    assert list(rows(written([series()], format="samples", samples=2))[0])[3:] == [
        "sample_1",
        "sample_2",
    ]


@pytest.mark.parametrize("format", ["csv", "samples", "hubverse"])
@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", '\t=HYPERLINK("x"),\n=2'])
def test_a_name_stays_text_in_a_spreadsheet(format, name):
    row = rows(written([series(name)], format=format, samples=1))[0]
    assert row.get("name", row.get("location")) == "'" + name


@pytest.mark.parametrize("format", ["json", "csv", "samples", "hubverse", "dhis2"])
def test_parts_join_to_the_same_output(format):
    batch = [TOO_SHORT, series("A"), series("B", last="2020-03-15"), TOO_SHORT, series("C")]
    settings = WriteSettings(format=format, samples=3)
    results = list(forecasts(batch, settings))
    parts = [write_part(results[a:b], settings) for a, b in ((0, 1), (1, 3), (3, 5))]
    whole = write(results, settings)
    assert join(parts, settings) == whole


@pytest.mark.parametrize("format", ["csv", "samples", "hubverse", "dhis2", "svg"])
def test_failures_and_warnings_do_not_vanish(format):
    corrected = series("Chad")
    corrected.counts["cases"][3] = -5
    output = written([corrected, TOO_SHORT], format=format, samples=1)
    assert codes(output)[:2] == ["series_failed", "correction"]
    assert "'Tiny'" in output.warnings[0]["message"]
    with pytest.raises(InputError) as raised:
        written([TOO_SHORT], format=format)
    assert raised.value.code == "too_few_points"


def test_pictures_and_output_have_limits(monkeypatch):
    with pytest.raises(TooLargeError, match="60 series"):
        written([TOO_SHORT] * 61, format="png")
    monkeypatch.setattr(writing, "MAX_OUTPUT_BYTES", 1000)
    with pytest.raises(TooLargeError, match="`samples`"):
        written([series()], format="samples")


def test_hubverse_has_the_hubs_columns_levels_and_horizons():
    output = written([series("01")], format="hubverse", hub_target="wk inc flu hosp")
    assert output.body.startswith(
        b"reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value\n"
        b"2020-03-14,wk inc flu hosp,0,2020-03-14,01,quantile,0.01,"
    )
    table = rows(output)
    assert [row["output_type_id"] for row in table] == HUB_LEVELS * 4
    for row in table:
        end = dt.date(2020, 3, 14) + dt.timedelta(weeks=int(row["horizon"]))
        assert row["target_end_date"] == str(end)
    medians = [float(row["value"]) for row in table if row["output_type_id"] == "0.5"]
    assert medians == [round(point["median"]) for point in points([series("01")])]


def test_hubverse_sums_daily_totals_into_weeks_of_new_counts():
    dates = np.arange("2020-02-01", "2020-03-11", dtype="datetime64[D]")
    daily = Series(name="A", kind="cumulative", dates=dates, cases=10 * np.arange(len(dates)))
    median = rows(written([daily], format="hubverse"))[11]
    assert (median["reference_date"], median["target"]) == ("2020-03-14", "wk inc case")
    assert float(median["value"]) == pytest.approx(70, abs=5)
    assert (
        float(rows(written([daily], format="hubverse", hub_target="wk cum case"))[0]["value"])
        >= 380
    )


def test_hubverse_dates_other_weeks_by_the_nearest_saturday():
    output = written([series(last="2020-03-08")], format="hubverse")
    assert (rows(output)[0]["target_end_date"], codes(output)) == ("2020-03-14", ["weeks_shifted"])


def test_a_place_that_lags_needs_the_rounds_reference_date():
    batch = [series("A"), series("B", last="2020-02-29")]
    assert codes(written(batch, format="hubverse")) == ["several_reference_dates"]
    output = written(batch, format="hubverse", reference_date="2020-03-14")
    assert {row["horizon"] for row in rows(output) if row["location"] == "B"} == {"-1", *"012"}
    assert not output.warnings


@pytest.mark.parametrize(
    ("asked", "output"),
    [
        ({"period": "day"}, {"format": "hubverse"}),
        ({"kind": "cumulative"}, {"format": "hubverse", "hub_target": "wk inc case"}),
        ({}, {"format": "hubverse", "hub_location": "US"}),
        ({}, {"format": "dhis2", "org_unit": BO}),
        ({}, {"format": "dhis2", "data_element": "a", "upper_element": "a"}),
    ],
)
def test_settings_that_conflict_are_refused(asked, output):
    with pytest.raises(InputError) as raised:
        written([series("A"), series("B")], asked, **output)
    assert raised.value.code == "invalid_request"


def test_dhis2_values_are_whole_numbers_as_text():
    output = written([series()], format="dhis2", category_option_combo="combo000000", **ELEMENTS)
    median, lower = json.loads(output.body)["dataValues"][:2]
    first = points([series()])[0]
    assert median == {
        "dataElement": "median00000",
        "period": "2020SunW11",
        "orgUnit": BO,
        "categoryOptionCombo": "combo000000",
        "value": str(round(first["median"])),
        "comment": "epicurve baseline forecast, quantile 0.5",
    }
    assert (lower["dataElement"], lower["value"]) == ("lower000000", str(round(first["lower"])))
    assert not output.warnings


def test_dhis2_without_identifiers_says_what_it_wrote():
    output = written([series("Bo")], format="dhis2")
    document = json.loads(output.body)
    assert document["dataElementIdScheme"] == "CODE"
    assert document["dataValues"][2]["dataElement"] == "EPICURVE_CASES_UPPER"
    assert codes(output) == ["default_elements", "org_unit_not_uid"]


MONTHS = np.arange("2019-02", "2020-03", dtype="datetime64[M]") - np.timedelta64(1, "D")


@pytest.mark.parametrize(
    ("history", "period"),
    [
        (series(last="2020-02-29", step=1), "20200301"),
        (series(last="2020-03-01"), "2020W10"),
        (series(last="2020-02-29"), "2020SunW10"),
        (series(last="2025-12-28"), "2026W1"),
        (series(last="2025-12-27"), "2025SunW53"),
        (series(last="2015-01-27"), "2015WedW5"),
        (series(last="2026-03-05"), "2026FriW10"),
        (Series(name=BO, kind="incident", dates=MONTHS, cases=np.arange(13) % 4), "202002"),
    ],
)
def test_dhis2_periods_are_read_back_as_the_forecasts_dates(history, period):
    output = written([history], format="dhis2", data_element="median00000")
    assert json.loads(output.body)["dataValues"][0]["period"] == period
    assert one(output.body)["dates"] == [point["date"] for point in points([history])]


@pytest.mark.parametrize(("unit", "size"), [("rate", 1.3), ("proportion", 0.337), ("count", 118)])
@pytest.mark.parametrize("count", ["cases", "occupancy"])
def test_every_format_holds_the_numbers_of_the_json(unit, size, count):
    values = {count: series().counts["cases"] * size / 118}
    batch = [Series(name=BO, kind="incident", dates=series().dates, unit=unit, **values)]
    median = points(batch)[0]["median"]
    assert median == pytest.approx(size, rel=0.2)
    (table, hub) = (rows(written(batch, format=name)) for name in ("csv", "hubverse"))
    dhis2 = written(batch, format="dhis2", **ELEMENTS)
    texts = [table[0]["median"], hub[11]["value"], json.loads(dhis2.body)["dataValues"][0]["value"]]
    assert [*map(float, texts)] == [median, *[round(median) if unit == "count" else median] * 2]
    assert ("decimal_values" in codes(dhis2)) == (unit != "count")
    assert ("not_additive" in codes(dhis2)) == (count == "occupancy")


def test_values_that_six_decimals_would_lose_are_warned_of():
    tiny = Series(kind="incident", dates=series().dates, cases=[3e-7] * 12, unit="proportion")
    assert "values_too_small" in codes(written([tiny], format="csv"))


def test_a_file_holds_what_its_name_says_or_that_is_said():
    body = written([series("01")], format="csv").body
    assert pd.read_parquet(io.BytesIO(as_file(body, "csv", Path("a.parquet"))[0])).name[0] == "01"
    assert gzip.decompress(as_file(body, "csv", Path("a.csv.gz"))[0]) == body
    assert as_file(body, "csv", Path("a.xlsx"))[1][0]["code"] == "misleading_name"
    with pytest.raises(InputError, match="Only a table"):
        as_file(b"{}", "json", Path("a.parquet"))


def test_a_week_that_dhis2_lacks_is_refused():
    with pytest.raises(InputError, match="ends on a Monday"):
        written([series(last="2020-03-02")], format="dhis2")

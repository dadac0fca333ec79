"""DataFrames in, and frames, plots and displays out."""

import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import epicurve

WEEKS = pd.date_range("2024-01-07", periods=12, freq="W")
COUNTS = {"01": [9, 14, 11, 20, 17, 25, 22, 30, 24, 19, 21, 15], "NA": [4, 2, 5, 3, 6, 1] * 2}
WIDE = pd.DataFrame(COUNTS, index=WEEKS)
LONG = WIDE.rename_axis("date").reset_index().melt("date", var_name="place", value_name="cases")

SHAPES = {
    "long": LONG,
    "dates as text": LONG.assign(date=LONG.date.astype(str)),
    "dates with a time zone": LONG.assign(date=LONG.date.dt.tz_localize("Asia/Tokyo")),
    "date objects": LONG.assign(date=LONG.date.dt.date),
    "weekly periods": LONG.assign(date=LONG.date.dt.to_period("W")),
    "other dtypes": LONG.astype({"place": "category", "cases": "Int64"}),
    "floats": LONG.astype({"cases": "float32"}),
    "dates in the index": LONG.set_index("date"),
    "index and column": LONG.set_index("date", drop=False),
    "two index levels": LONG.set_index(["place", "date"]),
    "grouped": LONG.groupby(["place", "date"]).cases.sum(),
    "shuffled": LONG.sample(frac=1, random_state=0),
    "wide": WIDE,
    "wide with a date column": WIDE.rename_axis("week").reset_index(),
    "dates across": WIDE.T,
    "pivoted": LONG.pivot(index="date", columns="place"),
    "header in a row": pd.DataFrame([["Title", None, None], [*LONG], *LONG.to_numpy().tolist()]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_frame_is_read_alike_and_left_unchanged(shape):
    before = SHAPES[shape].copy()
    places = epicurve.read(SHAPES[shape])
    assert {one.name: one.counts["cases"].tolist() for one in places} == COUNTS
    assert places["01"].dates.tolist() == WEEKS.date.tolist()
    assert SHAPES[shape].equals(before)


def test_missing_values_months_and_fractions():
    months = pd.period_range("2023-01", periods=5, freq="M")
    values = pd.Series([1.234, None, 0.5, 2.0, 1.0], months, "Float64", "new_deaths")
    (series,) = epicurve.read(values)
    assert series.to_dict()["deaths"] == [1.234, None, 0.5, 2, 1]
    assert str(series.dates[1]) == "2023-02-28"


def test_a_bad_cell_is_named_by_its_row():
    with pytest.raises(epicurve.InputError, match="'many' under 'cases' on row 3"):
        epicurve.read(LONG.assign(cases=[*LONG.cases[:3], "many", *LONG.cases[4:]]))


@pytest.mark.parametrize("given", [3, None, {"cases": [1]}, [1, 2], np.ones((3, 3)), "a,b\n1,2"])
@pytest.mark.parametrize("name", ["read", "fit", "forecast", "backtest"])
def test_a_wrong_type_says_what_to_pass(name, given):
    with pytest.raises(epicurve.InputError, match="Pass a pandas DataFrame") as raised:
        getattr(epicurve, name)(given)
    assert isinstance(raised.value, TypeError)


def test_an_empty_frame_and_an_absent_file():
    with pytest.raises(epicurve.InputError, match="no rows"):
        epicurve.forecast(LONG[:0])
    with pytest.raises(FileNotFoundError):
        epicurve.forecast("absent.csv")


def test_a_failed_place_has_a_row_and_shows_in_the_repr():
    tiny = pd.DataFrame({"date": WEEKS[:1], "place": "=Tiny", "cases": 1})
    forecasts = epicurve.forecast(pd.concat([tiny, LONG]), horizon=2)
    table = forecasts.to_frame()
    assert list(table)[:4] == ["name", "date", "horizon", "median"]
    assert table.name.tolist() == ["=Tiny", "01", "01", "NA", "NA"]
    assert table.error[0].startswith("too_few_points")
    assert "series_failed" in repr(forecasts)
    assert len(forecasts.plot().axes) == 2
    assert forecasts[1:].to_frame().error.tolist() == [""] * 4


RESULTS = {
    "read": epicurve.read,
    "forecasts": epicurve.forecast,
    "forecast": lambda table: epicurve.forecast(table)[0],
    "fit": lambda table: epicurve.fit(table, "logistic"),
    "backtest": lambda table: epicurve.backtest(table, origins=2),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_has_a_frame_a_plot_and_a_short_display(name, tmp_path):
    text = LONG[:12].assign(place="<b>$x$").to_csv(index=False)
    result = RESULTS[name](io.StringIO(text))
    assert len(result.to_frame()) > 1
    assert len(repr(result)) < 250
    assert "<table" in result._repr_html_()
    assert "<b>$" not in result._repr_html_()
    assert result.plot(tmp_path / "plot.svg")._repr_png_().startswith(b"\x89PNG")
    assert "&lt;b&gt;$x$" in (tmp_path / "plot.svg").read_text()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_fit_is_still_a_dict_and_has_more_tables():
    fit = epicurve.fit("china-outside-hubei", "renewal")
    assert json.loads(json.dumps(fit)) == fit
    assert fit.to_frame("Rt").estimate.tolist() == [p["estimate"] for p in fit["curves"]["Rt"]]
    with pytest.raises(epicurve.InputError, match="parameters"):
        fit.to_frame("absent")


@pytest.mark.parametrize("package", ["epicurve", "service"])
def test_tab_completion_finds_the_names_and_the_import_is_light(package):
    code = f"import sys, {package} as p; p.fit; print(*dir(p), *sys.modules)"
    names = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert set(epicurve.__all__) <= names
    assert not {"pandas", "matplotlib", "fastapi"} & names

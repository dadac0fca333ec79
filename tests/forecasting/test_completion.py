"""Forecasts, fits and backtests of series whose last periods are incomplete."""

import json

import numpy as np
import pytest

import epicurve
from service.forecasting.fit import Fit
from service.forecasting.settings import ForecastSettings
from service.operations.fit import fit
from tests.late import as_it_stood, as_reported, as_versions, epidemic

RISING = epidemic(periods=56, shares=(0.5, 0.3, 0.2))
TODAY = RISING["days"][-1, 0]
LATE, STOOD = epicurve.Series(**as_reported(RISING)), epicurve.Series(**as_it_stood(RISING, TODAY))
FINAL = epicurve.Series(kind="incident", dates=RISING["dates"], cases=RISING["added"].sum(axis=1))


def first(forecast):
    return forecast.to_dict()["points"][0]


@pytest.mark.parametrize("model", ["auto", "baseline", "renewal"])
def test_every_model_forecasts_from_the_completed_counts(model):
    ideal = first(epicurve.forecast(FINAL, model))["median"]
    assert first(epicurve.forecast(STOOD, model))["median"] < 0.8 * ideal
    for late in (
        epicurve.forecast(LATE, model),
        epicurve.forecast(STOOD, model, completeness=[0.8, 0.5]),
    ):
        assert first(late)["median"] == pytest.approx(ideal, rel=0.15)
        assert late.to_dict()["nowcast"][-1]["known"] == STOOD.counts["cases"][-1]
        assert late.trend["latest"] == pytest.approx(FINAL.counts["cases"][-1], rel=0.08)


def test_the_nowcast_widens_the_band():
    late = epicurve.forecast(STOOD, "baseline", completeness=[0.8, 0.5])
    sure = epicurve.Series(kind="incident", dates=STOOD.dates, cases=late.history.new)
    widths = [
        np.ptp(f.quantiles([0.025, 0.975])[0]) for f in (late, epicurve.forecast(sure, "baseline"))
    ]
    assert widths[0] > 1.3 * widths[1]


@pytest.mark.parametrize("flagged", [False, True])
def test_periods_that_are_not_final_follow_the_trend(flagged):
    series, asked = (STOOD.replace(incomplete=2), {}) if flagged else (STOOD, {"incomplete": 2})
    forecast = epicurve.forecast(series, **asked)
    last = forecast.to_dict()["nowcast"][-1]
    assert last["known"] <= last["lower"] <= FINAL.counts["cases"][-1] <= last["upper"]
    assert forecast.trend["direction"] != "falling"
    assert forecast.dates[0] == STOOD.dates[-1] + 7


def test_a_last_period_far_below_the_trend_names_the_settings():
    (warning,) = [w for w in epicurve.forecast(STOOD).warnings if w["code"] == "last_period_low"]
    assert "`incomplete`" in warning["message"]
    assert "`completeness`" in warning["message"]
    assert not epicurve.forecast(FINAL).warnings
    assert not epicurve.forecast(STOOD, incomplete=0).warnings


def test_totals_are_completed_too():
    totals = epicurve.Series(
        kind="cumulative", dates=STOOD.dates, cases=STOOD.counts["cases"].cumsum()
    )
    forecast = epicurve.forecast(totals, completeness=[0.8, 0.5])
    assert forecast.history.last_total == pytest.approx(FINAL.counts["cases"].sum(), abs=100)
    assert forecast.paths.min() >= totals.counts["cases"][-1]


def test_max_delay_zero_and_an_earlier_end_take_the_counts_as_they_stand():
    assert first(epicurve.forecast(LATE, max_delay=0)) == first(epicurve.forecast(STOOD))
    end = str(STOOD.dates[-10])
    assert epicurve.forecast(LATE, end=end).to_dict() == epicurve.forecast(STOOD, end=end).to_dict()


def test_a_forecast_starts_after_the_last_period_that_has_ended():
    assert epicurve.forecast(LATE, as_of=str(TODAY + 4)).dates[0] == STOOD.dates[-1] + 14


def test_a_stored_fit_keeps_its_nowcast():
    fitted = fit([LATE], {"model": "renewal"})
    restored = Fit.from_document(json.loads(json.dumps(fitted.fit.to_document())))
    assert restored.forecast(ForecastSettings()).to_dict() == fitted.report["forecast"]


def test_a_plot_shows_completed_counts_apart():
    (axes,) = epicurve.forecast(LATE).plot().axes
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert lines["Reported"][-1] == STOOD.counts["cases"][-1]
    assert lines["Completed"][-1] == pytest.approx(FINAL.counts["cases"][-1], rel=0.08)


def test_a_backtest_knows_only_what_had_been_reported():
    origin, day = RISING["dates"][40], RISING["days"][40, 0]
    (run,) = epicurve.backtest(LATE, "auto", origins=[str(origin)], horizon=2)["origins"]
    then = epicurve.forecast(epicurve.Series(**as_reported(RISING, day)), horizon=2).to_dict()
    assert [p["median"] for p in run["points"]] == [p["median"] for p in then["points"]]
    assert [p["observed"] for p in run["points"]] == FINAL.counts["cases"][41:43].tolist()
    scored = [
        p["date"] for run in epicurve.backtest(LATE, "auto")["origins"] for p in run["points"]
    ]
    assert max(scored) == str(RISING["dates"][-3])


def test_a_backtest_before_the_first_version_says_so():
    versions = epicurve.Series(**as_versions(RISING, RISING["days"][-12:, 0]))
    assert not epicurve.backtest(versions, "baseline")["warnings"]
    (warning,) = epicurve.backtest(versions, "baseline", origins=["2023-06-04"])["warnings"]
    assert warning["code"] == "later_figures_used"

import numpy as np
import pytest

import service
from service.forecasting.settings import ForecastSettings
from tests.forecasting.helpers import fit_of, forecast_of, series_of

WEEKS = [100, 110, 90, 140, 135, 200]


def test_the_median_is_the_last_week_at_every_horizon():
    medians = forecast_of(series_of(WEEKS, step=7), horizon=8).quantiles([0.5])
    assert medians[:, 0] == pytest.approx(200, abs=1)


def test_the_first_week_spreads_as_the_past_changes_and_their_negatives():
    levels, changes = [0.05, 0.25, 0.75, 0.95], np.diff(WEEKS)
    expected = 200 + np.quantile([*changes, *-changes], levels)
    found = forecast_of(series_of(WEEKS, step=7)).quantiles(levels)[0]
    assert found == pytest.approx(expected, abs=0.5)


def test_the_spread_grows_as_a_random_walk():
    spread = forecast_of(series_of(np.add(WEEKS, 1000), step=7)).paths.std(axis=0)
    assert spread / spread[0] == pytest.approx(np.sqrt([1, 2, 3, 4]), rel=0.07)


def test_paths_are_cut_at_zero():
    quantiles = forecast_of(series_of([60, 10, 70, 5], step=7)).quantiles([0.01, 0.25, 0.9])
    assert np.all(quantiles[:, :2] == 0)
    assert np.all(quantiles[:, 2] > 50)


def test_daily_data_give_the_forecast_of_their_weekly_sums():
    days = series_of(np.repeat(WEEKS, 7) / 7)
    summed = forecast_of(days, period="week", week_ends="sunday")
    weekly = forecast_of(series_of(WEEKS, step=7))
    assert summed.paths == pytest.approx(weekly.paths)


def test_totals_give_the_forecast_of_their_new_counts():
    totals = forecast_of(series_of(np.cumsum([5000, *WEEKS]), "cumulative", 7), kind="incident")
    assert totals.paths == pytest.approx(forecast_of(series_of(WEEKS, step=7)).paths)


def test_the_level_can_be_fixed():
    forecast = forecast_of(series_of(WEEKS, step=7), options={"fixed": {"level": 500}})
    assert forecast.quantiles([0.5])[:, 0] == pytest.approx(500, abs=1)


def test_a_band_of_no_width_is_warned_of():
    dates = np.datetime64("2021-01-02") + 7 * np.arange(6)
    flat, varied = (
        service.forecast(service.Series(kind="incident", dates=dates, cases=cases), "baseline")
        for cases in ([9] * 6, [9, 4, 12, 7, 11, 6])
    )
    assert [warning["code"] for warning in flat.warnings] == ["few_changes"]
    assert not varied.warnings


@pytest.mark.parametrize("step", [1, 7])
def test_a_proportion_stays_within_zero_and_one(step):
    shares = np.repeat([0.2, 0.9, 0.5, 0.95], 7 // step)
    fit = fit_of(series_of(shares, step=step, unit="proportion"))
    paths, report = fit.forecast(ForecastSettings()).paths, fit.report(ForecastSettings())
    assert 0 <= paths.min() < np.median(paths) < paths.max() == 1
    assert report["parameters"]["level"]["estimate"] == pytest.approx(0.95)
    assert report["parameters"]["level"]["upper"] == 1
    assert max(point["upper"] for point in report["fitted"]) == 1

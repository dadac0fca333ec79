"""Rates and proportions."""

import numpy as np
import pytest

import service
from service import Series
from tests.models.auto.helpers import MONDAY, medians, noisy, seasonal, series


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("size", [1e-7, 1e5])
def test_the_size_of_a_rate_changes_nothing_but_the_scale(step, size):
    rates = noisy(seasonal(np.arange(120))) / 37
    rates[-9] *= 30
    usual, other = (
        service.forecast(series(values, step, unit="rate"), horizon=30).paths
        for values in (rates, rates * size)
    )
    assert np.sort(other, axis=0) / size == pytest.approx(np.sort(usual, axis=0), rel=0.01)


@pytest.mark.parametrize("step", [1, 7])
def test_a_small_steady_rate_has_no_counting_noise_and_is_not_rounded(step):
    forecast = service.forecast(series([3.0, 3.1, 3.0, 2.9, 3.0] * 30, step, unit="rate"))
    lower, median, upper = forecast.quantiles([0.025, 0.5, 0.975])[0]
    assert 2.2 < lower < 2.95 < median < 3.15 < upper < 4
    assert not forecast.warnings


def test_a_rate_with_few_cases_behind_it_is_forecast_like_those_cases():
    cases = np.random.default_rng(0).poisson(1.2, 100)
    counted = service.forecast(series(cases, 7)).quantiles([0.5, 0.975])
    rate = service.forecast(series(cases / 340, 7, unit="rate")).quantiles([0.5, 0.975])
    assert 340 * rate == pytest.approx(counted, abs=0.51)


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize(
    "shares",
    [np.linspace(0.2, 0.97, 30), [1.0] * 20, [0.0] * 20, [0, 1, 0, 1, 0.2] * 6],
    ids=["rising", "ones", "zeros", "wild"],
)
def test_a_proportion_stays_between_zero_and_one(shares, step):
    one = series(shares, step, unit="proportion")
    paths = service.forecast(one, horizon=60).paths
    assert 0 <= paths.min() <= paths.max() <= 1
    assert paths[:, 0].min() <= shares[-1] <= paths[:, 0].max()
    assert all(0 <= point["lower"] <= point["upper"] <= 1 for point in service.fit(one)["fitted"])


def test_a_proportion_that_adds_up_stops_at_one():
    dates, covered = MONDAY + 7 * np.arange(20), np.linspace(0.1, 0.9, 20)
    one = Series(kind="cumulative", unit="proportion", dates=dates, cases=covered)
    forecast = service.forecast(one, horizon=10)
    assert medians(forecast)[0] == pytest.approx(0.94, abs=0.01)
    assert forecast.paths.max() == pytest.approx(1)


def test_the_trend_of_a_small_rate_is_as_clear_as_that_of_a_large_one():
    fit = service.fit(series(0.002 * np.exp(0.02 * np.arange(0, 140, 7)), 7, unit="rate"))
    assert fit["derived"]["growth_rate"]["estimate"] == pytest.approx(0.02, abs=0.002)
    assert fit["derived"]["probability_rising"]["estimate"] > 0.95
    assert fit["parameters"]["level"]["estimate"] == pytest.approx(0.002 * np.exp(2.66), rel=0.05)

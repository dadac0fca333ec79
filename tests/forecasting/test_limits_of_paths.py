"""The bound on growth, and the ceiling of the population."""

import numpy as np
import pytest

from service.forecasting.bounds.ceiling import Ceiling
from service.forecasting.bounds.growth_bound import GrowthBound
from service.series import Observations
from tests.forecasting.helpers import codes, forecast_of, noisy, series_of, wave

EXPLODING = np.cumsum([1] + [0] * 11 + [1, 0, 1, 6, 31, 260, 2200, 18_500])


def counts_of(new, **more):
    return Observations(series_of(new, **more), "cases").target


def hold(ceiling, paths):
    held = ceiling.hold(paths)
    return held, ceiling.doubts(paths, held, paths.shape[1])


def test_an_exploding_curve_is_capped_with_a_warning_and_keeps_a_band():
    forecast = forecast_of(series_of(EXPLODING, "cumulative"), "gompertz", kind="incident")
    lower, median, upper = forecast.quantiles([0.025, 0.5, 0.975])[-1]
    assert 3 * lower < median < upper / 2 < 1e6
    assert "growth_bounded" in codes(forecast.warnings)


@pytest.mark.parametrize("size", [1, 50])
def test_an_ordinary_wave_is_left_alone_however_noisy(size):
    forecast = forecast_of(series_of(noisy(wave(60), size=size)), "logistic")
    assert not codes(forecast.warnings) & {"growth_bounded", "population_reached"}


def test_the_band_of_a_small_outbreak_may_go_on_doubling_every_four_days_for_four_weeks():
    new = np.rint(1.2 ** np.arange(42))
    held = GrowthBound.of(counts_of(new[:14]), 28).hold(np.tile(new[14:], (1000, 1)))
    assert np.array_equal(np.quantile(held, 0.975, axis=0), new[14:])


def test_the_bound_keeps_the_order_of_the_paths():
    paths = np.random.default_rng(0).lognormal(6, 3, (1000, 5))
    held = GrowthBound.of(counts_of([100] * 28), 5).hold(paths)
    assert np.all(held <= paths)
    assert np.all(np.diff(np.take_along_axis(held, np.argsort(paths, 0), 0), axis=0) >= 0)


def test_a_fixed_lever_is_followed_past_the_bound():
    options = {"serial_interval": [0, 1], "fixed": {"Rt": 2}}
    forecast = forecast_of(series_of([1000] * 20), "renewal", options, horizon=10)
    assert forecast.quantiles([0.5])[-1, 0] == pytest.approx(1000 * 2**10, rel=0.05)


def test_without_a_population_the_worlds_is_the_ceiling():
    options = {"serial_interval": [0, 1], "fixed": {"Rt": 2}}
    forecast = forecast_of(series_of([1000] * 20), "renewal", options, horizon=60)
    assert forecast.new.sum(axis=1).max() < 8.3e9
    assert "population_reached" in codes(forecast.warnings)


def test_a_models_population_option_is_a_ceiling_too():
    series = series_of(np.cumsum(noisy(20 * 1.15 ** np.arange(25))), "cumulative")
    assert forecast_of(series, "sir", {"population": 9000}, horizon=60).paths.max() == 9000


def test_years_of_reinfections_do_not_use_up_the_population():
    for weekly in (5, 19, 60):  # Three years add up to less than the population, or far more.
        ceiling = Ceiling(counts_of([weekly] * 156, step=7), 1000)
        usual = np.full((10, 104), 1.5 * weekly)
        held, warnings = hold(ceiling, usual)
        assert np.array_equal(held, usual)
        assert codes(warnings) == ({"population_exceeded"} if weekly == 60 else set())


def test_with_years_of_history_a_year_ahead_still_holds_one_population():
    held, warnings = hold(Ceiling(counts_of([5] * 156, step=7), 1000), np.full((10, 60), 100.0))
    assert held[0, :52].sum() == 1000
    assert "population_reached" in codes(warnings)


def test_a_population_does_not_limit_a_rate():
    paths = np.full((10, 4), 500.0)
    held, warnings = hold(Ceiling(counts_of([400] * 9, unit="rate"), 1000), paths)
    assert np.array_equal(held, paths)
    assert not warnings

import dataclasses
import datetime as dt

import numpy as np
import pytest

from service.datasets import get_dataset
from service.forecasting.bounds import track_record
from service.forecasting.bounds.model_error import ModelError
from service.forecasting.scores import HUB_LEVELS
from service.forecasting.settings import ForecastSettings
from service.inference.quantiles import path_quantiles
from service.series import Observations
from tests.forecasting.helpers import codes, fit_of, noisy, series_of, wave

STEADY = Observations(series_of([100] * 28), "cases").target
USUAL = ModelError(level=700, trend=0, scale=1)


def widened(curve, error=USUAL, counts=STEADY):
    rng = np.random.default_rng(0)
    return error.widen(rng.poisson(curve, (1000, len(curve))).astype(float), counts, rng)


def test_a_curve_that_has_saturated_is_widened_up_to_the_recent_level():
    lower, median, upper = np.quantile(widened(np.zeros(14))[:, -1], [0.025, 0.45, 0.975])
    assert lower == median == 0
    assert 200 < upper < 600


def test_a_curve_that_explodes_is_widened_down_to_the_recent_level():
    lower, median = np.quantile(widened(100 * 2.0 ** np.arange(28))[:, -1], [0.025, 0.5])
    assert 3 < lower < 50
    assert median == pytest.approx(100 * 2**27, rel=1e-3)


def test_the_band_grows_with_lead_time_and_with_the_past_errors():
    usual, poor = (
        np.ptp(np.quantile(widened(np.full(28, 100), error), [0.05, 0.95], axis=0), axis=0)
        for error in (USUAL, dataclasses.replace(USUAL, scale=2))
    )
    assert np.all(np.diff(usual[::7]) > 0)
    assert np.all(poor[3:] > usual[3:])


def test_the_upper_end_stays_within_reason_for_two_years_after_any_record():
    poor = dataclasses.replace(USUAL, scale=2)
    assert np.quantile(widened(np.full(731, 100), poor)[:, -1], 0.975) < 3000


def test_the_median_total_of_a_saturating_curve_stays_its_final_size():
    curve = 100 * 0.8 ** np.arange(60)
    assert np.median(widened(curve).sum(axis=1)) == pytest.approx(curve.sum(), rel=0.2)


def test_errors_last_so_that_they_do_not_cancel_in_sums():
    weeks = np.log1p(widened(np.full(28, 100)).reshape(1000, 4, 7).sum(axis=2))
    assert np.corrcoef(weeks[:, 1], weeks[:, 3])[0, 1] > 0.6


def test_what_is_added_follows_the_weekday_rhythm():
    counts = Observations(series_of([300, 100, 100, 100, 100, 0, 0] * 4), "cases").target
    upper = np.quantile(widened(np.zeros(7), counts=counts), 0.975, axis=0)
    assert upper[0] > 300
    assert upper[5:].max() < 5


@pytest.mark.parametrize("model", ["exponential", "logistic", "renewal"])
def test_the_median_stays_the_models_own_and_no_quantile_moves_inwards(model):
    fit = fit_of(get_dataset("china-nhc-cases").series, model)
    paths = dataclasses.replace(fit, model_error=None).forecast(ForecastSettings()).new
    wide = fit.model_error.widen(paths, fit.data.target, np.random.default_rng(0))
    own = path_quantiles(paths, HUB_LEVELS)
    moved = path_quantiles(wide, HUB_LEVELS) - own
    assert np.all(moved * np.sign(np.subtract(HUB_LEVELS, 0.5)) >= 0)
    assert np.all(moved[:, 11] == 0)
    assert np.abs(moved[-1]).max() > own[-1, 11] / 2


def test_the_quadratic_laws_band_for_april_holds_the_deaths_that_china_reported():
    fit = fit_of(get_dataset("china-early-deaths").series, "quadratic", start=dt.date(2020, 1, 21))
    forecast = fit.forecast(ForecastSettings(horizon=52)).to_dict()
    april = forecast["points"][-1]
    assert april["date"] == "2020-04-01"
    assert april["median"] == pytest.approx(10_600, rel=0.1)
    assert april["lower"] < 3300
    assert "far_extrapolation" in codes(forecast["warnings"])


def test_a_model_that_loses_to_the_baseline_says_so_and_gets_a_wider_band():
    totals = 200 + np.cumsum(noisy(20 * 1.1 ** np.arange(42)))
    growing = fit_of(series_of(totals, "cumulative"), "exponential")
    past_peak = fit_of(series_of(noisy(wave(42, peak_day=20))), "exponential")
    assert "worse_than_baseline" not in codes(growing.warnings)
    assert "worse_than_baseline" in codes(past_peak.warnings)
    assert growing.model_error.scale < 1 < past_peak.model_error.scale


def test_the_track_record_sees_nothing_after_its_origins():
    new = noisy(wave(42))
    fits = [fit_of(series_of([*new[:35], *last]), "renewal") for last in (new[35:], new[35:] / 2)]
    first, second = (track_record.measure(fit.task, fit.data, fit.state) for fit in fits)
    assert first.lead_weeks.tolist() == [0.5, 1.5, 2.5, 0.5, 1.5, 0.5]
    assert first.projected.tolist() == second.projected.tolist()
    assert first.observed[-1] == 2 * second.observed[-1] == new[35:].sum()


def test_without_a_track_record_the_usual_error_is_assumed():
    assert fit_of(series_of([3, 8, 14, 30], "cumulative"), "exponential").model_error.scale == 1


def test_models_that_allow_for_their_own_error_get_no_more():
    assert fit_of(series_of(noisy(wave(30))), "baseline").model_error is None

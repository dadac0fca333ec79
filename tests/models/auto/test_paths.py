"""What only whole paths can show: places together, weeks together, and days."""

import numpy as np
import pytest
from scipy.signal import lfilter

import service
from service.forecasting.fit import Fit
from service.forecasting.settings import ForecastSettings
from service.models.auto import Auto
from tests.forecasting.helpers import fit_of
from tests.models.auto.helpers import medians, noisy, series


def drift(seed, weeks=260):
    return lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 0.15, weeks))


def places(logs):
    return [series(noisy(2000 * np.exp(own), seed, 500), 7) for seed, own in enumerate(logs)]


def correlations(batch):
    logs = [np.log1p(forecast.paths[:, 2]) for forecast in service.forecast_many(batch)]
    return np.where(np.eye(len(batch)), np.nan, np.corrcoef(logs))


def test_places_correlate_as_their_past_did():
    together = correlations(places([drift(0)] * 8))
    apart = correlations(places([drift(seed) for seed in range(8)]))
    assert 0.8 < np.nanmean(together) < 0.99
    assert abs(np.nanmean(apart)) < 0.15


def test_two_regions_of_one_request_move_apart():
    found = correlations(places([drift(0)] * 5 + [drift(1)] * 5))
    assert min(np.nanmean(found[:5, :5]), np.nanmean(found[5:, 5:])) > 0.7
    assert found[:5, 5:].mean() < 0.35


def test_a_place_that_lags_still_moves_with_the_others():
    batch = places([drift(0)] * 4 + [drift(0)[:-1]])
    assert 0.3 < correlations(batch)[-1, :-1].mean() < 0.9


def test_equal_series_of_rare_cases_are_separate_draws():
    rare = series(np.random.default_rng(0).poisson(0.5, 8), 7)
    first, second = service.forecast_many([rare, rare])
    assert not np.array_equal(first.paths, second.paths)
    assert np.array_equal(first.quantiles([0.1, 0.9]), second.quantiles([0.1, 0.9]))


def test_noise_passes_from_week_to_week_but_a_drift_lasts():
    steady, drifting = (
        np.corrcoef(np.log1p(service.forecast(one, horizon=8).paths[:, 6:]).T)[0, 1]
        for one in (series(noisy(np.full(260, 8.0), size=10**6), 7), *places([drift(0)]))
    )
    assert steady < 0.5
    assert drifting > 0.8


@pytest.mark.parametrize("seed", range(3))
def test_a_daily_fan_is_smooth(seed):
    daily = series(noisy(np.full(12, 3000.0), size=15))
    fan = np.log(service.forecast(daily, horizon=28, seed=seed).quantiles([0.25, 0.5, 0.75]))
    assert np.abs(np.diff(fan[7:], 2, axis=0)).mean() < 0.02


def test_a_state_of_four_blocks_keeps_them_and_runs_on():
    """Release 0.1.0 stored no more than that."""
    document = fit_of(series(noisy(np.full(40, 500)), 7), "auto").to_document()
    knots = np.log1p(600) + np.outer([0.1, 0.15, 0.2, 0.25], [-2.4, -1.5, -0.7, 0, 0.7, 1.5, 2.4])
    document["state"] = {"knots": knots.tolist(), "lead": 0, "season_trust": 0, "peers_trust": 0}
    ahead = medians(Fit.from_document(document).forecast(ForecastSettings(horizon=40)))
    assert ahead[:4] == pytest.approx([600] * 4, abs=1)
    assert np.abs(np.diff(np.log(ahead))).max() < 0.1


def test_a_request_too_large_to_read_at_once_keeps_its_order_and_moves_together(monkeypatch):
    batch = places([drift(0) + size for size in np.linspace(-2, 2, 12)])
    whole = [medians(one) for one in service.forecast_many(batch)]
    monkeypatch.setattr(Auto, "sample_rows", 5)
    parts = np.array([medians(one) for one in service.forecast_many(batch)])
    assert not np.array_equal(parts, whole)
    assert parts == pytest.approx(np.array(whole), rel=0.15)
    assert np.nanmean(correlations(batch)) > 0.7

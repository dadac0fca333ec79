import numpy as np
import pytest
import scoringrules

from service.forecasting.scores import HUB_LEVELS, covered, wis


def test_wis_gives_the_reference_values():
    quantiles = np.array([[-1.0, 0, 1, 2, 3], [-2, 1, 2, 2, 4]])
    scores = wis(np.array([1.0, -15]), quantiles, [0.1, 0.25, 0.5, 0.75, 0.9])
    assert scores == pytest.approx([0.36, 15.34])


def test_wis_agrees_with_the_interval_and_quantile_scores_of_scoringrules():
    rng = np.random.default_rng(0)
    quantiles = np.sort(rng.gamma(2, 50, (40, 23)), axis=1)
    observed, levels = rng.gamma(2, 80, 40), np.array(HUB_LEVELS)
    pinball = scoringrules.crps_quantile(observed, quantiles, levels)
    alphas = 2 * levels[:11]
    intervals = scoringrules.interval_score(
        observed, quantiles[:, :11], quantiles[:, :11:-1], alphas
    )
    by_definition = (np.abs(observed - quantiles[:, 11]) + intervals @ alphas) / 23
    assert wis(observed, quantiles) == pytest.approx(pinball)
    assert wis(observed, quantiles) == pytest.approx(by_definition)


def test_wis_of_a_point_forecast_is_its_absolute_error():
    assert wis(np.array([3.0, 20]), np.full((2, 23), 10.0)) == pytest.approx([7, 10])


def test_an_interval_covers_its_own_ends():
    quantiles = np.tile(HUB_LEVELS, (4, 1))
    observed = np.array([0.02, 0.025, 0.75, 0.76])
    assert covered(observed, quantiles, 0.5).tolist() == [False, False, True, False]
    assert covered(observed, quantiles, 0.95).tolist() == [False, True, True, True]

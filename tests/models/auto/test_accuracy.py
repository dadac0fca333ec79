"""The shipped coefficients against past rounds, and against epidemics that they never saw."""

import numpy as np
import pytest

from service.forecasting.scores import HUB_LEVELS, covered
from service.inference.quantiles import path_quantiles
from service.models.auto import Auto
from service.models.auto.network import COEFFICIENTS, Network, shipped
from training.requests import simulated
from training.scoring import draw, score_rounds
from training.suites import Suite


@pytest.mark.parametrize(
    "name", ["flu-2023", "flu-2024", "europe-cases", "europe-deaths", "outbreaks"]
)
def test_past_rounds_are_forecast_as_well_as_by_the_hub_ensemble(shared_file, name):
    suite = Suite(shared_file(f"scoreboard/{name}"))
    scores = score_rounds(Auto(), suite)["places"][f"{name} near"]
    rivals = suite.rivals.set_index(["origin", "location", "horizon"])
    ensemble = rivals[rivals.model.str.endswith("ensemble")].log_wis
    baseline = rivals[rivals.model == "baseline"].log_wis
    mark = ensemble.sum() / baseline[ensemble.index].sum() if len(ensemble) else 0.7
    assert scores["log"] <= mark
    assert scores["plain"] < 0.95
    assert 0.43 <= scores["cover50"] <= 0.6
    assert 0.91 <= scores["cover95"] <= 0.98


@pytest.mark.parametrize("name", ["cholera-haiti", "dengue-brazil-months"])
def test_diseases_are_forecast_better_than_by_a_regression_and_add_up(shared_file, name):
    scores = score_rounds(Auto(), Suite(shared_file(f"scoreboard/{name}")))
    for reach in ("near", "far"):
        assert scores["places"][f"{name} {reach}"]["log"] < 1
        assert 0.91 <= scores["places"][f"{name} {reach}"]["cover95"] <= 0.98
    assert 0.91 <= scores["totals"][name]["cover95"] <= 0.98


def test_bands_hold_on_fresh_simulated_epidemics():
    inside = []
    for request in simulated(400, np.random.default_rng(2027)):
        for paths, later in zip(draw(Auto(), request.batch, 4), request.observed, strict=True):
            known = np.isfinite(later[:4])
            quantiles = path_quantiles(paths, HUB_LEVELS)
            inside += covered(later[:4][known], quantiles[known], 0.95).tolist()
    assert 0.93 < np.mean(inside) < 0.99


def test_the_coefficients_are_written_as_they_are_read(tmp_path):
    shipped().save(tmp_path / COEFFICIENTS.name)
    again = Network.load(tmp_path / COEFFICIENTS.name)
    assert again.signals == shipped().signals
    np.testing.assert_equal(again.weights, shipped().weights)

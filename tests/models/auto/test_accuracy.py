"""The shipped coefficients against past rounds, and against epidemics that they never saw."""

import numpy as np
import pytest

from service.forecasting.scores import covered
from service.models.auto.network import COEFFICIENTS, shipped
from training.examples import simulated
from training.scoring import quantiles, score
from training.suites import Suite


@pytest.mark.parametrize(
    "name", ["flu-2023", "flu-2024", "europe-cases", "europe-deaths", "outbreaks"]
)
def test_past_rounds_are_forecast_as_well_as_by_the_hub_ensemble(shared_file, name):
    suite = Suite(shared_file(f"scoreboard/{name}"))
    scores = score(shipped(), suite)
    rivals = suite.rivals.set_index(["origin", "location", "horizon"])
    ensemble = rivals[rivals.model.str.endswith("ensemble")].log_wis
    baseline = rivals[rivals.model == "baseline"].log_wis
    mark = ensemble.sum() / baseline[ensemble.index].sum() if len(ensemble) else 0.7
    assert scores["log"] <= mark
    assert scores["plain"] < 0.95
    assert 0.43 <= scores["cover50"] <= 0.6
    assert 0.91 <= scores["cover95"] <= 0.98


def test_bands_hold_on_fresh_simulated_epidemics():
    examples = simulated(80, np.random.default_rng(2027))
    observed = examples.observed.ravel()
    known = np.isfinite(observed)
    forecast = quantiles(shipped(), examples.history).reshape(len(observed), -1)
    assert 0.93 < covered(observed[known], forecast[known], 0.95).mean() < 0.99


def test_the_coefficients_are_written_as_they_are_read():
    assert shipped().to_text() == COEFFICIENTS.read_text(encoding="utf-8")

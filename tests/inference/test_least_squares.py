import numpy as np
import pytest
from scipy.optimize import lsq_linear

from service.inference.least_squares import Effort, minimise
from service.inference.parameters import Parameter, Space

EFFORT = Effort(1e-12, 100, 10)
PLANE = Space([Parameter(name, "", -2, 2, "linear") for name in "xy"], {})


def test_it_follows_a_curved_valley():
    def rosenbrock(p):
        return np.hstack([10 * (p["y"] - p["x"] ** 2), 1 - p["x"]])

    found = minimise(rosenbrock, PLANE, np.array([[-1.2, 1]]), EFFORT)
    assert found.converged[0]
    assert found.x[0] == pytest.approx([1, 1], abs=1e-5)


def test_each_row_meets_its_own_target_within_the_bounds():
    design = np.array([[1, 1], [1, 1.2], [1, 0.7]])
    targets = np.random.default_rng(0).normal(0, 3, (30, 3))
    found = minimise(
        lambda p: np.hstack([p["x"], p["y"]]) @ design.T, PLANE, np.zeros((30, 2)), EFFORT, targets
    )
    expected = [lsq_linear(design, target, (-2, 2), "bvls").x for target in targets]
    assert found.x == pytest.approx(np.array(expected), abs=1e-4)


def test_a_start_outside_the_domain_loses():
    def residuals(p):
        return np.hstack([np.where(p["x"] > 0, p["x"] - 1, np.nan), p["y"]])

    found = minimise(residuals, PLANE, np.array([[-1.0, 1], [0.5, 1]]), EFFORT)
    assert found.best == 1
    assert found.cost[0] == np.inf


def test_coordinates_and_values_are_inverses():
    space = Space(
        [
            Parameter("a", "", 0.1, 10),
            Parameter("b", "", 0.1, 10, "reciprocal", above=lambda p: p["a"], scale=100),
            Parameter("c", "", 0, 1, "linear"),
        ],
        {"c": 0.5},
    )
    values = space.values(space.coordinates({"a": [2, 50], "b": 300}))
    assert np.hstack([values[name] for name in "abc"])[0] == pytest.approx([2, 300, 0.5])
    assert values["a"][1] == pytest.approx(10)

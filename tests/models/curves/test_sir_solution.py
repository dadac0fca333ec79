import numpy as np
import pytest

from benchmarks.coverage_cases import solve
from service.models.curves.sir_solution import Outbreak


@pytest.mark.parametrize("ratio", [0.05, 0.9, 1, 1.01, 2.5, 15])
@pytest.mark.parametrize("seed", [1e-7, 1e-3, 0.5])
def test_it_agrees_with_stepping_through_time(ratio, seed):
    t = np.linspace(0, 20 / max(ratio, 1), 21)
    stepped = seed * solve(lambda _, x: 1 - ratio * np.expm1(-seed * x) / seed - x, [0], t)[0]
    outbreak = Outbreak(np.array([[ratio]], dtype=float), np.array([[seed]]))
    assert outbreak.depth(t)[0] == pytest.approx(stepped, rel=2e-3)
    assert outbreak.time(outbreak.depth(t[:8]))[0] == pytest.approx(t[:8], rel=2e-3, abs=1e-9)

"""A quick, seeded share of benchmarks/coverage.py."""

from functools import cache

import numpy as np
import pytest

from benchmarks.coverage import SETTINGS, covered
from benchmarks.coverage_cases import CASES

FIRST_CASES = {case.model: case for case in reversed(CASES)}


@cache
def coverage(model):
    return np.mean([covered(FIRST_CASES[model], *setting, runs=8) for setting in SETTINGS])


@pytest.mark.parametrize("model", FIRST_CASES)
def test_no_model_is_overconfident(model):
    # At a true 95 %, seven misses in 32 runs have a chance of 1 in 1,000.
    assert coverage(model) > 25 / 32


def test_together_the_intervals_are_neither_narrow_nor_idle():
    assert 0.90 <= np.mean([coverage(model) for model in FIRST_CASES]) <= 0.98

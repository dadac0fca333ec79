"""Averages along rows that hold one series each, newest first and padded with NaN."""

import numpy as np

from service.arrays import Floats

Features = dict[str, Floats]
"""Named signals, each with one value per series."""


def mean(values: Floats, weights: Floats | float = 1.0, prior: float = 1e-9) -> Floats:
    """The weighted mean of each row without its NaNs, shrunk to zero by a prior weight."""
    there = ~np.isnan(values)
    means: Floats = (np.where(there, values, 0) * weights).sum(axis=1) / (
        (there * weights).sum(axis=1) + prior
    )
    return means


def fading(width: int, half_life: float) -> Floats:
    return 0.5 ** (np.arange(width) / half_life)

"""Sums and averages along rows that hold one series each, newest first."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from service.arrays import Array


@dataclass(frozen=True)
class Signals:
    """Named inputs of the network, with one value per series, or per series and block ahead."""

    moves: dict[str, Array] = field(default_factory=dict)
    """Changes of ln(1 + count). The forecast's median is a weighted sum of them."""
    context: dict[str, Array] = field(default_factory=dict)
    """Whatever else decides those weights, and the spread."""

    def __or__(self, other: "Signals") -> "Signals":
        return Signals(self.moves | other.moves, self.context | other.context)

    def times(self, factors: Array) -> "Signals":
        """Each series' signals by its factor."""
        return Signals(
            *(
                {n: (v.T * factors).T for n, v in kind.items()}
                for kind in (self.moves, self.context)
            )
        )


def mean(values: Array, weights: Array | float = 1.0, prior: float = 1e-9) -> Array:
    """The weighted mean along the last axis without NaNs, shrunk to zero by a prior weight."""
    there = values == values
    weights = there * weights
    means: Array = np.vecdot(np.where(there, values, 0), weights) / (weights.sum(axis=-1) + prior)
    return means


def or_zero(values: Array) -> Array:
    return np.where(values == values, values, 0)


def log_spread(spread: Array) -> Array:
    """Spreads run over two orders of magnitude, so the network gets their logarithm."""
    logs: Array = np.log(spread + 0.02) + 1.2
    return logs


def above_counting_noise(logs: Array) -> Array:
    """From 0 for the logarithm of a small count, which chance rules, to 1 for a large one."""
    large: Array = 1 / (1 + 30 * np.exp(-logs.clip(0)))
    return large


@cache
def fading(width: int, half_life: float) -> Array:
    return (0.5 ** (np.arange(width) / half_life)).astype(np.float32)


def older(values: Array, lag: int) -> Array:
    """The value `lag` columns before each, or else the oldest."""
    shifted = np.empty_like(values)
    shifted[:, :-lag], shifted[:, -lag:] = values[:, lag:], values[:, -1:]
    return shifted


def below_means(values: Array, there: Array, spans: tuple[int, ...]) -> list[Array]:
    """For each span, the mean of that many columns up to each column, less the column itself."""
    both = np.stack([values * there, there])
    running = np.cumsum(both[:, :, ::-1], axis=2)[:, :, ::-1]
    gaps = []
    for span in spans:
        sums = running.copy()
        sums[:, :, :-span] -= running[:, :, span:]
        gaps.append((sums[0] - sums[1] * values) / np.maximum(sums[1], 1))
    return gaps


def blurred(values: Array, side: float) -> Array:
    """Each value along the last axis gives this share to either neighbour."""
    flow = side * (values[..., 1:] - values[..., :-1])
    smooth = values.copy()
    smooth[..., :-1] += flow
    smooth[..., 1:] -= flow
    return smooth

"""Proper scores of quantile forecasts."""

from collections.abc import Sequence
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Floats, Mask
from service.series.tags import Tags

HUB_LEVELS = (0.01, 0.025, *(round(0.05 * k, 2) for k in range(1, 20)), 0.975, 0.99)
"""The 23 quantile levels of the forecast hubs."""


class RecordScores(TypedDict):
    """Over the `points` whose truth is in. A `relative_wis` below 1 beats the baseline."""

    points: int
    wis: float | None
    relative_wis: float | None
    coverage_50: float | None
    coverage_95: float | None


class HorizonRecord(RecordScores):
    horizon: int


class SeriesRecord(RecordScores):
    name: str
    label: NotRequired[str]
    tags: NotRequired[Tags]
    sum_of: NotRequired[int]


class Record(TypedDict):
    """How issued forecasts have done, going by the latest version of the table.

    `scores` and `by_horizon` hold no sums. Those that were asked for are in `totals`.
    """

    scores: RecordScores
    by_horizon: list[HorizonRecord]
    by_series: list[SeriesRecord]
    totals: NotRequired[list[SeriesRecord]]


def wis(observed: Floats, quantiles: Floats, levels: Sequence[float] = HUB_LEVELS) -> Floats:
    """The weighted interval score of each row: the mean over τ of 2·([y ≤ q] − τ)·(q − y)."""
    excess = quantiles - observed[:, None]
    scores: Floats = np.mean(2 * ((excess >= 0) - np.asarray(levels)) * excess, axis=1)
    return scores


def central_interval(quantiles: Floats, coverage: float) -> tuple[Floats, Floats]:
    """The lower and upper ends of a central interval, from columns at `HUB_LEVELS`."""
    lower = HUB_LEVELS.index(round((1 - coverage) / 2, 3))
    return quantiles[:, lower], quantiles[:, -1 - lower]


def covered(observed: Floats, quantiles: Floats, coverage: float) -> Mask:
    lower, upper = central_interval(quantiles, coverage)
    return (lower <= observed) & (observed <= upper)

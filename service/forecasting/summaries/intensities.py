"""The chance of each level of intensity in the periods ahead."""

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Floats
from service.series import Counts, Period
from service.surveillance.intensity import LEVELS, level_of


class Thresholds(TypedDict):
    """Where each level begins, for one of the forecast's periods."""

    low: float
    medium: float
    high: float
    very_high: float


class Chances(TypedDict):
    baseline: float
    low: float
    medium: float
    high: float
    very_high: float


def for_period(limits: Floats | None, history: Counts, period: Period) -> Floats | None:
    """A month of daily data has none, since the levels are those of weeks."""
    if limits is None or (period != history.period and period == "month"):
        return None
    summed = period != history.period and not history.stock
    return np.round(limits * (history.block if summed else 1), 6)


def chances(paths: Floats, limits: Floats, history: Counts, period: Period) -> list[Chances]:
    """A day is judged by the mean of the seven that end on it."""
    if period == "day":
        past = np.broadcast_to(history.new[1 - history.block :], (len(paths), history.block - 1))
        sums = np.cumsum(np.hstack([np.zeros((len(paths), 1)), past, paths]), axis=1)
        paths = (sums[:, history.block :] - sums[:, : -history.block]) / history.block
    places = level_of(paths, limits) + len(LEVELS) * np.arange(paths.shape[1])
    counted = np.bincount(places.ravel(), minlength=len(LEVELS) * paths.shape[1])
    return [
        Chances(baseline=baseline, low=low, medium=medium, high=high, very_high=very_high)
        for baseline, low, medium, high, very_high in (counted / len(paths))
        .reshape(-1, len(LEVELS))
        .tolist()
    ]

"""Targets that are chances of categories: the week of the peak, and the change of the rate."""

from collections.abc import Sequence

import numpy as np

from service.arrays import Floats, Ints

CHANGES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
BOUNDS = {0: (0.3, 1.7), 1: (0.5, 3.0), 2: (0.7, 4.0), 3: (1.0, 5.0)}
"""By horizon, where a change per 100,000 people begins to count and to be large, in FluSight."""
_FEWEST = 10


def of_change(change: Floats, per_100k: float, horizon: int) -> Ints:
    """Each path's place in `CHANGES`."""
    size = np.searchsorted(BOUNDS[horizon], np.round(np.abs(change) * per_100k, 9), side="right")
    places: Ints = 2 + np.sign(change).astype(np.int64) * size * (np.abs(change) >= _FEWEST)
    return places


def chances(tallies: Sequence[float], possible: Sequence[bool]) -> list[str]:
    """They add up to exactly 1. Hubs score the logarithm, so what can happen never gets zero."""
    shares = np.array(tallies) + 0.5 * np.array(possible)
    millionths = np.floor(1e6 * shares / shares.sum())
    millionths[shares.argmax()] += 1e6 - millionths.sum()
    return [f"{one / 1e6:.6f}" for one in millionths]

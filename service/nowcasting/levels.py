"""Each period's final count, from its reports so far and the periods before it."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.nowcasting.triangle import Triangle

# The weight of a period in the trend, relative to the one after it. Growth is read from the
# difference to a mean that fades more slowly, and half of it is carried on.
_KEEP_DAY, _KEEP, _SLOW, _TREND = 0.8, 0.3, 0.35, 0.5
# How many reports the trend counts for, and the relative error of a first report's completeness.
_SHAPE_DAY, _SHAPE, _OWN_NOISE = 50.0, 40.0, 0.3


@dataclass(frozen=True)
class Levels:
    """Snapshots × ages."""

    expected: Floats
    doubt: Floats
    """The squared relative error of `expected`."""
    trend: Floats
    """What the earlier periods alone suggest."""


def levels(whole: Triangle, complete: Floats, cycle: int, grain: float) -> Levels:
    """`whole` reaches further back than `complete`, to periods that are final."""
    stood, ages = np.maximum(whole.stood, 0), complete.shape[1]
    complete = np.pad(complete, ((0, 0), (0, stood.shape[1] - ages)), constant_values=1)
    stood = stood * (complete > 0)  # A trickle says nothing of the level.
    # Before its first period a series is not known to have been zero.
    exposure = complete * (whole.begun & whole.held)
    rhythm = _rhythm(stood, exposure, cycle)
    keep = _KEEP_DAY if cycle > 1 else _KEEP
    near, near_age = _mean_before(stood, exposure * rhythm, keep)
    far, far_age = _mean_before(stood, exposure * rhythm, keep**_SLOW)
    growth = np.log((near + grain) / (far + grain)) / (far_age - near_age + 0.1)
    trend = (rhythm * near * np.exp(_TREND * np.clip(growth * near_age, -1, 1)))[:, :ages] + 0.05
    # A gamma prior around the trend, updated by reports that are noisy beyond counting.
    stood, complete = stood[:, :ages], complete[:, :ages]
    distance = np.maximum(near_age[:, :ages] * (1 - keep), 1)
    shape = 1 / (distance / (_SHAPE_DAY if cycle > 1 else _SHAPE) + grain / (cycle * trend + grain))
    shape *= np.minimum(near_age[:, :ages], 1) + 1e-6  # The first period has no trend to go by.
    # The trend stands in for what has not been reported, and does not pull at what has.
    shape *= np.clip(2 * (1 - complete), 0, 1) ** 2 + 1e-6
    worth = 1 / (grain + _OWN_NOISE**2 * (1 - np.minimum(complete, 1)) ** 2 * complete * trend)
    posterior = shape + worth * stood
    return Levels(
        posterior / (shape / trend + worth * complete), 1 / np.maximum(posterior, 0.5), trend
    )


def _mean_before(stood: Floats, exposure: Floats, keep: float) -> tuple[Floats, Floats]:
    """The fading mean of the older periods, and how much older they are on average."""
    lag = np.subtract.outer(np.arange(stood.shape[1]), np.arange(stood.shape[1]))
    weights = np.where(lag > 0, keep ** np.clip(lag, 1, 300), 0)
    mass = exposure @ weights + 1e-300
    return stood @ weights / mass, exposure @ (weights * lag) / mass


def _rhythm(stood: Floats, complete: Floats, cycle: int) -> Floats:
    """Each weekday's share of the counts, by the day of the event and not of the report."""
    if cycle == 1:
        return np.ones_like(stood)
    weekday = np.arange(stood.shape[1]) % cycle
    weeks = (stood.shape[1] // cycle) * cycle
    same = (weekday[:weeks, None] == np.arange(cycle)).astype(np.float64)
    totals, shares = (
        v[:, :weeks].reshape(len(v), -1, cycle).sum(axis=2) for v in (stood, complete)
    )
    expected = complete[:, :weeks] * np.repeat(totals / (shares + 1e-9), cycle, axis=1)
    factors: Floats = (stood[:, :weeks] @ same + 10) / (expected @ same + 10)
    return factors[:, weekday]

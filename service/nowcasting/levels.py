"""Each period's final count, from its reports so far and the periods before it."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.nowcasting.triangle import Triangles

# The weight of a period in the trend, relative to the one after it. Growth is read from the
# difference to a mean that fades more slowly, and half of it is carried on.
_KEEP_DAY, _KEEP, _SLOW, _TREND = 0.8, 0.3, 0.35, 0.5
# How many reports the trend counts for, and the relative error of a first report's completeness.
_SHAPE_DAY, _SHAPE, _OWN_NOISE = 50.0, 40.0, 0.3


@dataclass(frozen=True)
class Levels:
    """Rows × snapshots × ages."""

    expected: Floats
    doubt: Floats
    """The squared relative error of `expected`."""
    trend: Floats
    """What the earlier periods alone suggest."""


def levels(whole: Triangles, complete: Floats, cycle: int, grain: Floats) -> Levels:
    """`whole` reaches further back than `complete`, to periods that are final."""
    stood, ages = np.maximum(whole.stood, 0), complete.shape[2]
    complete = np.concatenate([complete, np.ones_like(stood[..., ages:])], axis=2)
    stood = stood * (complete > 0)  # A trickle says nothing of the level.
    # Before its first period a series is not known to have been zero.
    exposure = complete * (whole.begun & whole.held)
    rhythm = _rhythm(stood, exposure, cycle)
    keep = _KEEP_DAY if cycle > 1 else _KEEP
    near, near_age = _mean_before(stood, exposure * rhythm, keep)
    far, far_age = _mean_before(stood, exposure * rhythm, keep**_SLOW)
    near, near_age, far, far_age, rhythm, stood, complete = (
        values[..., :ages] for values in (near, near_age, far, far_age, rhythm, stood, complete)
    )
    growth = np.log((near + grain) / (far + grain)) / (far_age - near_age + 0.1)
    trend = rhythm * near * np.exp(_TREND * np.clip(growth * near_age, -1, 1)) + 0.05
    # A gamma prior around the trend, updated by reports that are noisy beyond counting.
    distance = np.maximum(near_age * (1 - keep), 1)
    shape = 1 / (distance / (_SHAPE_DAY if cycle > 1 else _SHAPE) + grain / (cycle * trend + grain))
    shape *= np.minimum(near_age, 1) + 1e-6  # The first period has no trend to go by.
    # The trend stands in for what has not been reported, and does not pull at what has.
    shape *= np.clip(2 * (1 - complete), 0, 1) ** 2 + 1e-6
    worth = 1 / (grain + _OWN_NOISE**2 * (1 - np.minimum(complete, 1)) ** 2 * complete * trend)
    posterior = shape + worth * stood
    return Levels(
        posterior / (shape / trend + worth * complete), 1 / np.maximum(posterior, 0.5), trend
    )


def _mean_before(stood: Floats, exposure: Floats, keep: float) -> tuple[Floats, Floats]:
    """The fading mean of the older periods, and how much older they are on average."""
    lag = np.subtract.outer(np.arange(stood.shape[2]), np.arange(stood.shape[2]))
    weights = np.where(lag > 0, keep ** np.clip(lag, 1, 300), 0)
    mass = exposure @ weights + 1e-300
    return stood @ weights / mass, exposure @ (weights * lag) / mass


def _rhythm(stood: Floats, complete: Floats, cycle: int) -> Floats:
    """Each weekday's share of the counts, by the day of the event and not of the report."""
    if cycle == 1:
        return np.ones_like(stood)
    weekday, whole = np.arange(stood.shape[2]) % cycle, stood.shape[2] // cycle * cycle
    stood, complete = (v[..., :whole].reshape(*v.shape[:2], -1, cycle) for v in (stood, complete))
    level = stood @ np.ones(cycle) / (complete @ np.ones(cycle) + 1e-9)
    factors: Floats = (stood.sum(axis=2) + 10) / ((level[:, :, None] @ complete)[:, :, 0] + 10)
    return factors[..., weekday]

"""A pause in reporting and the batch that makes up for it are neither a fall nor an outbreak."""

import numpy as np

from service.arrays import Floats
from service.series import Period

_LONGEST: dict[Period, int] = {"day": 14, "week": 6, "month": 3}
_PAUSED, _LEAST_LEVEL, _LOOKED_BACK = 0.25, 8, 5


def evened(values: Floats, period: Period) -> tuple[Floats, Floats]:
    """Rows × periods: the values with each pause as unreported, and the backlog that each may hold.

    A period is paused if it has no report, or under a quarter of the level just before it.
    """
    level = _levels(values, period)
    low = ~(values >= _PAUSED * level) & (level >= _LEAST_LEVEL)
    backlog = np.zeros_like(values)
    if not len(rows := np.flatnonzero(low.any(axis=1))):
        return values, backlog
    low, level, columns = low[rows], level[rows], np.arange(values.shape[1])
    # A weekday on which nothing is ever reported does not end a pause.
    closed = (level < _LEAST_LEVEL) & ~(values[rows] >= _LEAST_LEVEL) & (period == "day")
    began = np.maximum.accumulate(np.where(low | closed, 0, columns), axis=1)
    paused = low & (columns - began <= _LONGEST[period])
    owed = np.cumsum(np.where(paused, level - np.nan_to_num(values[rows]), 0), axis=1)
    owed -= np.take_along_axis(owed, began, axis=1)
    backlog[rows, 1:] = np.where(columns - began <= _LONGEST[period], owed, 0)[:, :-1]
    # It is taken off only down to the level, since the missing reports may never come.
    backlog[rows] = np.fmax(np.minimum(backlog[rows], values[rows] - level), 0)
    values = values.copy()
    values[rows] = np.where(paused, np.nan, values[rows])
    return values, backlog


def _levels(values: Floats, period: Period) -> Floats:
    """The median of the last few periods above zero, or of the same weekday's; else zero."""
    stride = 7 if period == "day" else 1
    told = np.nan_to_num(values) if stride > 1 else carried(np.where(values > 0, values, np.nan))
    padded = np.pad(np.nan_to_num(told), ((0, 0), (stride * _LOOKED_BACK, 0)))
    lagged = [padded[:, n * stride :][:, : values.shape[1]] for n in range(_LOOKED_BACK)]
    median: Floats = np.sort(np.stack(lagged, axis=-1))[..., _LOOKED_BACK // 2]
    return median


def carried(values: Floats) -> Floats:
    """Each NaN takes the value before it in its row."""
    latest = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=1), axis=1)

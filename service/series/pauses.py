"""A pause in reporting and the batch that makes up for it are neither a fall nor an outbreak.

Pauses are known by their shape, and holidays by their coming back each year, in any calendar.
"""

import numpy as np

from service.arrays import Floats, Mask
from service.series.calendar import PERIOD_DAYS, Period

_LONGEST: dict[Period, int] = {"day": 14, "week": 6, "month": 3}
_PAUSED, _LEAST_LEVEL, _LOOKED_BACK = 0.25, 8, 5
_DIP, _RECOVERED, _YEARS = 0.75, 0.85, 4


def evened(values: Floats, period: Period) -> tuple[Floats, Floats]:
    """Rows × periods: the values with each pause as unreported, and the backlog that each may hold.

    A period is paused if it has no report, or under a quarter of the level just before it, or
    is a holiday.
    """
    level = _levels(values, period)
    low = ~(values >= _PAUSED * level) & (level >= _LEAST_LEVEL)
    low |= _holidays(values, level, period)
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


def caught_up(values: Floats, period: Period) -> Floats:
    """With each batch that made up for most of a pause shared out over it again."""
    told, backlog = evened(values, period)
    if not backlog.any():
        return values
    values, level = values.copy(), np.zeros_like(values)
    rows = np.unique(np.nonzero(backlog)[0])
    level[rows] = _levels(values[rows], period)
    lacking = np.where(np.isnan(told), level - values, 0)
    for row, end in zip(*np.nonzero(backlog), strict=True):
        before = slice(max(end - _LONGEST[period], 0), end)
        heard = ~np.isnan(told[row, before]) & (level[row, before] >= _LEAST_LEVEL)
        owed = lacking[row, before] * (np.cumsum(heard[::-1])[::-1] == 0)
        # A batch that is far larger than the pause is left whole, to be judged as a dump.
        fits = values[row, end] - backlog[row, end] <= 2 * level[row, end]
        if fits and backlog[row, end] >= owed.sum() / 2 > 0:
            values[row, before] += backlog[row, end] * owed / owed.sum()
            values[row, end] -= backlog[row, end]
    return values


def ends_on_holiday(values: Floats, period: Period) -> bool:
    """Whether one series' last week has a holiday."""
    found = _holidays(values[None], _levels(values[None], period), period)
    return bool(found[0, -7 if period == "day" else -1 :].any())


def _holidays(values: Floats, level: Floats, period: Period) -> Mask:
    """The dips that also came, and soon passed, on those dates in most of the last few years."""
    year, width = 365.25 / PERIOD_DAYS[period], values.shape[1]
    if period == "month" or width < 2 * year:
        return np.zeros(values.shape, dtype=bool)
    dips = (values < np.minimum(_DIP * level, level - 2.5 * np.sqrt(level))) & (
        level >= _LEAST_LEVEL
    )
    later = round(21 / PERIOD_DAYS[period])
    passed = dips[:, :-later] & (values[:, later:] >= _RECOVERED * level[:, :-later])
    times, years = np.zeros((2, *values.shape), dtype=np.int8)
    for lag in (int(n * year) for n in range(1, _YEARS + 1) if n * year + 1 < width):
        times[:, lag + 1 :] += passed[:, : width - lag - 1] | passed[:, 1 : width - lag]
        years[:, lag + 1 :] += level[:, : width - lag - 1] >= _LEAST_LEVEL
    found: Mask = dips & (times >= 2) & (3 * times >= 2 * years)
    return found


def _levels(values: Floats, period: Period) -> Floats:
    """The median of the last few periods above zero, or of the same weekday's; else zero."""
    stride = 7 if period == "day" else 1
    told = np.nan_to_num(values) if stride > 1 else carried(np.where(values > 0, values, np.nan))
    padded = np.pad(np.nan_to_num(told), ((0, 0), (stride * _LOOKED_BACK, 0)))
    lagged = [padded[:, n * stride :][:, : values.shape[1]] for n in range(_LOOKED_BACK)]
    # The median of five, which is several times quicker than sorting them.
    a, b, c, d, e = lagged
    low, high = (
        np.maximum(np.minimum(a, b), np.minimum(c, d)),
        np.minimum(np.maximum(a, b), np.maximum(c, d)),
    )
    median: Floats = np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))
    return median


def carried(values: Floats) -> Floats:
    """Each NaN takes the value before it in its row."""
    latest = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=1), axis=1)

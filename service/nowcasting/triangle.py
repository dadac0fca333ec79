"""Revisions laid out by snapshot and age. Snapshots are a period apart, and the last is today."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from service.arrays import DAY, Dates, Floats, Mask
from service.series import PERIOD_DAYS, Count, Period, Series, calendar

HISTORY: dict[Period, int] = {"day": 98, "week": 52, "month": 36}
"""How many snapshots to learn from."""
SETTLED: dict[Period, int] = {"day": 56, "week": 12, "month": 6}
"""The longest delay that is looked for, unless `max_delay` says more."""
_REBASED, _SLASHED = 0.05, 0.2


@dataclass(frozen=True)
class Triangle:
    dates: Dates
    """The periods that have ended, by age: the newest first."""
    stood: Floats
    """Snapshots × ages: the new counts of the period that had that age, as they stood then."""
    held: Mask
    """Snapshots × ages: whether the period had a report. A version may lack one that is due."""
    seen: Mask
    """The snapshots that are on record. A first version hides those before it."""
    rebased: Mask
    """The snapshots that rewrote the past, as a new case definition or a faulty export does."""
    unsent: Mask
    """The snapshots after the first for which no version was sent."""
    awaited: int
    """How many of the newest periods no version has held yet."""
    length: int
    """How many periods the series has had by today."""

    def up_to(self, age: int) -> "Triangle":
        stood, held = self.stood[:, : age + 1], self.held[:, : age + 1]
        return replace(self, dates=self.dates[: age + 1], stood=stood, held=held)

    @cached_property
    def added(self) -> Floats:
        """Snapshots × ages: what came in since the snapshot before."""
        added = self.stood.copy()
        added[1:, 1:] -= self.stood[:-1, :-1]
        return added * self.follows[:, None]

    @cached_property
    def open(self) -> Mask:
        """Snapshots × ages: where a report could be revised. A first one is late, not partial."""
        before = np.ones_like(self.held)
        before[1:, 1:] = self.held[:-1, :-1]
        return before & self.follows[:, None]

    @property
    def withdrawn(self) -> Floats:
        """Without the bulk of a correction that took most of a count away, as that is no habit."""
        return np.clip(-self.added, 0, 0.4 * np.maximum(self.stood, 0) + 2)

    @property
    def begun(self) -> Mask:
        """Snapshots × ages: whether the series reaches back to that period."""
        count, ages = self.stood.shape
        begun: Mask = np.arange(count)[::-1, None] + np.arange(ages) < self.length
        return begun

    @property
    def follows(self) -> Mask:
        """The snapshots that can be compared with the one before."""
        follows: Mask = np.append(False, self.seen[:-1]) & ~self.rebased
        return follows


def ended(series: Series, period: Period, as_of: np.datetime64, count: int) -> Dates:
    """The last periods that had ended by `as_of`, the newest first."""
    last = series.dates[-1]
    ahead = int((as_of - last) / DAY / PERIOD_DAYS[period]) + 1
    dates = calendar.shift(last, period, np.arange(ahead, ahead - count - 3, -1), series.dates)
    return dates[calendar.period_ends(dates, period) <= as_of][:count]


def snapshots(releases: Dates, period: Period, as_of: np.datetime64) -> Dates:
    """Where releases come once a period, they keep their snapshot if they slip by a few days."""
    length, steps = PERIOD_DAYS[period], np.arange(-HISTORY[period], 1)
    gaps = np.diff(releases[-12:]) / DAY
    if period == "day" or not len(gaps) or np.median(gaps) < 0.7 * length:
        return calendar.shift(as_of, period, steps, np.array([as_of]))
    missed = int((as_of - releases[-1]) / DAY / length)
    days: Dates = releases[-1] + np.rint((steps + missed + 0.45) * length).astype(np.int64)
    return days


def lay_out(series: Series, count: Count, days: Dates, as_of: np.datetime64, ages: int) -> Triangle:
    assert series.revisions is not None
    past, totals = series.revisions, series.kind == "cumulative"
    dates = ended(series, past.period, as_of, len(days) + ages + 2 * SETTLED[past.period])
    # Each entry's age today, to the nearest period.
    age = np.rint((dates[0] - past.dates) / DAY / PERIOD_DAYS[past.period]).astype(np.int64)
    first = np.searchsorted(days, past.days)
    values = past.values[count]
    used = (age >= 0) & (age < len(dates)) & ~np.isnan(values)
    # Snapshots × periods: the last entry that had come, or none.
    entry = np.full((len(days), len(dates)), -1)
    np.maximum.at(entry, (first[used], age[used]), np.flatnonzero(used))
    table = np.append(values, np.nan)[np.maximum.accumulate(entry, axis=0)]
    if totals:
        table[:, :-1] -= table[:, 1:]
    back = np.arange(len(days))[::-1, None] + np.arange(ages)
    stood = np.take_along_axis(table, back, axis=1)
    stood, held = np.nan_to_num(stood), ~np.isnan(stood) | (past.form == "reported")
    awaited = int(np.cumprod(np.isnan(table[-1])).sum()) if past.form == "version" else 0
    seen = days >= past.days.min()
    unsent = seen & (past.form == "version") & ~np.isin(np.arange(len(days)), first)
    rebased = _rebased(table, max(ages, SETTLED[past.period]))
    return Triangle(dates[:ages], stood, held, seen, rebased, unsent, awaited, int(age.max()) + 1)


def _rebased(table: Floats, settled: int) -> Mask:
    """Changes to long-settled periods; or a slash to the recent ones, and what may put it right.

    In a series too young to have settled periods, its older half stands in for them. That may
    still grow, but by less the older it is.
    """
    change, size = np.diff(table, axis=0, prepend=table[:1]), np.abs(table)
    ages = np.arange(table.shape[1]) - np.arange(len(table))[::-1, None]
    oldest = np.where(np.isnan(table), 0, ages).max(axis=1)
    young = oldest < 1.5 * settled
    limit = np.where(young, np.clip(oldest // 2, 2, settled), settled)
    allowed, old = np.maximum(young * 1.2 / limit, _REBASED), ages > limit[:, None]
    before = np.abs(table - change)
    rewritten = np.nansum(np.abs(change) * old, axis=1) > allowed * np.nansum(before * old, 1) + 5
    recent = ages <= settled
    slashed = -np.nansum(change * recent, axis=1) > _SLASHED * np.nansum(size * recent, 1) + 5
    rebased: Mask = rewritten | slashed | np.append(False, slashed[:-1])
    return rebased

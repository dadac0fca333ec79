"""Revisions laid out by snapshot and age. Snapshots are a period apart, and the last is today."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from service.arrays import DAY, Dates, Floats, Ints, Mask
from service.series import PERIOD_DAYS, Count, Period, Series, calendar

HISTORY: dict[Period, int] = {"day": 98, "week": 52, "month": 36}
"""How many snapshots to learn from."""
SETTLED: dict[Period, int] = {"day": 56, "week": 12, "month": 6}
"""The longest delay that is looked for, unless `max_delay` says more."""
_REBASED, _SLASHED = 0.05, 0.2
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Triangles:
    """Every array has a row for each of a few series."""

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
    awaited: Ints
    """How many of the newest periods no version has held yet."""
    length: Ints
    """How many periods the series has had by today."""

    def up_to(self, age: int) -> "Triangles":
        ages = np.s_[..., : age + 1]
        return replace(self, dates=self.dates[ages], stood=self.stood[ages], held=self.held[ages])

    @cached_property
    def added(self) -> Floats:
        """Snapshots × ages: what came in since the snapshot before."""
        added = self.stood.copy()
        added[:, 1:, 1:] -= self.stood[:, :-1, :-1]
        return added * self.follows[..., None]

    @cached_property
    def open(self) -> Mask:
        """Snapshots × ages: where a report could be revised. A first one is late, not partial."""
        before = np.ones_like(self.held)
        before[:, 1:, 1:] = self.held[:, :-1, :-1]
        return before & self.follows[..., None]

    @property
    def withdrawn(self) -> Floats:
        """Without the bulk of a correction that took most of a count away, as that is no habit."""
        return np.clip(-self.added, 0, 0.4 * np.maximum(self.stood, 0) + 2)

    @property
    def begun(self) -> Mask:
        """Snapshots × ages: whether the series reaches back to that period."""
        _, count, ages = self.stood.shape
        begun: Mask = np.arange(count)[::-1, None] + np.arange(ages) < self.length[:, None, None]
        return begun

    @cached_property
    def follows(self) -> Mask:
        """The snapshots that can be compared with the one before."""
        return _after(self.seen) & ~self.rebased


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


def lay_out(
    batch: Sequence[Series],
    scales: Floats,
    count: Count,
    days: Dates,
    as_of: np.datetime64,
    ages: int,
) -> list[Triangles]:
    """In runs of so few rows that they stay in the processor's cache."""
    size = max(_CELLS_AT_ONCE // (len(days) * (len(days) + 2 * ages)), 1)
    runs = (slice(at, at + size) for at in range(0, len(batch), size))
    return [_laid(batch[run], scales[run], count, days, as_of, ages) for run in runs]


def _laid(
    batch: Sequence[Series],
    scales: Floats,
    count: Count,
    days: Dates,
    as_of: np.datetime64,
    ages: int,
) -> Triangles:
    pasts = [series.revisions for series in batch if series.revisions]
    period, rows, snapshot = pasts[0].period, np.arange(len(pasts)), np.arange(len(days))
    width = len(days) + ages + 2 * SETTLED[period]
    dates = np.array([ended(series, period, as_of, width) for series in batch])
    row = np.repeat(rows, sizes := [len(past.dates) for past in pasts])
    when, sent = (np.concatenate([getattr(p, name) for p in pasts]) for name in ("dates", "days"))
    values, starts = np.concatenate([past.values[count] for past in pasts]), np.cumsum([0, *sizes])
    # Each entry's age today, to the nearest period.
    age = np.rint((dates[row, 0] - when).astype(np.int64) / PERIOD_DAYS[period]).astype(np.int64)
    first = np.searchsorted(days, sent)
    used = np.flatnonzero((age >= 0) & (age < width) & ~np.isnan(values))
    # Rows × snapshots × periods: the last entry that had come, or none.
    entry = np.full(len(rows) * len(days) * width, -1)
    np.maximum.at(entry, ((row * len(days) + first) * width + age)[used], used)
    entry = np.maximum.accumulate(entry.reshape(len(rows), len(days), width), axis=1)
    table = np.append(values, np.nan)[entry]
    totals = np.flatnonzero([series.kind == "cumulative" for series in batch])
    table[totals, :, :-1] -= table[totals, :, 1:]
    stood = table[:, snapshot[:, None], snapshot[::-1, None] + np.arange(ages)]
    versions = np.array([past.form == "version" for past in pasts])
    seen = days >= np.minimum.reduceat(sent, starts[:-1])[:, None]
    unsent = seen & versions[:, None]
    unsent[row[first < len(days)], first[first < len(days)]] = False
    return Triangles(
        dates=dates[:, :ages],
        stood=np.where(stood == stood, stood, 0) * scales[:, None, None],
        held=(stood == stood) | ~versions[:, None, None],
        seen=seen,
        rebased=_rebased(table, max(ages, SETTLED[period])),
        unsent=unsent,
        awaited=np.cumprod(np.isnan(table[:, -1]), axis=1).sum(axis=1) * versions,
        length=np.maximum.reduceat(age, starts[:-1]) + 1,
    )


def _rebased(table: Floats, settled: int) -> Mask:
    """Changes to long-settled periods; or a slash to the recent ones, and what may put it right.

    In a series too young to have settled periods, its older half stands in for them. That may
    still grow, but by less the older it is.
    """
    there, (_, count, width) = table == table, table.shape
    now = np.where(there, table, 0)
    before, change = np.zeros((2, *table.shape))
    both = there[:, 1:] & there[:, :-1]
    np.multiply(np.abs(now[:, :-1]), both, out=before[:, 1:])
    np.multiply(np.diff(now, axis=1), both, out=change[:, 1:])
    ages = np.arange(width) - np.arange(count)[::-1, None]
    oldest = (ages * there).max(axis=2)
    young = oldest < 1.5 * settled
    limit = np.where(young, np.clip(oldest // 2, 2, settled), settled)
    allowed, old = np.maximum(young * 1.2 / limit, _REBASED), 1.0 * (ages > limit[..., None])
    rewritten = np.vecdot(np.abs(change), old) > allowed * np.vecdot(before, old) + 5
    recent = 1.0 * (ages <= settled)
    slashed = -np.vecdot(change, recent) > _SLASHED * np.vecdot(np.abs(now), recent) + 5
    rebased: Mask = rewritten | slashed | _after(slashed)
    return rebased


def _after(snapshots: Mask) -> Mask:
    later = np.zeros_like(snapshots)
    later[:, 1:] = snapshots[:, :-1]
    return later

"""Counts as a curve is fitted to them: totals on a calendar, and the reports of new counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.inference.negative_binomial import Scatter
from service.series import Counts

# A few zeros are chance. More than these precede the outbreak, and the clock starts after them.
_LEADING_ZEROS = 10
# Twice the log-likelihood ratio that seven weekday factors must gain; chance gives about 6.
_RHYTHM_EVIDENCE = 25
_SILENT_WEEKDAY = 0.05


@dataclass(frozen=True)
class Reports:
    """One count on the calendar of the fit."""

    dates: Dates
    total: Floats
    """Without the backlog."""
    backlog: Floats
    """What dumps added to the total, less what corrections hid. No curve has to explain it."""
    known: Mask
    starts: Ints
    ends: Ints
    """Each usable report of new counts covers the periods after its start, up to its end."""
    weekdays: Floats
    """The reporting rhythm's factors for the seven periods after the last; ones if it has none."""

    @cached_property
    def days(self) -> Floats:
        return np.asarray(self.dates - self.dates[0]).astype(np.float64)

    @cached_property
    def new(self) -> Floats:
        return np.maximum(self.total[self.ends] - self.total[self.starts], 0)

    @cached_property
    def periods(self) -> Floats:
        return (self.ends - self.starts).astype(np.float64)

    @cached_property
    def rhythm(self) -> Floats:
        """The weekday factor of each period."""
        return self.weekdays[np.arange(-len(self.dates), 0) % 7]

    @cached_property
    def positive(self) -> Ints:
        """The places of the reported totals that have a logarithm."""
        return np.flatnonzero(self.known & (self.total > 0))

    @cached_property
    def _exposure(self) -> Floats:
        running = np.cumsum(self.rhythm)
        return (running[self.ends] - running[self.starts]) / self.periods

    def expected(self, curve: Floats) -> Floats:
        """The mean of each report of new counts, for each row of totals."""
        return rise(curve[..., self.starts], curve[..., self.ends]) * self._exposure

    def scatter(self, curve: Floats) -> Scatter:
        return Scatter(self.new, self.expected(curve), self.periods)


def rise(earlier: Floats, later: Floats) -> Floats:
    """A curve's new counts, kept clear of zero and of rounding error in the totals."""
    return np.maximum(later - earlier, 0) + (1e-6 + 1e-11 * np.abs(later))


def outbreak_dates(counts: Counts) -> Dates:
    """The calendar, without a long run of leading zeros but for its last one."""
    zeros = int(np.argmax(counts.total > 0))
    return counts.dates[zeros - 1 :] if zeros > _LEADING_ZEROS else counts.dates


def lay_out(parts: Sequence[Counts], dates: Dates) -> Reports:
    """The sum of some counts, on the given regular calendar."""
    totals, backlogs, known, spans = np.array([_align(c, dates) for c in parts]).swapaxes(0, 1)
    backlog = backlogs.sum(axis=0)
    total = np.maximum.accumulate(totals.sum(axis=0) - backlog)
    span = np.where(np.ptp(spans, axis=0) == 0, spans[0], 0).astype(np.int64)
    weekdays = np.ones(7)
    if len(parts) == 1 and parts[0].period == "day" and parts[0].dates[-1] == dates[-1]:
        weekdays = _evident_rhythm(parts[0])
    silent = (span == 1) & (weekdays[np.arange(-len(dates), 0) % 7] < _SILENT_WEEKDAY)
    ends = np.flatnonzero((span > 0) & (span <= np.arange(len(dates))) & ~silent)
    return Reports(dates, total, backlog, known.all(axis=0), ends - span[ends], ends, weekdays)


def _align(counts: Counts, dates: Dates) -> list[Floats]:
    """Total, backlog, known and span (in periods of the calendar; 0 for a dump) on each date."""
    own, wanted = counts.dates.astype(np.int64), dates.astype(np.int64)
    # A pause that was made up for leaves the totals as they were reported.
    excess = np.where(counts.dumps | (counts.span == 0), counts.new - counts.steady, 0)
    excess[0] = 0  # The first report is the starting total, however large.
    place = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
    known = (own[place] == wanted) & counts.known[place]
    step = wanted[1] - wanted[0]
    span = np.where(counts.dumps, 0, counts.span)[place] * counts.step_days / step
    return [
        np.interp(wanted, own, counts.total),
        np.interp(wanted, own, np.cumsum(excess)),
        known.astype(np.float64),
        np.where(known & (span % 1 == 0), span, 0),
    ]


def _evident_rhythm(counts: Counts) -> Floats:
    """Factors fitted to mere noise would hide part of it, and so narrow every interval."""
    factors = counts.rhythm
    if np.all(factors == 1):
        return factors
    new = counts.steady[-56:]
    level = np.convolve(new, np.full(7, 1 / 7), "valid")
    plain, rhythmic = (
        np.sum(((new[3:-3] - level * shape) / (level + 10)) ** 2) + 1e-12
        for shape in (1, factors[np.arange(3 - len(new), -3) % 7])
    )
    return factors if len(level) * np.log(plain / rhythmic) > _RHYTHM_EVIDENCE else np.ones(7)

"""Whether the numbers show one row to be the sum of some others, beyond coincidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.series.series import Series
from service.series.sums.adding import weight
from service.series.terms import Count

_COMPARED, _RECENT = 260, 52
# A chance of 2⁻¹⁶ that rows which have nothing to do with each other agree so well.
_BITS = 16
_MOST_LEFT, _MOST_LEFT_IF_HINTED, _MOST_ERROR = 0.25, 0.5, 0.03
_QUIET = 0.2
_FEW = 5


class Verdict(IntEnum):
    """The stronger, the lower."""

    EXACT = 0
    NEAR = 1
    HOLDS = 2
    """The row takes in the others, but their sum cannot stand for it."""


@dataclass(frozen=True)
class Cells:
    """Rows × the latest dates that any of them has: new counts, with 0 where none was reported."""

    values: Floats
    there: Mask
    populations: Floats | None
    """Of rates, whose `values` are multiplied by them."""

    @classmethod
    def of(cls, batch: Sequence[Series], count: Count) -> "Cells":
        """The series are of one unit."""
        tails = [one.dates[-_COMPARED:] for one in batch]
        calendars = {dates.tobytes(): dates for dates in tails}
        dates = np.unique(np.concatenate([*calendars.values()]))[-_COMPARED:]
        columns = {
            key: np.searchsorted(dates, own[own >= dates[0]]) for key, own in calendars.items()
        }
        values = np.full((len(batch), len(dates)), np.nan)
        for row, one, tail in zip(values, batch, tails, strict=True):
            if len(at := columns[tail.tobytes()]):
                own = one.counts[count][-len(at) :]
                row[at] = np.diff(own, prepend=np.nan) if one.kind == "cumulative" else own
        there = ~np.isnan(values)
        values[~there] = 0
        if batch[0].unit == "count":
            return cls(values, there, None)
        populations = np.array([weight(one) for one in batch])
        return cls(values * populations[:, None] / 1e5, there, populations)

    @cached_property
    def recent(self) -> Floats:
        """Without the very latest dates, on which some rows may lag."""
        return self.values[:, -_RECENT - 2 : -2] if self.values.shape[1] > 12 else self.values

    @cached_property
    def sizes(self) -> Floats:
        sizes: Floats = self.recent.sum(axis=1) + 1e-6 * self.values.sum(axis=1)
        return sizes

    @cached_property
    def telling(self) -> Mask:
        """Rows with enough in them for a blind search."""
        telling: Mask = (np.count_nonzero(self.recent, axis=1) >= 3) & (self.sizes >= 2 * _FEW)
        return telling

    def judge(
        self, row: int, parts: Sequence[int], *, tried: float = 1, hinted: bool = False
    ) -> Verdict | None:
        """`tried` is how many sets of parts had the same chance. Tags may give a hint."""
        if self.populations is not None and not math.isclose(
            self.populations[row], self.populations[list(parts)].sum(), rel_tol=_MOST_ERROR
        ):
            return None
        ordered: Ints = np.array(parts)[np.argsort(-self.sizes[list(parts)], kind="stable")]
        own, total, half = self.values[row], *(self.values[ordered[::n]].sum(0) for n in (1, 2))
        found, beyond = [], np.abs(own - self.values[ordered[0]]) * _span(self.there[ordered[0]])
        for cells in self._compared(row, ordered, total):
            test = _Comparison(own[cells], total[cells], half[cells])
            if tried > 1 and len(parts) > 1 and test.proportional:
                continue  # Among multiples of one curve, many add up.
            if (
                len(parts) > 1
                and not hinted
                and beyond[cells].sum() <= test.apart
                and self.telling[row]
            ):
                continue  # It is a copy of one row, and the others add nothing to the likeness.
            if test.equal and (hinted or test.bits >= _BITS + math.log2(tried)):
                return Verdict.EXACT
            found.append(test.hinted() if hinted else test.unhinted(len(parts), tried))
        return min((verdict for verdict in found if verdict is not None), default=None)

    def holds_several_times(self, row: int, parts: Sequence[int]) -> bool:
        """Whether the parts are several levels, each of which adds up to the row."""
        own, total = self.values[row], self.values[list(parts)].sum(axis=0) * self.there[row]
        times = round(total.sum() / own.sum()) if own.sum() > 0 else 0
        return bool(
            1 < times <= min(4, len(parts) / 2)
            and self.sizes[row] > 1.3 * self.sizes[list(parts)].max()
            and np.abs(total / times - own).sum() <= _MOST_ERROR * own.sum()
            and _Comparison(own, total / times, total).follows_closely
        )

    def could_hold(self, row: int, parts: Sequence[int]) -> bool:
        """Whether the row is never below the parts together, and yet not far above them."""
        own, total = self.recent[row], self.recent[list(parts)].sum(axis=0)
        covers = np.count_nonzero(own) >= 8 and (own >= total)[own > 0].all()
        return bool(covers and len(parts) > 2 and total.sum() <= own.sum() <= 3 * total.sum())

    def _compared(self, row: int, parts: Ints, total: Floats) -> list[Mask]:
        """Absent reports may be zeros that were left out, or else they say nothing."""
        there, some = self.there[row], self.there[parts]
        as_zero = _span(there) & _span(some.max(axis=0)) & (there | (total <= _FEW))
        complete = there & some.all(axis=0)
        ways = [as_zero] if np.array_equal(as_zero, complete) else [as_zero, complete]
        # A few old periods in which all had a report prove nothing about today.
        return [cells for cells in ways if cells.any() and cells[-_RECENT:].any()]


@dataclass(frozen=True)
class _Comparison:
    own: Floats
    total: Floats
    half: Floats
    """The sum of every other part."""

    @property
    def equal(self) -> bool:
        return bool(np.all(np.abs(self.own - self.total) <= 1e-9 * np.abs(self.own) + 1e-6))

    @property
    def apart(self) -> float:
        return float(np.abs(self.own - self.total).sum())

    @property
    def bits(self) -> float:
        """How unlikely it is to hit each value that changes: by its size, or by its rarity."""
        _, which, times = np.unique(self.own, return_inverse=True, return_counts=True)
        by_size = np.log2(1 + 4 * np.pi * np.abs(self.own)) / 2
        each = np.maximum(by_size, np.log2(len(self.own) / times[which]))
        return float(each[np.diff(self.own, prepend=np.nan) != 0].sum())

    @cached_property
    def _share(self) -> float:
        return float(self.half.sum() / (self.total.sum() or 1))

    @cached_property
    def proportional(self) -> bool:
        """Whether the parts keep their shares but for rounding."""
        strays = np.abs(self.half - self._share * self.total)
        return not 0 < self._share < 1 or bool(strays.max() <= 1 and self.total.max() > 4 * _FEW)

    @property
    def follows_closely(self) -> bool:
        """Whether the row is nearer to the sum than Poisson's noise lets two counts be."""
        return self._noise(self.own - self.total) < 2 * _QUIET and self.bits >= _BITS

    def hinted(self) -> Verdict | None:
        size, left = np.abs(self.own).sum(), self.own - self.total
        if -left[left < 0].sum() > _MOST_ERROR * size:
            return None
        return Verdict.NEAR if left.sum() <= _MOST_LEFT_IF_HINTED * size else Verdict.HOLDS

    def unhinted(self, parts: int, tried: float) -> Verdict | None:
        """A sum follows its parts far more closely than one half of them follows the other."""
        size, left = np.abs(self.own).sum(), self.own - self.total
        apart, short = self.apart, -left[left < 0].sum()
        if apart > _MOST_LEFT * size or (apart > _MOST_ERROR * size and short > apart / 20):
            return None
        if parts < 2 or len(left) < 4 or self.bits < 2 * (_BITS + math.log2(tried)):
            return None
        if self.proportional:
            close = parts > 2 and 0 < self._share < 1 and apart <= 2 * _MOST_ERROR * size
            return Verdict.NEAR if close else None
        share = self._share
        between = self._noise(self.half - share * self.total) / (share * (1 - share))
        # The fewer periods have cases, the more a quiet stretch can be luck.
        periods = np.count_nonzero(self.own) / (16 + math.log2(tried))
        quiet = self._noise(left) / 2 < _QUIET * min(periods, 1) ** 1.5 * between
        return Verdict.NEAR if quiet else None

    def _noise(self, difference: Floats) -> float:
        """From one period to the next, in units of the sum's Poisson variance."""
        steps = np.diff(difference / np.sqrt(np.abs(self.own) + np.abs(self.total) + 1))
        return float(np.pi / 2 * np.abs(steps).mean() ** 2) if len(steps) else np.inf


def _span(there: Mask) -> Mask:
    """From the first report to the last."""
    inside: Mask = np.logical_or.accumulate(there) & np.logical_or.accumulate(there[::-1])[::-1]
    return inside

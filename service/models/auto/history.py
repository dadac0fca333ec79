"""The past of each series in arrays of one width, newest first, so that a batch can stack."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.errors import InputError
from service.models.auto.rows import Array, blurred
from service.series import Count, Counts, Observations

DAYS = 21
_LEAST_WIDTH = 60
_TOO_HIGH_FOR_ZERO = 40
_LEADS: dict[Count, Count] = {"deaths": "cases", "admissions": "cases"}


@dataclass(frozen=True)
class Pace:
    """The length of a block, which is a week, or a month of monthly data."""

    year: float
    """Blocks in a year."""
    ahead: int
    """Blocks that the network forecasts."""
    memory: int
    """Blocks of the past that are used."""
    replayed: tuple[int, ...]
    """The horizons at which a request's own past is replayed."""
    spans: tuple[int, ...]
    """Windows of trailing means, from the short term to the long."""

    def blocks(self, years: float) -> int:
        return max(round(years * self.year), 1)

    def smooth(self, values: Array) -> Array:
        """A season may come weeks early or late, but rarely a month."""
        return blurred(values, 0.12) if self is MONTHS else blurred(blurred(values, 0.33), 0.33)


WEEKS = Pace(365.25 / 7, 26, 630, (1, 2, 4, 8, 15, 26), (4, 9, 26, 52, 208))
MONTHS = Pace(12, 12, 240, (1, 2, 3, 5, 8, 12), (3, 6, 12, 24, 60))


def pace_of(counts: Counts) -> Pace:
    return MONTHS if counts.period == "month" else WEEKS


@dataclass(frozen=True)
class History:
    """One row per series, all of one pace, and NaN before a series' start."""

    pace: Pace
    blocks: Array
    seen: Mask
    """Blocks that hold a report, and were not merely filled in."""
    missed: Mask
    """Zeros that were taken for missed reports."""
    days: Array
    """Daily counts; all NaN unless the data are daily."""
    weekdays: Array
    """The weekday factor of each of the last seven days."""
    lead_blocks: Array
    """The count that runs ahead of the target, such as cases before deaths."""
    lead_days: Array
    unreported: Array
    """The share of the last two blocks that was filled in."""
    set_aside: Array
    """ln(1 + count) as reported less that in `blocks`, where a dump or a zero was replaced."""
    group: Ints
    """Equal for series that learn from each other, and counted from zero."""

    @classmethod
    def of(cls, batch: Sequence[Observations], group: Ints | None = None) -> "History":
        """Series are grouped by their last date, so that none sees past its own origin."""
        pace, size = pace_of(batch[0].target), len(batch)
        sums = [_block_sums(data.target.told, data.target) for data in batch]
        blocks = np.full((size, max(_LEAST_WIDTH, *map(len, sums)) + 1), np.nan, np.float32)
        seen, dumped = np.ones(blocks.shape, bool), np.zeros_like(blocks)
        days, lead_days = np.full((2, size, DAYS), np.nan, np.float32)
        lead_blocks = np.full_like(blocks, np.nan)
        weekdays, unreported = np.ones((size, 7), np.float32), np.zeros(size, np.float32)
        for row, data in enumerate(batch):
            counts, lead = data.target, _leading_count(data)
            told = slice(counts.kind == "cumulative", None)
            _put(blocks[row], sums[row])
            if not counts.known.all():
                _put(seen[row], _block_sums(counts.known[told].astype(np.float64), counts) > 0)
                if counts.kind == "incident":
                    unreported[row] = 1 - counts.known[-2 * counts.block :].mean()
            if counts.dumps.any():
                _put(dumped[row], _block_sums((counts.new - counts.steady)[told], counts))
            if lead:
                _put(lead_blocks[row], _block_sums(lead.told, lead)[: max(len(sums[row]), 10)])
            if counts.period == "day":
                _put(days[row], counts.told[::-1])
                weekdays[row] = counts.rhythm[::-1]
                if lead:
                    _put(lead_days[row], lead.told[::-1])
        missed = _missed_reports(blocks)
        reported = np.log1p(np.maximum(blocks + dumped, 0))
        _bridge(blocks, missed)
        silent = missed[:, :2].any(axis=1)
        days[silent] = lead_days[silent] = np.nan
        if group is None:
            group = np.array([data.target.dates[-1] for data in batch]).astype(np.int64)
        return cls(
            pace=pace,
            blocks=blocks,
            seen=seen & ~np.isnan(blocks),
            missed=missed,
            days=days,
            weekdays=weekdays,
            lead_blocks=lead_blocks,
            lead_days=lead_days,
            unreported=unreported,
            set_aside=reported - np.log1p(blocks),
            group=np.unique(group, return_inverse=True)[1],
        )

    @cached_property
    def logs(self) -> Array:
        """ln(1 + count). The first column is the level that changes are forecast from."""
        logs: Array = np.log1p(self.blocks)
        return logs

    @cached_property
    def there(self) -> Array:
        """1 from a series' start on, and 0 before it."""
        return (~np.isnan(self.blocks)).astype(np.float32)

    @cached_property
    def length(self) -> Ints:
        length: Ints = self.there.sum(axis=1).astype(np.int64)
        return length

    @cached_property
    def levels(self) -> Array:
        """`logs` less the latest, and level before a series' start."""
        oldest = self.logs[np.arange(len(self.logs)), self.length - 1, None]
        levels: Array = np.where(self.there, self.logs, oldest) - self.logs[:, :1]
        return levels

    @cached_property
    def members(self) -> list[Ints]:
        """The rows of each group."""
        order = np.argsort(self.group, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.group[order])) + 1)


def _put(row: Array, values: Array) -> None:
    row[: len(values)] = values[: len(row)]


def _block_sums(values: Floats, counts: Counts) -> Floats:
    """Newest first. An incomplete oldest week is scaled up to a whole one."""
    length = counts.block
    values = values[::-1][: pace_of(counts).memory * length]
    if length == 1:
        return values
    sums: Floats = np.add.reduceat(values, np.arange(0, len(values), length))
    sums[-1] *= length / ((len(values) - 1) % length + 1)
    return sums


def _missed_reports(blocks: Array) -> Mask:
    """Lone zeros that follow high counts which were not falling fast."""
    missed, before = np.zeros(blocks.shape, bool), blocks[:, 1:-1]
    missed[:, :-2] = (blocks[:, :-2] == 0) & (before >= _TOO_HIGH_FOR_ZERO)
    missed[:, :-2] &= before > 0.4 * blocks[:, 2:]
    missed[:, 1:-2] &= blocks[:, :-3] > 0.4 * before[:, 1:]
    return missed


def _bridge(blocks: Array, missed: Mask) -> None:
    """A missed block takes the level before it, and any surplus out of the block after it."""
    for row, at in zip(*np.nonzero(missed), strict=True):
        sums = blocks[row]
        sums[at] = sums[at + 1]
        if at > 0 and sums[at - 1] > 1.5 * sums[at]:
            sums[at - 1 : at + 1] = sums[at - 1] / 2


def _leading_count(data: Observations) -> Counts | None:
    """The count that runs ahead of the target, as it was known on the target's last date."""
    target, name = data.target, _LEADS.get(data.target.count)
    if name is None or not data.has(name):
        return None
    try:
        known = data if data.series.dates[-1] == target.dates[-1] else data.until(target.dates[-1])
        lead = known.count(name)
    except InputError:
        return None
    aligned = lead.period == target.period != "month" and lead.dates[-1] == target.dates[-1]
    return lead if aligned and len(lead.dates) > 2 * lead.block else None

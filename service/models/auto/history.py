"""The past of each series in arrays of one width, newest first, so that a batch can stack."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from service.arrays import Array, Floats, Ints, Mask
from service.models.auto.rows import blurred
from service.series import Count, Counts, Table
from service.series.table import right_aligned

DAYS = 21
_LEAST_WIDTH = 60
_TOO_HIGH_FOR_ZERO = 40
LEADS: dict[Count, tuple[Count, ...]] = {
    "admissions": ("cases",),
    "deaths": ("cases", "admissions"),
    "occupancy": ("admissions", "cases"),
}
"""The counts that run ahead of each. The network reads the first that a series has."""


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

    @property
    def monthly(self) -> bool:
        return self.year == 12

    @cached_property
    def near(self) -> "Pace":
        """Most forecasts need only the first few blocks, which take half the work."""
        ahead = min(horizon for horizon in self.replayed if horizon >= 4)
        return replace(self, ahead=ahead, replayed=self.replayed[: self.replayed.index(ahead) + 1])

    def blocks(self, years: float) -> int:
        return max(round(years * self.year), 1)

    def smooth(self, values: Array) -> Array:
        """A season may come weeks early or late, but rarely a month."""
        return blurred(values, 0.12) if self.monthly else blurred(blurred(values, 0.33), 0.33)


WEEKS = Pace(365.25 / 7, 26, 630, (1, 2, 4, 8, 15, 26), (4, 9, 26, 52, 208))
MONTHS = Pace(12, 12, 240, (1, 2, 3, 5, 8, 12), (3, 6, 12, 24, 60))


def pace_of(counts: Counts) -> Pace:
    return MONTHS if counts.period == "month" else WEEKS


@dataclass(frozen=True)
class History:
    """One row per series, all of one pace, and NaN before a series' start."""

    pace: Pace
    blocks: Array
    """Sums, or of a stock the value on each block's last day."""
    stock: Array
    """1 for people at a moment, such as beds in use."""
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
    def of(cls, tables: Sequence[Table], group: Ints | None = None) -> "History":
        """Series are grouped by their last date, so that none sees past its own origin."""
        pace = pace_of(tables[0].first)
        longest = max(_blocks_in(table) for table in tables)
        parts = [_read(table, max(_LEAST_WIDTH, longest) + 1) for table in tables]
        blocks, seen, dumped, days, weekdays, lead_blocks, lead_days, unreported = (
            np.concatenate(arrays, dtype=np.float32) for arrays in zip(*parts, strict=True)
        )
        missed = _missed_reports(blocks)
        reported = np.log1p(np.maximum(blocks + dumped, 0))
        _bridge(blocks, missed)
        silent = missed[:, :2].any(axis=1)
        days[silent] = lead_days[silent] = np.nan
        if group is None:
            group = np.concatenate([table.ends for table in tables]).astype(np.int64)
        return cls(
            pace=pace,
            blocks=blocks,
            stock=np.concatenate([np.full(len(t), float(t.first.stock)) for t in tables]),
            seen=seen > 0,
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


def _blocks_in(table: Table) -> int:
    periods = table.new.shape[1] - (table.first.kind == "cumulative")
    return min(-(-periods // table.first.block), pace_of(table.first).memory)


def _read(table: Table, width: int) -> tuple[Array, ...]:
    first = table.first
    block, periods = first.block, pace_of(first).memory * first.block
    told = table.told(periods)
    blank = told * 0
    summed = _block_ends if first.stock else _block_sums
    blocks = summed(told, block, width)
    seen = _block_sums(table.known[:, -periods:] + blank, block, width)
    dumped = np.zeros_like(blocks)
    if table.dumps.any():
        aside = ((table.new - table.steady) * table.dumps.any(axis=1, keepdims=True))[:, -periods:]
        dumped = summed(aside + blank, block, width)
    lately = table.known[:, -2 * block :].sum(axis=1) / np.minimum(table.lengths, 2 * block)
    lead = _leading_counts(table)[:, -periods:]
    lead_blocks = _block_sums(lead, block, width)
    reach = np.maximum(np.count_nonzero(blocks == blocks, axis=1), 10)
    lead_blocks[np.arange(width) >= reach[:, None]] = np.nan
    days, lead_days = (
        _newest(own[:, -DAYS:] if block > 1 else own[:, :0], DAYS) for own in (told, lead)
    )
    unreported = (1 - lately) * (first.kind == "incident")
    return blocks, seen, dumped, days, table.rhythm[:, ::-1], lead_blocks, lead_days, unreported


def _newest(values: Floats, width: int) -> Floats:
    """So many columns, newest first, with NaN where there are no more."""
    found = np.full((len(values), width), np.nan)
    found[:, : values.shape[1]] = values[:, ::-1][:, :width]
    return found


def _block_ends(values: Floats, block: int, width: int) -> Floats:
    return _newest(values, width * block)[:, ::block]


def _block_sums(values: Floats, block: int, width: int) -> Floats:
    """Newest first. An incomplete oldest week is scaled up to a whole one."""
    if block == 1 or not values.size:
        return _newest(values, width)
    weeks = _newest(values, width * block).reshape(len(values), width, block)
    there, ones = weeks == weeks, np.ones(block)
    sizes = there @ ones
    sums: Floats = np.where(there, weeks, 0) @ ones * (block / np.where(sizes, sizes, np.nan))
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


def _leading_counts(table: Table) -> Floats:
    """The count that runs ahead of the target, and NaN for rows that have none up to their end."""
    names, nothing = LEADS.get(table.first.count, ()), np.zeros(0)
    name = next((n for n in names if any(n in series.counts for series in table.series)), None)
    if name is None or table.first.period == "month":
        return np.zeros((len(table), 0))
    told = [
        lead.told
        if lead
        and (lead.period, lead.dates[-1]) == (row.period, row.dates[-1])
        and len(lead.dates) > 2 * lead.block
        else nothing
        for row, lead in zip(table.rows, table.beside(name), strict=True)
    ]
    return right_aligned(told, np.nan)

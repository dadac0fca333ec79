"""The recent past of each series in arrays of fixed width, newest first, so a batch can stack."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.errors import InputError
from service.series import Count, Counts, Observations

AHEAD = 4
"""Blocks that the network forecasts."""
BLOCKS = 270
"""Five years of weeks, and a margin for smoothing around the same week five years ago."""
DAYS = 21
LEAD_BLOCKS = 10
_TOO_HIGH_FOR_ZERO = 40
_LEADS: dict[Count, Count] = {"deaths": "cases", "admissions": "cases"}


@dataclass(frozen=True)
class History:
    """One row per series, NaN before its start. A block is a week, or a month of monthly data."""

    blocks: Floats
    days: Floats
    """Daily counts; all NaN unless the data are daily."""
    weekdays: Floats
    """The weekday factor of each of the last seven days."""
    lead_blocks: Floats
    """The count that runs ahead of the target, such as cases before deaths."""
    lead_days: Floats
    year: Floats
    """Blocks in a year."""
    unreported: Floats
    """The share of the last two blocks that was filled in."""
    silent: Floats
    """1 if the last block is a zero that was taken for a missed report."""
    group: Ints
    """Equal for series whose blocks end on the same dates."""

    @classmethod
    def of(cls, batch: Sequence[Observations]) -> "History":
        rows = [_row(data) for data in batch]
        return cls(*(np.array(column) for column in zip(*rows, strict=True)))

    @property
    def monthly(self) -> Mask:
        return self.year < 20


def block_sums(counts: Counts) -> Floats:
    """Newest first. An incomplete oldest week is scaled up to a whole one."""
    length = counts.block
    new = counts.told[::-1][: BLOCKS * length]
    if length == 1:
        return new
    sums: Floats = np.add.reduceat(new, np.arange(0, len(new), length))
    sums[-1] *= length / ((len(new) - 1) % length + 1)
    return sums


def missed_reports(sums: Floats) -> Ints:
    """Places of lone zeros that follow high counts which were not falling fast."""
    before = sums[1:-1]
    missed = (sums[:-2] == 0) & (before >= _TOO_HIGH_FOR_ZERO) & (before > 0.4 * sums[2:])
    missed[1:] &= sums[:-3] > 0.4 * before[1:]
    return np.flatnonzero(missed)


def _bridged(sums: Floats, missed: Ints) -> Floats:
    """A missed block takes the level before it, and any surplus out of the block after it."""
    sums = sums.copy()
    for at in missed:
        sums[at] = sums[at + 1]
        if at > 0 and sums[at - 1] > 1.5 * sums[at]:
            sums[at - 1 : at + 1] = sums[at - 1] / 2
    return sums


def leading_count(data: Observations) -> Counts | None:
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


def _row(data: Observations) -> tuple[Floats | float | int, ...]:
    counts, lead = data.target, leading_count(data)
    length = counts.block
    sums = block_sums(counts)
    missed = missed_reports(sums)
    daily, nothing = length == 7 and not np.any(missed < 2), np.zeros(0)
    return (
        _padded(_bridged(sums, missed), BLOCKS),
        _padded(counts.told[::-1] if daily else nothing, DAYS),
        counts.rhythm[::-1],
        _padded(block_sums(lead) if lead else nothing, LEAD_BLOCKS),
        _padded(lead.told[::-1] if lead and daily else nothing, DAYS),
        365.25 / counts.step_days / length,
        1 - float(counts.known[-2 * length :].mean()) if counts.kind == "incident" else 0.0,
        float(0 in missed),
        2 * int(counts.dates[-1].astype(np.int64)) + (counts.period == "month"),
    )


def _padded(values: Floats, width: int) -> Floats:
    row = np.full(width, np.nan)
    row[: len(values)] = values[:width]
    return row

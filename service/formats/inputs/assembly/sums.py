"""A table's values as one number for each place and day."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.errors import EpicurveError
from service.formats.inputs.layout.selection import Parts
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table, highest
from service.formats.inputs.values.dates import iso
from service.notices import Notice, name_dates, notice

_DAY_BITS = 22
_UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()


def pack(places: Ints, days: Ints) -> Ints:
    """One key that sorts by place and then by day."""
    return (places << _DAY_BITS) + days


def place_of(keys: Ints) -> Ints:
    return keys >> _DAY_BITS


def day_of(keys: Ints) -> Ints:
    return keys & ((1 << _DAY_BITS) - 1)


def to_dates(days: Ints) -> Dates:
    return (days - _UNIX_EPOCH).astype("datetime64[D]")


def by_place(keys: Ints) -> Iterator[tuple[int, slice]]:
    """Each place's stretch of sorted keys."""
    places = place_of(keys)
    starts = _starts(places).tolist()
    for start, stop in zip(starts, [*starts[1:], len(keys)], strict=False):
        yield int(places[start]), slice(start, stop)


@dataclass(frozen=True)
class Tally:
    keys: Ints
    """Distinct and sorted."""
    values: Floats

    def on(self, keys: Ints, absent: float = np.nan) -> Floats:
        """The values at these keys, which hold all of its own."""
        if len(keys) == len(self.keys):
            return self.values
        values = np.full(len(keys), absent, dtype=np.float64)
        values[np.searchsorted(keys, self.keys)] = self.values
        return values


@dataclass(frozen=True)
class Findings:
    """What concerns single places, by their number."""

    errors: dict[int, EpicurveError] = field(default_factory=dict)
    notices: defaultdict[int, list[Notice]] = field(default_factory=lambda: defaultdict(list))

    def warn(self, code: str, message: str, keys: Ints) -> None:
        """Warn the places of these sorted keys; `{dates}` in the message names their days."""
        for place, stretch in by_place(keys):
            dates = to_dates(np.unique(day_of(keys[stretch])))
            text = message.replace("{dates}", name_dates(dates))
            self.notices[place].append(notice(code, text, dates))


@dataclass(frozen=True)
class Reports:
    """One entry for each cell of a count."""

    keys: Ints
    values: Floats
    rows: Ints

    def take(self, entries: Ints | Mask) -> "Reports":
        return Reports(self.keys[entries], self.values[entries], self.rows[entries])


def add_up(table: Table, reports: Reports, parts: Parts, what: str, findings: Findings) -> Tally:
    if np.all(np.diff(reports.keys) > 0):
        return Tally(reports.keys, reports.values)
    if parts.breadth.any():
        groups = np.unique(reports.keys, return_inverse=True)[1]
        breadth = parts.breadth[reports.rows]
        breadth[np.isnan(reports.values)] *= -1  # A blank total gives way to its parts.
        reports = reports.take(highest(groups, breadth))
    reports = reports.take(np.lexsort((parts.of_row[reports.rows], reports.keys)))
    reports = _merge_repeats(table, reports, parts, what, findings)
    starts = _starts(reports.keys)
    if len(starts) == len(reports.keys):
        return Tally(reports.keys, reports.values)
    return _sum_parts(reports, starts, parts, what, findings)


def _starts(sorted_keys: Ints) -> Ints:
    return np.flatnonzero(np.diff(sorted_keys, prepend=-1))


def _merge_repeats(
    table: Table, reports: Reports, parts: Parts, what: str, findings: Findings
) -> Reports:
    again = (np.diff(reports.keys) == 0) & (np.diff(parts.of_row[reports.rows]) == 0)
    if not again.any():
        return reports
    starts = np.flatnonzero(np.concatenate([[True], ~again]))
    low, high = np.fmin.reduceat(reports.values, starts), np.fmax.reduceat(reports.values, starts)
    clashes = np.flatnonzero(low < high)
    for place, stretch in by_place(reports.keys[starts[clashes]]):
        clash = clashes[stretch.start]
        at = starts[clash]
        findings.errors.setdefault(
            place,
            ReadError(
                "duplicate_date",
                f"{iso(day_of(reports.keys)[at])} is on {table.at(reports.rows[at])} and again on "
                f"{table.at(reports.rows[at + 1])}, with different {what} ({low[clash]:.10g} and "
                f"{high[clash]:.10g}). Keep one row for each date; if rows are groups that add "
                "up set `sum_over`, and if each is one case set `line_list`.",
                "sum_over",
                table.titles,
            ),
        )
    message = "Repeated rows with equal values were counted once: {dates}."
    findings.warn("duplicate_dates_merged", message, reports.keys[1:][again])
    return Reports(reports.keys[starts], low, reports.rows[starts])


def _sum_parts(
    reports: Reports, starts: Ints, parts: Parts, what: str, findings: Findings
) -> Tally:
    """A sum is unknown when a part that has reported before is blank."""
    keys, blank = reports.keys[starts], np.isnan(reports.values)
    sums = np.add.reduceat(np.where(blank, 0, reports.values), starts)
    reported = np.add.reduceat(~blank, starts, dtype=np.int64)
    sums[reported == 0] = np.nan
    if blank.any():
        part, days = parts.of_row[reports.rows], day_of(reports.keys)
        first_report = np.full(part.max() + 1, days.max() + 1)
        np.minimum.at(first_report, part[~blank], days[~blank])
        lacking = np.logical_or.reduceat(blank & (days > first_report[part]), starts)
        message = f"Some of the rows that add up to {what} are blank on {{dates}}, so the sum is "
        findings.warn("incomplete_sum", message + "not reported.", keys[lacking & (reported > 0)])
        sums[lacking] = np.nan
    _doubt_hidden_total(reports, Tally(keys, sums), starts, what, findings)
    if not parts.may_be_absent and not parts.breadth.any():
        sizes = np.diff(starts, append=len(blank)) + place_of(keys) * len(blank)
        message = (
            f"Fewer rows add up to {what} on {{dates}} than on earlier dates. The absent ones "
            "were counted as zero."
        )
        findings.warn("incomplete_sum", message, keys[sizes < np.maximum.accumulate(sizes)])
    return Tally(keys, sums)


def _doubt_hidden_total(
    reports: Reports, sums: Tally, starts: Ints, what: str, findings: Findings
) -> None:
    """A total may hide behind a code such as `T` or `00+`. It is then half of every sum."""
    telling = np.add.reduceat(reports.values > 0, starts, dtype=np.int64) > 2
    halves = 2 * np.fmax.reduceat(reports.values, starts) == sums.values
    if telling.sum() >= 2 and halves[telling].mean() > 0.9:
        message = (
            f"One of the rows that add up to {what} equals all the others together on {{dates}}. "
            "If it is their total, everything was counted twice: keep only it, with `where`."
        )
        findings.warn("possible_double_count", message, sums.keys[telling & halves])

"""A table's values as one number for each place and day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.errors import EpicurveError
from service.formats.inputs.assembly import joining
from service.formats.inputs.assembly.parts import Parts
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.settings import Option, ReadError
from service.formats.inputs.table import Table
from service.formats.inputs.values.dates import iso, to_dates
from service.notices import Notice, Severity, name_dates, notice

_DAY_BITS = 22


def pack(places: Ints, days: Ints) -> Ints:
    """One key that sorts by place and then by day."""
    return (places << _DAY_BITS) + days


def place_of(keys: Ints) -> Ints:
    return keys >> _DAY_BITS


def day_of(keys: Ints) -> Ints:
    return keys & ((1 << _DAY_BITS) - 1)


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

    def at(self, keys: Ints) -> Floats:
        """The values at any keys, with NaN where it has none."""
        at = np.searchsorted(self.keys, keys)
        return np.where(np.append(self.keys, -1)[at] == keys, np.append(self.values, 0)[at], np.nan)


@dataclass(frozen=True)
class Findings:
    """What concerns single places, by their number."""

    errors: dict[int, EpicurveError] = field(default_factory=dict)
    notices: defaultdict[int, list[Notice]] = field(default_factory=lambda: defaultdict(list))
    muted: bool = False

    def warn(self, code: str, message: str, keys: Ints, severity: Severity | None = None) -> None:
        """Warn the places of these sorted keys; `{dates}` in the message names their days."""
        for place, stretch in () if self.muted else by_place(keys):
            dates = to_dates(np.unique(day_of(keys[stretch])))
            text = message.replace("{dates}", name_dates(dates))
            self.notices[place].append(notice(code, text, dates, severity=severity))


@dataclass(frozen=True)
class Reports:
    """One entry for each cell of a count."""

    keys: Ints
    values: Floats
    rows: Ints

    def take(self, entries: Ints | Mask) -> "Reports":
        return Reports(self.keys[entries], self.values[entries], self.rows[entries])

    @property
    def sorted_apart(self) -> bool:
        """Whether there is nothing to sort or add up, as in most files."""
        return bool(np.all(np.diff(self.keys) > 0))

    def uncovered(self, parts: Parts) -> "Reports":
        return self.take(parts.uncovered(self.keys, self.values, self.rows))


def add_up(table: Table, reports: Reports, parts: Parts, what: str, findings: Findings) -> Tally:
    if reports.sorted_apart:
        return Tally(reports.keys, reports.values)
    reports = reports.uncovered(parts)
    reports = reports.take(np.lexsort((parts.of_row[reports.rows], reports.keys)))
    reports = _merge_repeats(table, reports, parts, what, findings)
    starts = _starts(reports.keys)
    if len(starts) == len(reports.keys):
        return Tally(reports.keys, reports.values)
    return _sum_parts(reports, starts, parts, what, findings)


def omits_zeros(values: Floats) -> bool:
    """Whether there are so many ones, and so few zeros, that rows of zero must be left out."""
    ones = np.count_nonzero(values == 1)
    return bool(ones >= 10 and np.count_nonzero(values == 0) <= ones / 50)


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
        error = ReadError(
            "duplicate_date",
            f"{iso(day_of(reports.keys)[at])} is on {table.at(reports.rows[at])} and again on "
            f"{table.at(reports.rows[at + 1])}, with different {what} ({low[clash]:.10g} and "
            f"{high[clash]:.10g}). Keep one row for each date; if rows are groups that add "
            "up set `sum_over`, and if each is one case set `line_list`.",
            "sum_over",
            table.titles,
        )
        differ = table.cells[reports.rows[at]] != table.cells[reports.rows[at + 1]]
        few = [t for t in compress(table.titles, differ) if not column_of(table, t).personal][:3]
        error.options = [Option({how: [title]}) for title in few for how in ("by", "sum_over")]
        error.options.append(Option({"line_list": True}, 0.5))
        findings.errors.setdefault(place, error)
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
    if not parts.may_be_absent and not parts.breadth.any():
        sizes = np.diff(starts, append=len(blank)) + place_of(keys) * len(blank)
        message = (
            f"Fewer rows add up to {what} on {{dates}} than on earlier dates. The absent ones "
            "were counted as zero."
        )
        fewer = keys[sizes < np.maximum.accumulate(sizes)]
        findings.warn(
            "incomplete_sum", message, fewer, "info" if omits_zeros(reports.values) else None
        )
    if not (parts.may_be_absent or findings.muted or blank.all() or omits_zeros(reports.values)):
        cells = np.repeat(np.arange(len(keys)), np.diff(starts, append=len(blank)))[~blank]
        _mind_joining(Tally(keys, sums), cells, reports.take(~blank), parts, what, findings)
    return Tally(keys, sums)


def _mind_joining(
    tally: Tally, cells: Ints, reports: Reports, parts: Parts, what: str, findings: Findings
) -> None:
    keys, sums = tally.keys, tally.values
    found = joining.find(cells, place_of(keys), parts.of_row[reports.rows], reports.values)
    message = (
        f"Some of the rows that add up to {what} begin later than others, which would look like a "
        "rise. So the sum is not reported on {dates}. `where` can pick the rows that run through."
    )
    findings.warn("parts_begin_late", message, keys[found.early])
    sums[found.early] = np.nan
    message = (
        f"Some of the rows that add up to {what} begin only on {{dates}}, which would look like a "
        "rise. They are left out of the sum until they have three dates, so it is too low."
    )
    findings.warn("parts_begin_late", message, keys[np.unique(cells[found.newcomers])])
    sums -= np.bincount(cells[found.newcomers], reports.values[found.newcomers], len(keys))

"""Counting the rows of a line list."""

import numpy as np

from service.arrays import Ints
from service.formats.inputs import limits, vocabulary
from service.formats.inputs.assembly.sums import Tally, pack, to_dates
from service.formats.inputs.layout.count_columns import is_identifier
from service.formats.inputs.layout.date_columns import Dating
from service.formats.inputs.layout.places import Places
from service.formats.inputs.table import EMPTY, Table
from service.formats.inputs.values.dates import NO_DATE
from service.formats.inputs.vocabulary import count_of, words
from service.formats.wording import listed, quoted
from service.series import Count
from service.series.calendar import month_ends


def count_rows(
    table: Table, dating: Dating, places: Places, target: Count | None
) -> tuple[Count, Tally]:
    """Rows by place and day, with zero on every other day from the first case to the last."""
    count = _counted(table, dating.titles[0], target)
    table.warn(
        "line_list_counted",
        f"Each row was counted as one of the {count} on its {listed(dating.titles)}, and dates "
        "without a row as zero. The latest dates may still be incomplete: `end` cuts them off.",
    )
    _doubt_repeats(table)
    dated = dating.days[:, 0] != NO_DATE
    table.skip(~dated, "cases without a readable date")
    days = dating.days[dated, 0]
    calendar = _calendar(days, by_day=dating.by_day)
    limits.check_cells(len(calendar), len(places.names), limits.MAX_SHEET_CELLS)
    slots = places.of_row[dated] * len(calendar) + np.searchsorted(calendar, days)
    counts = np.bincount(slots, minlength=len(places.names) * len(calendar))
    keys = pack(np.arange(len(places.names))[:, None], calendar).ravel()
    return count, Tally(keys, counts.astype(np.float64))


def _counted(table: Table, date_title: str, target: Count | None) -> Count:
    """Rows with outcomes of several kinds are cases, even if deaths are wanted."""
    ones = [title for title in table.titles if count_of(title) and table.labels(title) == ["1"]]
    if stated := count_of(date_title) or (count_of(ones[0]) if ones else None):
        return stated
    outcomes = [t for t in table.titles if count_of(t) == target or "outcome" in words(t)]
    mixed = any(len(table.labels(title)) > 1 for title in outcomes)
    return target if target and not mixed else "cases"


def _calendar(days: Ints, *, by_day: bool) -> Ints:
    every = np.arange(days.min(), days.max() + 1) if len(days) else days
    if by_day or not len(days):
        return every
    if np.all((days - days[0]) % 7 == 0):
        return every[::7]
    ends: Ints = every[to_dates(every) == month_ends(to_dates(every))]
    return ends


def _doubt_repeats(table: Table) -> None:
    for title in filter(is_identifier, table.titles):
        if words(title) & vocabulary.PERSON or words(title) == {"id"}:
            codes, copies = np.unique(table.column(title), return_counts=True)
            if repeated := table.spell(codes[(copies > 1) & (codes != EMPTY)]):
                message = f"{quoted(title)} repeats {listed(repeated)}; every row was counted."
                table.warn("repeated_identifiers", message)

"""Counting the rows of a line list."""

from dataclasses import replace

import numpy as np

from service.arrays import Ints
from service.formats.inputs import limits, vocabulary
from service.formats.inputs.assembly import histories, late_reports, place_facts, strays
from service.formats.inputs.assembly.building import Found
from service.formats.inputs.assembly.sums import Tally, pack
from service.formats.inputs.layout import places, tags
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import Asked, ReadError
from service.formats.inputs.table import EMPTY, Table
from service.formats.inputs.values.dates import NO_DATE, to_dates
from service.formats.inputs.vocabulary import count_of, words
from service.formats.wording import listed, quoted
from service.series import Count
from service.series.calendar import month_ends


def count_rows(plan: Plan, asked: Asked) -> Found:
    """Rows by place and day, with zero on every other day from the first case to the last."""
    plan = _without_strays(plan, asked)
    if plan.revised:
        plan = late_reports.mended(plan, "added")
    if (known := late_reports.known_by(plan, asked)) is not None:
        plan = plan.take(known)
    own = places.group_rows(plan.table, plan.levels[0], of_cases=True)
    rows, chosen = places.select(plan.table, plan.levels, own, asked.location, of_cases=True)
    labels, plan = place_facts.labels(plan, own), plan.take(rows)
    chosen = tags.subjects(plan.table, chosen, labels, plan.splits, plan.tags)
    table, dating = plan.table, plan.dating
    count = _counted(table, dating.titles[0], asked.target)
    late = "The latest dates may still be incomplete: `end` cuts them off."
    if plan.revised and plan.report:
        late = f"{quoted(plan.report.title)} says when each was reported."
    table.warn(
        "line_list_counted",
        f"Each row was counted as one of the {count} on its {listed(dating.titles)}, and dates "
        f"without a row as zero. {late}",
        "info" if plan.revised else "warning",
    )
    _doubt_repeats(table)
    dated = dating.days[:, 0] != NO_DATE
    table.skip(~dated, "cases without a readable date")
    if not dated.any():
        raise ReadError("no_reports", "None of the cases that were asked for has a date.")
    days = dating.days[dated, 0]
    calendar = _calendar(days, by_day=dating.by_day)
    limits.check_cells(len(calendar), len(chosen.names), limits.MAX_SHEET_CELLS)
    slots = chosen.of_row[dated] * len(calendar) + np.searchsorted(calendar, days)
    counts = np.bincount(slots, minlength=len(chosen.names) * len(calendar))
    keys = pack(np.arange(len(chosen.names))[:, None], calendar).ravel()
    people = place_facts.populations(plan, chosen, np.arange(len(table)), asked)
    found = Found(
        chosen, "incident", {count: Tally(keys, counts.astype(float))}, table.notices, people
    )
    if dating.reported is None:
        return found
    history = histories.of_rows(keys[slots], dating.reported[dated])
    return replace(found, report_kind="added", histories={count: history})


def _without_strays(plan: Plan, asked: Asked) -> Plan:
    """The places share one calendar, so a stray date concerns them all."""
    far = strays.find(plan, asked)
    rows = np.isin(days := plan.dating.days[:, 0], far.days)
    if far.error and rows.any():
        raise far.error(int(rows.argmax()), int(days[rows.argmax()]))
    return plan.take(~rows)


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
    ends = every[to_dates(every) == month_ends(to_dates(every))]
    return ends if np.isin(days, ends).all() else np.union1d(every[::7], days)


def _doubt_repeats(table: Table) -> None:
    for title in filter(vocabulary.is_identifier, table.titles):
        if words(title) & vocabulary.PERSON or words(title) == {"id"}:
            groups, firsts = table.groups([title])
            again = (firsts[groups] != np.arange(len(table))) & (table.column(title) != EMPTY)
            if again.any():
                row = again.argmax()
                message = f"{quoted(title)} repeats in {again.sum()} rows, as on {table.at(row)} "
                message += f"after {table.at(firsts[groups[row]])}; every row was counted."
                table.warn("repeated_identifiers", message)

"""What each column of a table is for."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Ints, Mask
from service.formats.inputs.layout import (
    count_columns,
    date_columns,
    line_lists,
    place_columns,
    places,
    report_columns,
    reshaping,
    selection,
    side_columns,
)
from service.formats.inputs.layout.count_columns import Measure
from service.formats.inputs.layout.dating import Dating, date_across, date_rows
from service.formats.inputs.layout.header import dates_across, yearless_across
from service.formats.inputs.layout.places import Level
from service.formats.inputs.layout.report_columns import ReportColumn
from service.formats.inputs.layout.selection import Groups
from service.formats.inputs.result import Layout, Shape
from service.formats.inputs.settings import Asked, ReadError
from service.formats.inputs.sources import Source, recognise
from service.formats.inputs.table import Table, group
from service.formats.inputs.vocabulary import VERSION, count_of, is_derived, words
from service.formats.wording import listed, quoted
from service.series import Count


@dataclass(frozen=True)
class Plan:
    table: Table
    source: Source
    dating: Dating
    levels: list[Level]
    groups: Groups
    shape: Shape
    measures: tuple[Measure, ...] = ()
    indicator: str = ""
    report: ReportColumn | None = None
    revised: bool = False
    """Whether a place and date has several reports."""
    label: str = ""
    population: str = ""
    provisional: str = ""

    def take(self, rows: Ints | Mask) -> "Plan":
        return replace(self, table=self.table.take(rows), dating=self.dating.take(rows))

    def identity(self) -> list[Ints]:
        """The columns that should tell all rows apart."""
        titles = filter(None, [*self.levels[0], *self.groups.titles, self.indicator])
        return [*self.dating.by_row, *(self.table.column(t).astype(np.int64) for t in titles)]

    def layout(self, columns: list[str], counts: Collection[Count]) -> Layout:
        used = {
            "date_column": "" if self.dating.wide else ", ".join(self.dating.titles),
            "location_column": ", ".join(self.levels[0]),
            **{f"{m.count}_column": m.title for m in self.measures if m.count in counts},
            "report_column": self.report.title if self.report else "",
            "label_column": self.label,
            "population_column": self.population,
            "provisional_column": self.provisional,
        }
        return Layout(
            source=self.source.name,
            shape=self.shape,
            sheet=self.table.sheet,
            columns=columns,
            used={s: t for s, t in used.items() if t and (t in columns or self.shape != "wide")},
        )


def make_plan(table: Table, asked: Asked) -> Plan:
    for count, name in asked.count_columns.items():
        table.require_several(name, f"{count}_column")
    source = recognise(table, wide=bool(_across(table, asked)))
    table = selection.filter_rows(table, source, asked)
    if not (long := reshaping.lengthen(table, asked)):
        return _plan(table, source, asked)
    source = replace(source, date="", counts=())
    return replace(_plan(long.table, source, asked.model_copy(update=long.columns)), shape="wide")


def _across(table: Table, asked: Asked) -> list[str]:
    """The titles that are dates. Beside a column of dates, `S1` and `May` are no periods."""
    if asked.date_column or asked.line_list:
        return []
    if across := dates_across(table.titles):
        return across
    across = yearless_across(table.titles)
    return (
        [] if across and any(date_columns.holds_dates(table, t) for t in table.titles) else across
    )


def _plan(table: Table, source: Source, asked: Asked) -> Plan:
    if across := _across(table, asked):
        table, dating = date_across(table, across, source, asked)
    else:
        table, dating = date_rows(table, date_columns.choose(table, source, asked), source, asked)
    if not len(table):
        raise ReadError("empty_file", "The file has no rows of counts under its header.")
    report, reporting = report_columns.find(table, dating, source, asked)

    named = [*asked.named_columns, *asked.sum_over, asked.label_column or ""]
    taken = [table.find(name) or "" for name in named]
    usable = _without(table.titles, dating.titles, taken, [report.title] if report else [])
    population = side_columns.population(table, asked, usable)
    provisional = side_columns.provisional(table, asked, usable)
    usable = _without(usable, [population], list(filter(report_columns.is_delay, usable)))
    levels = places.find_levels(table, source, asked, usable)
    groups = selection.find_groups(table, source, asked, usable)
    free = _without(usable, groups.titles, *levels)
    counted = _without(free, [provisional])
    plan = Plan(table, source, dating, levels, groups, "wide" if across else "long")
    plan = replace(plan, report=report, population=population)
    if _is_line_list(plan, asked, counted):
        # Here a column of names holds patients, and not places.
        usable = _without(usable, [table.find("name") or ""])
        levels = places.find_levels(table, source, asked, usable, of_cases=True)
        plan = replace(plan, levels=levels, shape="line_list")
        if report and (report.certain or np.array_equal(reporting.days, dating.days)):
            plan = replace(plan, dating=reporting, revised=True)
        return _with_label(plan, asked, [])

    may_stack = not (across or levels[0] or asked.count_columns)
    if may_stack and (titles := place_columns.find(table, counted)):
        stacked, dating = place_columns.stack(table, dating, titles)
        reporting = reporting.take(np.tile(np.arange(len(table)), len(titles)))
        count = count_columns.assume_count(table, "the places' columns", asked.target)
        measure = Measure(count, None, "The count", [place_columns.VALUE])
        levels = [[place_columns.PLACE]]
        plan = Plan(stacked, source, dating, levels, groups, "wide", (measure,), report=report)
        free = _without(free, titles)
    else:
        plan = _with_measures(plan, asked, counted)
    free = _without(free, [plan.indicator], *(measure.columns for measure in plan.measures))
    plan = _with_reports(plan, reporting, _without(free, [provisional]))
    unused = [report.title] if report and not plan.report else []
    plan = _with_all_rows_apart(plan, [*free, *unused])
    return _with_label(replace(plan, provisional=provisional), asked, free)


def _with_reports(plan: Plan, reporting: Dating, others: list[str]) -> Plan:
    if not plan.report or reporting.reported is None:
        return plan
    identity = replace(plan, dating=replace(reporting, reported=None)).identity()
    rivals = [] if plan.report.certain else others
    if report_columns.tells_rows_apart(plan.table, reporting.reported, identity, rivals):
        return replace(plan, dating=reporting, revised=True)
    # With one report for each date, its day only serves `as_of`.
    alone = len(group(identity, len(plan.table))[1]) == len(plan.table)
    if (plan.report.certain or (alone and plan.report.plainly_titled)) and np.array_equal(
        reporting.days, plan.dating.days
    ):
        return replace(plan, dating=reporting)
    return replace(plan, report=None)


def _with_label(plan: Plan, asked: Asked, free: list[str]) -> Plan:
    """`location` may name a place by its label."""
    others = [*(level[0] for level in plan.levels[1:] if len(level) == 1), *free]
    label = side_columns.label(plan.table, plan.levels[0], plan.source, asked, others)
    new = [[label]] if label and [label] not in plan.levels else []
    return replace(plan, label=label, levels=[*plan.levels, *new])


def _without(titles: list[str], *others: list[str]) -> list[str]:
    taken = set().union(*others)
    return [title for title in titles if title not in taken]


def _is_line_list(plan: Plan, asked: Asked, free: list[str]) -> bool:
    if asked.line_list is not None:
        return asked.line_list
    if plan.dating.wide or plan.source.name or asked.count_columns or asked.mapping:
        return False
    if count_columns.percent_columns(plan.table, free) and not any(
        map(count_columns.is_identifier, plan.table.titles)
    ):
        return False
    numeric = count_columns.numeric_columns(plan.table, free)
    days, reports = plan.dating.days[:, 0], plan.report is not None
    return line_lists.is_line_list(plan.table, days, plan.levels[0], numeric, reports=reports)


def _with_measures(plan: Plan, asked: Asked, free: list[str]) -> Plan:
    table, source, target = plan.table, plan.source, asked.target
    indicator = count_columns.find_indicator(table, source, asked, free)
    numeric = [] if plan.dating.wide else count_columns.numeric_columns(table, free)
    if plan.dating.wide:
        found = [Measure("cases", None, "The count", plan.dating.titles)]
    else:
        found = _count_columns(plan, asked, numeric, free)
    untitled = plan.dating.wide or not (found[0].named or source.cases or count_of(found[0].title))
    if indicator and (untitled or len(found) == 1):
        values = count_columns.choose(table, found, asked.kind, target)[0]
        fallback = target if untitled else values.count
        found = count_columns.labelled_counts(table, indicator, values, asked, fallback)
    elif asked.mapping:
        raise ReadError(
            "unknown_element",
            f"`mapping` names {listed(list(asked.mapped))}, but no column has such labels.",
            "mapping",
        )
    elif untitled:
        what = "the table" if plan.dating.wide else listed([measure.title for measure in found])
        count = count_columns.assume_count(table, what, target)
        found = [replace(measure, count=count) for measure in found]
    found = [replace(measure, kind=measure.kind or source.kind) for measure in found]
    chosen = count_columns.choose(table, found, asked.kind, target)
    unread = _without(numeric, *(measure.columns for measure in found))
    if target and chosen[0].count != target and unread:
        raise count_columns.lacks_target(target, chosen, unread)
    return replace(plan, measures=tuple(chosen), indicator=indicator if chosen[0].labels else "")


def _count_columns(plan: Plan, asked: Asked, numeric: list[str], free: list[str]) -> list[Measure]:
    table = plan.table
    if found := count_columns.titled_counts(table, plan.source, asked, numeric):
        unknown = [t for t in numeric if not count_of(t) and not is_derived(t)]
        if unknown and not asked.target and not any(m.named or m.count == "cases" for m in found):
            message = f"{listed(unknown)} was not read. If it holds cases, set `cases_column`."
            table.warn("count_skipped", message, "info")
        return found
    shares = count_columns.percent_columns(table, free)
    if titles := count_columns.value_columns(table, plan.source, numeric, shares):
        return count_columns.untitled_counts(titles)
    raise count_columns.no_counts(table)


def _with_all_rows_apart(plan: Plan, free: list[str]) -> Plan:
    """A column that splits the rows of a date names the places, if nothing else does."""
    table = plan.table
    if not (splitting := selection.unexplained_split(table, plan.identity(), free)):
        return plan
    title = splitting[0]
    if words(title) & VERSION:
        raise selection.several_rows(table, title, plan.levels[0], "Versions do not add up. ")
    if plan.levels[0] or date_columns.holds_dates(table, title):
        raise selection.several_rows(table, title, plan.levels[0])
    # Read apart, the rows are never counted wrongly.
    message = f"Each value of {quoted(title)} was read as a place. `sum_over` can add them up."
    table.warn("location_assumed", message, "info")
    return _with_all_rows_apart(replace(plan, levels=[[title]]), splitting[1:])

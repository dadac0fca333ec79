"""What each column of a table is for."""

from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Ints, Mask
from service.formats.inputs.layout import (
    count_columns,
    line_lists,
    place_columns,
    places,
    selection,
)
from service.formats.inputs.layout.count_columns import Measure
from service.formats.inputs.layout.date_columns import Dating, date_across, date_rows, holds_dates
from service.formats.inputs.layout.header import dates_across
from service.formats.inputs.layout.places import Level
from service.formats.inputs.layout.selection import Groups
from service.formats.inputs.result import Layout, Shape
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.sources import Source, recognise
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import count_of, is_derived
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

    def take(self, rows: Ints | Mask) -> "Plan":
        return replace(self, table=self.table.take(rows), dating=self.dating.take(rows))

    def identity(self) -> list[Ints]:
        """The columns that should tell all rows apart."""
        titles = filter(None, [*self.levels[0], *self.groups.titles, self.indicator])
        return [*self.dating.by_row, *(self.table.column(t).astype(np.int64) for t in titles)]

    def layout(self, columns: list[str]) -> Layout:
        used = {
            "date_column": "" if self.dating.wide else ", ".join(self.dating.titles),
            "location_column": ", ".join(self.levels[0]),
            **{f"{m.count}_column": m.title for m in self.measures},
        }
        return Layout(
            source=self.source.name,
            shape=self.shape,
            sheet=self.table.sheet,
            columns=columns,
            used={s: t for s, t in used.items() if t and (t in columns or self.shape != "wide")},
        )


def make_plan(table: Table, settings: ReadSettings, target: Count | None) -> Plan:
    for count, name in settings.count_columns.items():
        table.require(name, f"{count}_column")
    across = [] if settings.date_column or settings.line_list else dates_across(table.titles)
    source = recognise(table, wide=bool(across))
    table = selection.filter_rows(table, source, settings)
    if across:
        table, dating = date_across(table, across, source, settings)
    else:
        table, dating = date_rows(table, source, settings)
    if not len(table):
        raise ReadError("empty_file", "The file has no rows of counts under its header.")

    named = [*settings.named_columns, *settings.sum_over, "as_of"]
    usable = _without(table.titles, dating.titles, [table.find(name) or "" for name in named])
    levels = places.find_levels(table, source, settings, usable)
    groups = selection.find_groups(table, source, settings, usable)
    free = _without(usable, groups.titles, *levels)
    plan = Plan(table, source, dating, levels, groups, "wide" if across else "long")
    if _is_line_list(plan, settings, free):
        # Here a column of names holds patients, and not places.
        people = [table.find("name") or ""]
        levels = places.find_levels(table, source, settings, _without(usable, people))
        return replace(plan, levels=levels, shape="line_list")

    may_stack = not (across or levels[0] or settings.count_columns)
    if may_stack and (titles := place_columns.find(table, free)):
        table, dating = place_columns.stack(table, dating, titles)
        count = count_columns.assume_count(table, "the places' columns", target)
        measure = Measure(count, None, "The count", [place_columns.VALUE])
        plan = Plan(table, source, dating, [[place_columns.PLACE]], groups, "wide", (measure,))
        free = _without(free, titles)
    else:
        plan = _with_measures(plan, settings, target, free)
    if settings.as_of or table.find("as_of"):
        plan = plan.take(selection.latest_versions(table, plan.identity(), settings))
    return _with_all_rows_apart(plan, _without(free, *(m.columns for m in plan.measures)))


def _without(titles: list[str], *others: list[str]) -> list[str]:
    taken = set().union(*others)
    return [title for title in titles if title not in taken]


def _is_line_list(plan: Plan, settings: ReadSettings, free: list[str]) -> bool:
    if settings.line_list is not None:
        return settings.line_list
    if plan.dating.wide or plan.source.name or settings.count_columns or settings.mapping:
        return False
    numeric = count_columns.numeric_columns(plan.table, free)
    return line_lists.is_line_list(plan.table, plan.dating.days[:, 0], plan.levels[0], numeric)


def _with_measures(
    plan: Plan, settings: ReadSettings, target: Count | None, free: list[str]
) -> Plan:
    table, source = plan.table, plan.source
    indicator = count_columns.find_indicator(table, source, settings, free)
    if plan.dating.wide:
        found = [Measure("cases", None, "The count", plan.dating.titles)]
    else:
        found = _count_columns(plan, settings, count_columns.numeric_columns(table, free))
    untitled = plan.dating.wide or not (found[0].named or count_of(found[0].title))
    if indicator and (untitled or len(found) == 1):
        values = count_columns.choose(table, found, settings.kind, target)[0]
        fallback = target if untitled else values.count
        found = count_columns.labelled_counts(table, indicator, values, settings, fallback)
    elif settings.mapping:
        raise ReadError(
            "unknown_element",
            f"`mapping` names {listed(list(settings.mapped))}, but no column has such labels.",
            "mapping",
        )
    elif untitled:
        what = "the table" if plan.dating.wide else listed([measure.title for measure in found])
        count = count_columns.assume_count(table, what, target)
        found = [replace(measure, count=count) for measure in found]
    found = [replace(measure, kind=measure.kind or source.kind) for measure in found]
    chosen = count_columns.choose(table, found, settings.kind, target)
    return replace(plan, measures=tuple(chosen), indicator=indicator if chosen[0].labels else "")


def _count_columns(plan: Plan, settings: ReadSettings, numeric: list[str]) -> list[Measure]:
    table = plan.table
    if found := count_columns.titled_counts(table, plan.source, settings, numeric):
        unknown = [t for t in numeric if not count_of(t) and not is_derived(t)]
        if unknown and not any(m.named or m.count == "cases" for m in found):
            message = f"{listed(unknown)} was not read. If it holds cases, set `cases_column`."
            table.warn("count_skipped", message)
        return found
    if found := count_columns.untitled_counts(
        count_columns.value_columns(table, plan.source, numeric)
    ):
        return found
    raise count_columns.no_counts(table)


def _with_all_rows_apart(plan: Plan, free: list[str]) -> Plan:
    """A column that splits the rows of a date names the places, if nothing else does."""
    table = plan.table
    candidates = [t for t in free if t != plan.indicator]
    if not (splitting := selection.unexplained_split(table, plan.identity(), candidates)):
        return plan
    if plan.levels[0] or holds_dates(table, splitting[0]):
        raise selection.several_rows(table, splitting[0])
    table.warn(
        "location_assumed",
        f"Each value of {quoted(splitting[0])} was read as a place. `sum_over` can add them up.",
    )
    return _with_all_rows_apart(replace(plan, levels=[splitting[:1]]), splitting[1:])

"""From a table to a plan: the dates, then the key that makes rows unique, then the measures."""

from dataclasses import replace

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.layout import (
    date_columns,
    indicators,
    line_lists,
    measures,
    place_columns,
    places,
    report_columns,
    reshaping,
    selection,
    side_columns,
    tags,
)
from service.formats.inputs.layout.dating import Dating, date_across, date_rows, trial_days
from service.formats.inputs.layout.header import dates_across, yearless_across
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.profile import keys
from service.formats.inputs.profile.columns import column_of, holds_dates
from service.formats.inputs.profile.courses import Courses
from service.formats.inputs.settings import Asked, Option, ReadError
from service.formats.inputs.sources import Source, recognise
from service.formats.inputs.table import Table
from service.formats.inputs.values import numbers
from service.formats.inputs.vocabulary import count_of, words
from service.formats.wording import listed, quoted


def make_plan(table: Table, asked: Asked) -> Plan:
    if asked.value_columns and (asked.count_columns or asked.mapping):
        detail = (
            "`value_columns` makes series of their own, so leave out the other counts' columns."
        )
        raise ReadError("invalid_request", detail, "value_columns")
    _named(table, asked)
    source = recognise(table, wide=bool(_across(table, asked)))
    whole = table
    rows = table.once(("where", *asked.where), lambda: selection.filter_rows(whole, asked))
    table = replace(rows, notices=table.notices, rivals=table.rivals)
    table = selection.without_deleted(table, source)
    if not (long := reshaping.lengthen(table, asked)):
        return _plan(table, source, asked)
    source = replace(source, date="", counts=())
    return replace(_plan(long.table, source, asked.model_copy(update=long.columns)), shape="wide")


def _named(table: Table, asked: Asked) -> list[str]:
    """The columns that settings give a role, other than those of dates and places."""
    named = {f"{count}_column": [name] for count, name in asked.count_columns.items()}
    named |= {
        s: getattr(asked, s) for s in ("value_columns", "indicator_columns", "by", "sum_over")
    }
    return [t for setting, names in named.items() for t in table.require_each(names, setting)]


def _across(table: Table, asked: Asked) -> list[str]:
    """The titles that are dates. Beside a column of dates, `S1` and `May` are no periods."""
    if asked.date_column or asked.line_list:
        return []
    if across := dates_across(table.titles):
        return across
    across = yearless_across(table.titles)
    return [] if across and any(holds_dates(table, title) for title in table.titles) else across


def _dated(table: Table, source: Source, asked: Asked) -> tuple[Table, Dating]:
    if across := _across(table, asked):
        table, dating = date_across(table, across, source, asked)
    else:
        table, dating = date_rows(table, date_columns.choose(table, source, asked), source, asked)
    if not len(table):
        raise ReadError("empty_file", "The file has no rows of counts under its header.")
    if not (start := "" if across else date_columns.start_of(table, dating.titles, asked)):
        return table, dating
    return table, replace(dating, starts=trial_days(table, [start], asked), start_title=start)


def _plan(table: Table, source: Source, asked: Asked) -> Plan:
    table, dating = _dated(table, source, asked)
    report, reporting = report_columns.find(table, dating, source, asked)
    taken = [
        *dating.titles,
        dating.start_title,
        *_named(table, asked),
        report.title if report else "",
    ]
    usable = [t for t in _without(table.titles, taken) if not report_columns.is_delay(t)]
    side = side_columns.find(table, asked, usable)
    usable = _without(usable, [side["population"], side["threshold"], side["label"]])
    by = table.require_each(asked.by, "by")
    levels = places.find_levels(table, source, asked, [*usable, *by])
    groups = selection.find_groups(table, source, asked, _without(usable, levels[0]))
    free = _without(usable, groups.titles, [side["provisional"]], *levels)
    indicator = indicators.find(table, source, asked, [*free, *_without(by, *levels)])
    plan = Plan(table, source, dating, levels, groups, "wide" if dating.wide else "long")
    plan = replace(plan, splits=_without(by, levels[0]), indicator=indicator, side=side)
    plan = replace(plan, report=report, signals=table.require_each(asked.indicator_columns, ""))
    free = _without(free, [indicator])

    keyed, key = _with_key(plan, reporting, [*free, *(t for level in levels[1:] for t in level)])
    free = _without(free, keyed.key)
    # With those that are named, each reading that is tried compares the same columns.
    named = table.require_each([*asked.count_columns.values(), *asked.value_columns], "")
    compared = [title for title in table.titles if title in named or title in free]
    numeric = [
        t for t in compared if column_of(table, t).nature == "numbers" and not holds_dates(table, t)
    ]
    shares = len(table.groups(levels[0], np.resize(dating.days[:, 0], len(table)))[1]) < len(table)
    numeric = [
        t for t in numeric if not vocabulary.describes_row(t) or (not shares and _swings(table, t))
    ]
    if dating.wide or source.counts or source.cases:
        numeric = []
    series = table.groups(keyed.key, *keyed.dating.runs())[0]
    courses = table.once(
        (Courses, *dating.titles, *keyed.key, *numeric),
        lambda: Courses(table, numeric, series, np.resize(dating.days[:, 0], len(table))),
    )
    found = measures.of_columns(table, courses, asked.target)
    if asked.line_list is None and not (dating.wide or source.name or _names_counts(asked)):
        of_cases = line_lists.is_line_list(table, found, key, shares_dates=shares)
    else:
        of_cases = bool(asked.line_list)
    if of_cases:
        return _as_line_list(plan, reporting, asked, usable)

    plan = keyed
    _refuse_versions(
        plan, key, [*free, *[report.title] * bool(report and not plan.report)] if report else free
    )
    may_stack = not (
        dating.wide or plan.levels[0] or key.added or indicator or _names_counts(asked)
    )
    if may_stack and (titles := place_columns.find(table, free, courses, found)):
        return _with_tags(_stacked(plan, titles, asked), asked, _without(free, titles))
    return _with_tags(_with_measures(plan, asked, found), asked, free)


def _swings(table: Table, title: str) -> bool:
    """Under the title `case`, numbers that rise and fall are counts, and identify nobody."""
    steps = np.diff(numbers.roughly(table.spell(table.column(title)[:200])))
    return len(words(title)) == 1 and bool(
        count_of(title) and min(np.sum(steps < 0), np.sum(steps > 0)) > 2
    )


def _without(titles: list[str], *others: list[str]) -> list[str]:
    taken = set().union(*others)
    return [title for title in titles if title not in taken]


def _names_counts(asked: Asked) -> bool:
    return bool(asked.count_columns or asked.value_columns or asked.mapping)


def _with_key(plan: Plan, reporting: Dating, free: list[str]) -> tuple[Plan, keys.Key]:
    """Reports are part of the key only where nothing else tells a date's rows apart as well."""
    table, report, reported = plan.table, plan.report, reporting.reported
    few_dates = plan.dating.wide or len(np.unique(plan.dating.days)) <= 2

    def may_be_key(title: str) -> bool:
        column = column_of(table, title)
        if holds_dates(table, title) or words(title) & vocabulary.VERSION or column.size < 2:
            return False
        if column.nature == "numbers":
            return column.whole and not (count_of(title) or vocabulary.is_value(title))
        if report and table.follows(title, [report.title]):
            return False
        return few_dates or not column.personal

    candidates = list(filter(may_be_key, _without(free, plan.key)))
    titled = [t for t in candidates if words(t) & vocabulary.DISEASE]
    known = [title for title in titled if tags.names_diseases(table, title)][:1]
    candidates, known = _without(candidates, known), [*plan.key, *known]
    key = keys.complete(table, plan.dating.by_row, known, candidates)
    if report and reported is not None:
        timed = keys.complete(table, reporting.by_row, known, candidates)
        alone = keys.complete(table, plan.dating.by_row, [*known, *timed.added], [])
        if timed.unique > (alone if report.certain else key).unique:
            plan, key = replace(plan, dating=reporting, revised=True), timed
        elif np.array_equal(reporting.days, plan.dating.days) and (
            report.certain or (key.unique == 1 and report.plainly_titled)
        ):
            plan = replace(plan, dating=reporting)  # Its days only serve `as_of`.
        else:
            plan = replace(plan, report=None)
    added = [*_without(known, plan.key), *key.added]
    order = sorted(added, key=lambda t: (column_of(table, t).groups, tags.names_diseases(table, t)))
    for title in order:
        plan = _with_role(plan, title, _without(free, added))
    return plan, key


def _with_role(plan: Plan, title: str, free: list[str]) -> Plan:
    """A column of the key holds measures, groups that add up, places, or some other tag."""
    table, (level, *others) = plan.table, plan.levels
    values = [t for t in free if column_of(table, t).nature == "numbers"]
    if not plan.indicator and len(values) == 1 and indicators.mixes_units(table, title, values[0]):
        return replace(plan, indicator=title)
    if level and column_of(table, title).groups:
        return replace(plan, groups=replace(plan.groups, strata=[*plan.groups.strata, title]))
    if (
        level
        and words(title) & (vocabulary.PLACE | vocabulary.NAME)
        and not words(title) & {"type"}
    ):
        return replace(plan, levels=[[*level, title], level, [title], *others])
    # Read apart, rows are never counted wrongly.
    if not tags.names_diseases(table, title):
        what = "series of its own" if level else "a place"
        message = f"Each value of {quoted(title)} was read as {what}. `sum_over` can add them up."
        rivals = [Option({"sum_over": [title]}, 1.5)] * bool(level)
        table.warn("tags_assumed" if level else "location_assumed", message, "info", rivals)
    return (
        replace(plan, splits=[*plan.splits, title])
        if level
        else replace(plan, levels=[[title], *others])
    )


def _refuse_versions(plan: Plan, key: keys.Key, free: list[str]) -> None:
    table = plan.table
    for title in free if key.unique <= 0.9 else ():
        if holds_dates(table, title) or words(title) & vocabulary.VERSION:
            apart = len(table.groups([*plan.key, title], *plan.dating.by_row)[1]) / len(table)
            if apart > 1.1 * key.unique:
                raise selection.several_rows(table, title)


def _as_line_list(plan: Plan, reporting: Dating, asked: Asked, usable: list[str]) -> Plan:
    """Here a column of names holds patients, and not places."""
    table = plan.table
    table.notices[:] = [
        n for n in table.notices if n["code"] not in ("tags_assumed", "location_assumed")
    ]
    table.rivals[:] = [one for one in table.rivals if "sum_over" not in one.settings]
    usable = _without([*usable, *plan.splits], [table.find("name") or ""])
    levels = places.find_levels(table, plan.source, asked, usable, of_cases=True)
    plan = replace(plan, levels=levels, shape="line_list", indicator="")
    if plan.report and (plan.report.certain or np.array_equal(reporting.days, plan.dating.days)):
        plan = replace(plan, dating=reporting, revised=True)
    texts = [t for t in _without(usable, plan.key) if not column_of(table, t).personal]
    apart = [t for t in texts if tags.names_diseases(table, t)]
    apart += [t for t in texts if not levels[0] and column_of(table, t).nature == "text"]
    table.rivals.extend(Option({"by": [t]}, 1) for t in apart[:4] if column_of(table, t).size > 2)
    return _with_tags(replace(plan, splits=_without(plan.splits, levels[0])), asked, [])


def _stacked(plan: Plan, titles: list[str], asked: Asked) -> Plan:
    """With the places' columns one below the other."""
    table, place, value = plan.table, place_columns.PLACE, place_columns.VALUE
    count = measures.assume_count(table, "the places' columns", asked.target)
    return replace(
        plan,
        table=reshaping.stack(table, {title: title for title in titles}, place, value),
        dating=plan.dating.take(np.tile(np.arange(len(table)), len(titles))),
        levels=[[place]],
        shape="wide",
        measures=(Measure(count, None, "The count", [value]),),
        side=plan.side | {"population": "", "threshold": ""},
    )


def _with_measures(plan: Plan, asked: Asked, found: list[Measure]) -> Plan:
    table, source, indicator = plan.table, plan.source, plan.indicator
    if titles := table.require_each(asked.value_columns, "value_columns"):
        every = {one.title: one for one in found}
        chosen = [every.get(t) or measures.candidate(t, [t], asked.target) for t in titles]
        plan = replace(plan, splits=[*plan.splits, *filter(None, [indicator])], indicator="")
        return replace(plan, measures=tuple(chosen), apart=True)
    if plan.dating.wide:
        found = [replace(measures.candidate("value", plan.dating.titles, None), title="The count")]
    elif not (found := [*measures.of_settings(table, source, asked), *found]):
        raise measures.no_counts(table)
    chosen = measures.choose(table, [replace(m, kind=m.kind or source.kind) for m in found], asked)
    main, apart = chosen[0], indicator in plan.splits
    if indicator and len(chosen) == 1:
        tagged, splits = bool(plan.splits), _without(plan.splits, [indicator])
        chosen, apart = indicators.labelled(
            table, indicator, main, asked, apart=apart, tagged=tagged
        )
        plan = replace(
            plan, splits=splits, apart=apart, indicator=indicator * bool(chosen[0].labels)
        )
        measures.mention_others(table, found, [main])
    elif asked.mapping:
        detail = f"`mapping` names {listed(list(asked.mapped))}, but no column has such labels."
        raise ReadError("unknown_element", detail, "mapping")
    else:
        measures.require_target(asked.target, found, chosen)
        measures.mention_others(table, found, chosen)
        varied = [indicator] if indicator and not apart and table.varies(indicator) else []
        plan = replace(plan, splits=[*plan.splits, *varied], indicator="")
    if not (
        main.titled or any(m.named or count_of(m.title) or m.count == "occupancy" for m in chosen)
    ):
        what = "the table" if plan.dating.wide else listed([one.title for one in chosen])
        count = measures.assume_count(table, what, asked.target)
        chosen = [replace(one, count=count) for one in chosen]
    return replace(plan, measures=tuple(chosen))


def _with_tags(plan: Plan, asked: Asked, free: list[str]) -> Plan:
    """`location` may name a place by its label, or name one of its parents."""
    table, level, by = plan.table, plan.levels[0], plan.table.require_each(asked.by, "by")
    others = [*(one[0] for one in plan.levels[1:] if len(one) == 1), *free]
    label = plan.side["label"] or side_columns.label(table, level, plan.source, asked, others)
    texts = [t for t in others if column_of(table, t).nature == "text" and t != label]
    above = tags.parents(table, level, texts) if level and not plan.source.name else []
    named = [[title] for title in (label, *above) if title and [title] not in plan.levels]
    unplaced = not label and not any(words(t) & (vocabulary.PLACE | vocabulary.NAME) for t in level)
    constant = tags.constant_names(table, texts) if unplaced and not plan.source.name else []
    titles = [*constant, *above, *level, *plan.splits]
    names = tags.tag_names(table, titles, indicators.find(table, Source(), asked, plan.splits), by)
    needed = plan.splits or plan.apart or by or tags.DISEASE in names.values()
    if place_columns.PLACE in names:
        names[place_columns.PLACE] = "location"
    names = names if needed or (asked.level_tags and (constant or above or level[1:])) else {}
    # A disease that each place has to itself needs no mention in the names.
    splits = [t for t in plan.splits if t in by or not table.follows(t, level)]
    side = plan.side | {"label": label}
    return replace(plan, levels=[*plan.levels, *named], splits=splits, tags=names, side=side)

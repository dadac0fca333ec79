"""Which columns, or which labels of an indicator column, hold the counts.

Each candidate has a weight: first from its title, then from how its values relate to the others.
"""

from dataclasses import dataclass, replace

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.profile.courses import Courses
from service.formats.inputs.settings import CLEAR, Asked, Option, ReadError, doubt
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table
from service.formats.inputs.values.numbers import are_percentages
from service.formats.inputs.vocabulary import count_of, is_derived, key, kind_of, subject_of, words
from service.formats.wording import listed, pasted, quoted
from service.series import COUNTS, STOCK, Count, Kind

_PLAIN, _COUNT, _VALUE, _ROLLED, _RATE, _WHOLE, _FRACTION, _OTHER = 15, 12, 9, 7, 5, 4, 3, 1
_DERIVED, _BOOKKEEPING = 3, 20
"""What is taken off for a column that is made from others, and for one that measures nothing."""
_MOST_TOGETHER = 40


@dataclass(frozen=True)
class Measure:
    count: Count
    kind: Kind | None
    title: str
    """The column's title, or the indicator's label."""
    columns: list[str]
    """The dates across a wide table. In a long one, several columns add up."""
    labels: tuple[str, ...] = ()
    """If given, only the rows with one of these in the indicator column are meant."""
    named: bool = False
    """Whether the user picked it."""
    new_counts: str = ""
    """For running totals, the column beside them that holds the same as new counts."""
    weight: float = _PLAIN
    subject: frozenset[str] = frozenset()
    """The same for new and total flu cases, but not for flu and RSV."""

    @property
    def titled(self) -> bool:
        """Whether it is known to be its count, and does not merely stand for it."""
        return self.weight > _VALUE


def candidate(title: str, columns: list[str], target: Count | None, said: str = "") -> Measure:
    """By its title alone, with what else the header `said` of it."""
    count, kind, weight = count_of(title) or count_of(said), kind_of(title), _WHOLE
    if is_stock(title):
        beds = words(title) & vocabulary.TAKEN and not words(title) & vocabulary.NOT_TAKEN
        count, weight = STOCK, _COUNT if beds and not vocabulary.scale_of(title) else _WHOLE
    elif not is_derived(title):
        plain = vocabulary.is_plain(title)
        weight = (_PLAIN if plain else _COUNT) if count else _VALUE if plain else _WHOLE
    elif vocabulary.scale_of(title):
        weight = _RATE
    elif count and vocabulary.window_of(title):
        weight = _RATE if vocabulary.is_mean(title) else _ROLLED
    else:
        weight = _FRACTION if count else _OTHER
    subject = subject_of(title)
    return Measure(count or target or "cases", kind, title, columns, weight=weight, subject=subject)


def is_stock(title: str, courses: Courses | None = None) -> bool:
    """Whether a column holds people at a moment, such as patients in hospital, and no events."""
    said = words(title)
    if kind_of(title) == "incident" or count_of(title) in ("deaths", "recovered"):
        return False
    admitted = said & vocabulary.COUNT["admissions"]
    if courses is None or title not in courses.values or (said & vocabulary.STOCK and not admitted):
        return bool(said & vocabulary.STOCK and not admitted)
    steps = courses.steps(title)
    falls, rises = -steps[steps < 0], steps[steps > 0]
    if len(falls) < max(2, 0.1 * len(rises)) or falls.sum() < 0.05 * rises.sum():
        return False
    if count_of(title) == "admissions" and vocabulary.may_be_plain_sum(title):
        return not (admitted and courses.behaviour(title) == "swings")
    # A stock counts the same patients again, so it moves less than counts of events do.
    level = np.nanmean(courses.values[title])
    smooth = np.mean(steps**2) < level or np.mean(np.abs(steps)) < 0.06 * level
    return bool(smooth and said & (vocabulary.IN_HOSPITAL | vocabulary.PATIENTS) and not admitted)


def of_columns(table: Table, courses: Courses, target: Count | None) -> list[Measure]:
    """Every column that could be forecast, the likeliest first."""
    relations, found = courses.relations, {}
    for title in courses.titles:
        one = candidate(title, [title], target, table.aliases.get(title, ""))
        weight, role = one.weight, courses.role(title)
        if one.count != STOCK and is_stock(title, courses):
            one, weight = replace(one, count=STOCK), _COUNT
        elif are_percentages(table.sample(title)):
            weight = _RATE
        elif weight == _WHOLE and not column_of(table, title).whole:
            weight = _FRACTION
        # A count may well be zero throughout, or never above one.
        if weight <= _VALUE and (role != "measure" or title in relations.copy_of):
            weight -= _BOOKKEEPING if weight < _VALUE or role == "measure" else 1
        elif weight < _VALUE and title in relations.made_from | relations.divides:
            weight -= _DERIVED
        if words(title) == {"total"} and "incident" not in map(kind_of, courses.titles):
            one = replace(one, kind=None)  # It is as often the sum of a row as a running total.
        found[title] = replace(one, weight=weight - (1 - column_of(table, title).filled) / 2)
    for total, new in relations.total_of.items():
        if not (found[total].titled or found[new].titled or kind_of(new)) and found[new].weight > 0:
            weight, subject = max(found[total].weight, found[new].weight), found[new].subject
            found[new] = replace(found[new], kind="incident", weight=weight)
            found[total] = replace(found[total], kind="cumulative", weight=weight, subject=subject)
    for total, new in relations.total_of.items():
        twins = [title for title, same in relations.total_of.items() if same == new]
        if (total != twins[0] or found[new].titled) and not found[total].titled:  # It adds nothing.
            found[total] = replace(found[total], weight=_OTHER)
    # Beside a column of values, a column of deaths that never moves only describes the rows.
    idle = [t for t, one in found.items() if one.titled and courses.role(t) == "steady"]
    valued = any(_VALUE - 1 < one.weight <= _VALUE for one in found.values())
    if valued and len(idle) == sum(one.titled for one in found.values()):
        found = {t: one for t, one in found.items() if t not in idle or one.count == target}
    return sorted(found.values(), key=lambda one: -one.weight)


def of_settings(table: Table, source: Source, asked: Asked) -> list[Measure]:
    """The columns that the user or the publisher ties to a count."""
    named = {c: table.require_several(n, f"{c}_column") for c, n in asked.count_columns.items()}
    found = [Measure(c, kind_of(t[0]), " + ".join(t), t, named=True) for c, t in named.items()]
    if parts := list(filter(None, map(table.find, source.cases))):
        found = found or [Measure("cases", None, " + ".join(parts), parts)]
        return [replace(measure, kind=source.kind) for measure in found]
    known = [title for title in table.titles if key(title) in source.counts]
    known = [t for t in known if column_of(table, t).nature != "empty"] or known
    return found + [candidate(title, [title], asked.target) for title in known]


def choose(table: Table, found: list[Measure], asked: Asked) -> list[Measure]:
    """One measure for each count, the main one first, and all of one kind where possible."""
    named = [one for one in found if one.named]
    taken = {title for one in named for title in one.columns}
    free = [m for m in found if m.count not in {n.count for n in named} and m.title not in taken]
    titled = named + [one for one in free if one.titled]
    titled = [m for m in titled if m.count != STOCK or m.named or not asked.occupancy_column]
    counts = [count for count in COUNTS if any(one.count == count for one in titled)]
    pools = [[one for one in titled if one.count == count] for count in counts]
    pools.sort(key=lambda pool: pool[0].count != asked.target)
    rest = [one for one in free if not one.titled]
    beds_first = counts == [STOCK] and (named or asked.target == STOCK)
    if not counts or (counts == [STOCK] and not beds_first and rest and rest[0].weight > _RATE):
        pools.insert(0, rest)
    pools = [
        _near_best([m for m in p if asked.kind in (None, m.kind or asked.kind)] or p) for p in pools
    ]

    def covered(kind: Kind | None) -> list[bool]:
        return [any(one.kind == kind for one in pool) for pool in pools]

    # Totals win a tie: they hold what came before the first row, and survive blank days.
    stated: list[Kind | None] = ["cumulative", "incident"]
    preference = [asked.kind, None] if asked.kind else []
    preference += [*sorted(stated, key=covered, reverse=True), None]
    chosen: list[Measure] = []
    for pool in pools:
        pool.sort(key=lambda one: (-round(one.weight), preference.index(one.kind)))
        best = min(pool, key=lambda one: preference.index(one.kind))
        rivals = [one for one in pool if one.kind == best.kind or one.subject != best.subject]
        if len(rivals) == 1:
            new = [one.title for one in pool if one.kind == "incident" and not one.labels]
            beside = new[0] if best.kind == "cumulative" and len(new) == 1 else ""
            chosen += [replace(best, new_counts=beside)] * all(
                m.count != best.count for m in chosen
            )
            continue
        setting = "mapping" if best.labels else f"{best.count}_column"
        titles = [one.title for one in rivals]
        detail = f"Any of {listed(titles)} could be the {best.count}. Set `{setting}` to one"
        if not chosen:
            detail += f", as in {pasted(setting, titles[0])}, or read several with `value_columns`."
            raise doubt("ambiguous_column", detail, setting, titles, options(found, rivals[0], []))
        table.warn(
            "count_skipped", f"{detail} to have it read.", "info" if best.count == STOCK else None
        )
    return chosen


def _near_best(pool: list[Measure]) -> list[Measure]:
    top = max(one.weight for one in pool)
    return [one for one in pool if one.weight > top - CLEAR + 0.5]


def options(found: list[Measure], main: Measure, read: list[Measure]) -> list[Option]:
    """Each of the other measures in place of the main one, and all of them together."""
    likely = [one for one in found if one.weight >= min(main.weight, _FRACTION - 0.5)]
    others = [one for one in likely if not any(_same(one, known) for known in read)]
    others.sort(key=lambda one: (one is not main, -round(one.weight), one.kind is None))

    def option(one: Measure) -> Option:
        settings: dict[str, str] = {f"{one.count}_column": one.title}
        settings |= {"target": one.count} if one.count != main.count else {}
        settings |= {"kind": one.kind} if one.kind and one.kind != kind_of(one.title) else {}
        return Option(settings, float(np.clip(main.weight - one.weight, 0, 9)) / 6)

    titles = [one.title for one in likely[:_MOST_TOGETHER]]
    together = [Option({"value_columns": titles})] if others and len(titles) > 1 else []
    each = [one for at, one in enumerate(others) if not any(_same(one, m) for m in others[:at])]
    return [*map(option, each[:1]), *together, *map(option, each[1:])]


def _same(one: Measure, other: Measure) -> bool:
    twins = (one.count, one.subject) == (other.count, other.subject) and one.kind != other.kind
    return one.title == other.title or twins


def mention_others(table: Table, found: list[Measure], chosen: list[Measure]) -> None:
    """No choice among several measures is made in silence."""
    main = chosen[0]
    others = [m for m in found if m.weight >= _WHOLE - 0.5 and not any(_same(m, c) for c in chosen)]
    others = [one for one in others if not (main.titled and is_derived(one.title))]
    if others and not any(one.named for one in chosen):
        message = f"{quoted(main.title)} was read, and not {listed([one.title for one in others])}."
        table.warn(
            "column_assumed",
            f"{message} `{main.count}_column` can name another, and `value_columns` several.",
            "info" if main.titled and main.count == "cases" else "warning",
            options([*chosen, *others], main, chosen),
        )
    if (
        main.named
        and main.count != STOCK
        and any(m.title == main.title for m in found if m.count == STOCK)
    ):
        message = f"{quoted(main.title)} seems to be how many there are on each date, and not new "
        table.warn("stock_as_count", f"{message}events. If so, name it with `{STOCK}_column`.")


def require_target(target: Count | None, found: list[Measure], chosen: list[Measure]) -> None:
    unread = [m for m in found if not any(_same(m, one) for one in chosen) or m.count == STOCK]
    if not target or chosen[0].count == target or not unread:
        return
    titles = [one.title for one in sorted(unread, key=lambda one: count_of(one.title) != target)]
    setting, other = f"{target}_column", chosen[0].count
    detail = f"No column was recognised as `{target}`. If one of {listed(titles)} holds them, name "
    detail += f"it with `{setting}`. Or set {pasted('target', other)}."
    answers = [Option({"target": other}), *(Option({setting: title}, 0.5) for title in titles)]
    raise doubt("missing_count", detail, setting, titles, answers)


def no_counts(table: Table) -> ReadError:
    examples = [
        f" {quoted(title)} has {quoted(sample[0])}, which is not a number."
        for title in table.titles
        if count_of(title) and (sample := table.sample(title))
        if column_of(table, title).nature == "text" and not words(title) & vocabulary.NAME
    ]
    examples += [f" {n['message']}" for n in table.notices if n["code"].startswith("formulas")]
    detail = f"None of the columns {listed(table.titles, 30)} holds counts.{''.join(examples[:1])} "
    detail += "Name one with `cases_column`, or set `line_list` if each row is one case."
    answers = [Option({"line_list": True})] * (not examples)
    error = ReadError("missing_count_column", detail, "cases_column", table.titles)
    error.options = answers
    return error


def assume_count(table: Table, what: str, target: Count | None) -> Count:
    if target:
        return target
    count = count_of(table.sheet or "") or "cases"
    message = f"The counts in {what} were read as {count}."
    table.warn("count_assumed", f"{message} If they are something else, set `target`.")
    return count

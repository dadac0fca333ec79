"""Which columns date a table's rows, and which gives the start of each row's period."""

import numpy as np

from service.arrays import Ints
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.dating import are_days, span_of, trial_days
from service.formats.inputs.profile import columns
from service.formats.inputs.profile.columns import column_of, holds_dates
from service.formats.inputs.settings import CLEAR, Option, ReadError, ReadSettings, doubt
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, group
from service.formats.inputs.values import years
from service.formats.inputs.values.dates import NO_DATE, lengths_of, to_dates
from service.formats.inputs.vocabulary import words
from service.formats.wording import listed, pasted, quoted

_MOST_COMPARED = 12
Parts = tuple[str, ...]
"""One column, or a year's column and those that go with it."""


def tells_of_report(title: str) -> bool:
    said = words(title)
    return bool(said & (vocabulary.REPORT | vocabulary.VERSION) and not said & vocabulary.ONSET)


def without_year(table: Table) -> list[str]:
    """The columns of weeks, months or days that lack their year."""
    titled = [t for t in table.titles if words(t) & (vocabulary.TIME | {"se"})]
    return [title for title in titled if years.lack_year(table.sample(title), title)]


def choose(table: Table, source: Source, settings: ReadSettings) -> list[str]:
    if settings.date_column:
        title, *more = table.require_several(settings.date_column, "date_column")
        if more:
            return _in_order(table, [title, *more])
        in_parts = _titled_parts(table)
        return in_parts if title in in_parts and not holds_dates(table, title) else [title]
    if known := table.find(source.date):
        return [known]
    if len(candidates := _candidates(table, settings)) == 1:
        return list(candidates[0])
    days = {parts: trial_days(table, parts, settings) for parts in candidates}
    costs = {parts: _cost(table, parts, days) for parts in candidates}
    best, *others = sorted(costs, key=costs.__getitem__)
    # The same periods in other words are no alternative.
    others = [
        one for one in others if costs[one] < costs[best] + 4 and _differ(table, days, one, best)
    ]
    titles = [", ".join(one) for one in (best, *others)]
    options = [
        Option({"date_column": title}, (costs[one] - costs[best]) / 2)
        for title, one in zip(titles, (best, *others), strict=True)
    ]
    if others and costs[others[0]] < costs[best] + CLEAR:
        detail = f"The columns {listed(titles)} all hold dates. Set `date_column` to one, as in "
        detail += f"{pasted('date_column', titles[0])}."
        raise doubt("ambiguous_column", detail, "date_column", titles, options)
    if others:
        message = f"Of {listed(titles)}, the dates were taken from {quoted(titles[0])}."
        table.warn(
            "column_assumed", f"{message} `date_column` can name another.", None, options[1:]
        )
    return list(best)


def start_of(table: Table, titles: list[str], settings: ReadSettings) -> str:
    """The column that gives the first day of each period whose last day these give."""
    dated = [t for t in table.titles if t not in titles and holds_dates(table, t)][:_MOST_COMPARED]
    ends = trial_days(table, titles, settings) if dated else None
    return next(
        (
            t
            for t in dated
            if ends is not None and _starts(t, trial_days(table, [t], settings), titles[0], ends)
        ),
        "",
    )


def _candidates(table: Table, settings: ReadSettings) -> list[Parts]:
    """Dates that are spelled or titled as such. Bare numbers are looked at only without those."""
    free = [t for t in table.titles if t not in map(table.find, [settings.report_column or ""])]
    dated = [title for title in free if holds_dates(table, title)]
    found: list[Parts] = [(title,) for title in dated[:_MOST_COMPARED]]
    if in_parts := _titled_parts(table):
        found.append(tuple(in_parts))
    if not any(table.varies(parts[-1]) for parts in found):
        free = [t for t in free if not vocabulary.count_of(t) and column_of(table, t).whole]
        bare = [t for t in free if columns.is_calendar(sorted(filter(None, table.labels(t))))]
        more = bare[:1] or columns.parts_of_dates(table, free) or without_year(table)[:1]
        found += [tuple(more)] if more and (not found or table.varies(more[-1])) else []
    titled = [title for title in table.titles if words(title) & vocabulary.DATE]
    if found or len(titled) == 1:
        return list(dict.fromkeys(found or [tuple(titled)]))
    raise ReadError(
        "missing_date_column",
        f"None of the columns {listed(table.titles, 30)} holds dates with a year, such as "
        "2020-03-01, 2020-W10 or 2020-03. Add one, or name it with `date_column`, which also takes "
        "a year's column and a week's, with a comma between.",
        "date_column",
        table.titles,
    )


def _cost(table: Table, parts: Parts, every: dict[Parts, Ints]) -> float:
    title, days, sample = parts[0], every[parts], table.sample(parts[0])
    said, by_day = words(title), len(parts) == 3 or are_days(sample)
    size, others = table.combinations(*parts), {p: d for p, d in every.items() if p != parts}
    finer = [p for p in others if table.combinations(*p) >= 1.5 * size]
    plain = bool(said) and said <= vocabulary.DATE - {"onset"}
    evidence = {
        # One date for all rows is the export's stamp.
        "stamp": (12, len(table) > 2 and size == 1),
        "version": (12, vocabulary.key(title) == "asof"),
        "other": (8, said & vocabulary.OTHER_DATE or (said & vocabulary.VERSION and finer)),
        "report": (8, any(_reports_late(title, days, p[0], d) for p, d in others.items())),
        "start": (8, any(_starts(title, days, p[0], d) for p, d in others.items())),
        "coarse": (4, not plain and any(table.follows(parts[-1], p) for p in finer)),
        "period": (3, not by_day),
        "plain": (-2, plain),
        "first day": (2, said & vocabulary.START),
        "range": (-2, span_of(sample)),
        "parts": (1, len(parts) > 1),
    }
    empty = 1 - min(column_of(table, one).filled for one in parts[-1:])
    return sum(weight for weight, holds in evidence.values() if holds) + 5 * empty


def _differ(table: Table, days: dict[Parts, Ints], *pair: Parts) -> bool:
    one, other = (days[parts] for parts in pair)
    both = (one > NO_DATE) & (other > NO_DATE)
    by_day = all(len(parts) == 3 or are_days(table.sample(parts[0])) for parts in pair)
    return bool((one != other).any() and (by_day or not both.all() or np.ptp(one - other) > 3))


def _starts(title: str, first: Ints, end_title: str, last: Ints) -> bool:
    """Whether rows run over whole weeks, months or years, or from a few starts to many ends."""
    both = (first > NO_DATE) & (last > NO_DATE)
    if both.mean() < 0.8 or tells_of_report(title) or tells_of_report(end_title):
        return False
    pairs = group([first[both], last[both]], int(both.sum()))[1]
    first, last = first[both][pairs], last[both][pairs]
    titled = bool(words(title) & vocabulary.START)
    regular = lengths_of(first, last) > (0 if titled else 1)
    starts = np.unique(first[~regular])
    new_year = (to_dates(starts + 6) - to_dates(starts + 6).astype("M8[Y]")).astype(np.int64) < 14
    running = (
        (titled or new_year.all())
        and 2 * np.sum(np.diff(starts) < 28) < len(starts)
        and 2 * len(starts) <= np.sum(~regular)
    )
    return bool(np.mean((regular | bool(running)) & (first <= last)) >= 0.9)


def _reports_late(title: str, reported: Ints, event: str, days: Ints) -> bool:
    """Whether a date has reports on several of this column's days, and a day on several dates."""
    if not tells_of_report(title):
        return False
    both = (days > NO_DATE) & (reported > NO_DATE)
    own, later = days[both], reported[both]
    crossed = len(group([own, later], len(own))[1]) > max(map(len, map(np.unique, (own, later))))
    follows = np.sign(later - own).sum() > 0 or words(event) & vocabulary.ONSET
    return bool(crossed and follows and np.mean(days > NO_DATE) >= 0.8)


def _titled_parts(table: Table) -> list[str]:
    """The year's column and those of the month and day, of the week, or of the month alone."""

    def titled(names: frozenset[str]) -> str | None:
        fitting = (t for t in table.titles if words(t) & names and not vocabulary.count_of(t))
        # A count may be titled "this week", but a part of a date takes few values.
        few = (t for t in fitting if column_of(table, t).size <= 250 and not holds_dates(table, t))
        return min(few, key=len, default=None)

    year, month, day = titled(vocabulary.YEAR), titled(vocabulary.MONTH), titled(vocabulary.DAY)
    week = titled(vocabulary.WEEK)
    if not week and (short := titled(vocabulary.EPI_WEEK | {"sem", "ew"})):
        week = short if years.lack_year(table.sample(short), "week") and not month else None
    for parts in ([year, month, day], [year, week], [year, month]):
        if len(found := list(dict.fromkeys(filter(None, parts)))) == len(parts):
            return found
    return []


def _in_order(table: Table, titles: list[str]) -> list[str]:
    """Named columns as year, month and day, or as year and week."""

    def size(title: str) -> int:
        numbers = [int(text[:9]) for text in table.sample(title) if text.isdecimal()]
        largest = max(numbers, default=0)
        return 0 if largest > 1000 else 2 if words(title) & vocabulary.DAY or largest > 12 else 1

    ordered = sorted(titles, key=size)
    if len(titles) > 3 or size(ordered[0]):
        raise ReadError(
            "invalid_date",
            f"`date_column` names {listed(titles)}. Several columns must be a year with a week, "
            "with a month, or with a month and a day.",
            "date_column",
            table.titles,
        )
    return ordered

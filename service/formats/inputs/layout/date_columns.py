"""Which columns date a table's rows."""

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.layout.dating import are_days, span_of, trial_days
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, group
from service.formats.inputs.values import date_spellings, years
from service.formats.inputs.values.dates import NO_DATE
from service.formats.inputs.values.numbers import is_missing
from service.formats.inputs.vocabulary import words
from service.formats.wording import listed, pasted, quoted
from service.notices import Severity

_MOST_COMPARED = 12


def holds_dates(table: Table, title: str) -> bool:
    """Bare numbers such as 43891 or 202010 count as dates only under a title that says so."""
    said = words(title)
    titled = said & vocabulary.TIME and not (vocabulary.count_of(title) and len(said) > 3)
    titled = titled or said <= {"issue", "asof", "version"}
    numbered_weeks = said & vocabulary.EPI_WEEK

    def reads(text: str) -> bool:
        if not (spelled := date_spellings.parse(text)):
            return False
        weeks = numbered_weeks and spelled.form == "year_and_number"
        return bool(titled or weeks or date_spellings.is_date(text))

    sample = [text for text in table.sample(title) if not is_missing(text)]
    return 0 < 2 * sum(map(reads, sample)) >= len(sample)


def tells_of_report(title: str) -> bool:
    said = words(title)
    return bool(said & (vocabulary.REPORT | vocabulary.VERSION) and not said & vocabulary.ONSET)


def without_year(table: Table) -> list[str]:
    """The columns of weeks, months or days that lack their year."""
    titled = [t for t in table.titles if words(t) & (vocabulary.TIME | {"se"})]
    return [title for title in titled if years.lack_year(table.sample(title), title)]


def choose(table: Table, source: Source, settings: ReadSettings) -> list[str]:
    """One column, or a year's column and those that go with it."""
    in_parts = _date_parts(table)
    if settings.date_column:
        title, *more = table.require_several(settings.date_column, "date_column")
        if more:
            return _in_order(table, [title, *more])
        return in_parts if title in in_parts and not holds_dates(table, title) else [title]
    if known := table.find(source.date):
        return [known]
    reports = table.find(settings.report_column or "")
    dated = [title for title in table.titles if title != reports and holds_dates(table, title)]
    likely = [title for title in dated if not words(title) & vocabulary.OTHER_DATE]
    undated = [] if dated and table.varies(dated[0]) else without_year(table)
    # One date for all rows is the export's stamp, if anything else tells the rows apart in time.
    if len(table) > 2 and any(map(table.varies, [*likely, *in_parts, *undated])):
        likely = list(filter(table.varies, likely))
    # So is a version that takes fewer values than another date.
    most = max(map(table.combinations, likely), default=0) if len(likely) > 1 else 0
    likely = [
        t for t in likely if not (words(t) & vocabulary.VERSION and table.combinations(t) < most)
    ]
    events = [[title] for title in likely[:_MOST_COMPARED]] + [in_parts] * bool(in_parts)
    likely = [title for title in likely if not _reports_late(table, title, events, settings)]
    if not likely and in_parts:
        return in_parts
    if candidates := likely or undated[:1] or dated:
        return [_best(table, candidates, settings)]
    titled = [title for title in table.titles if words(title) & vocabulary.DATE]
    if len(titled) == 1:
        return titled
    raise ReadError(
        "missing_date_column",
        f"None of the columns {listed(table.titles, 30)} holds dates with a year, such as "
        "2020-03-01, 2020-W10 or 2020-03. Add one, or name it with `date_column`, which also takes "
        "a year's column and a week's, with a comma between.",
        "date_column",
        table.titles,
    )


def _reports_late(
    table: Table, title: str, events: list[list[str]], settings: ReadSettings
) -> bool:
    """Whether a date has reports on several of this column's days, and a day on several dates."""
    others = [event for event in events if title not in event]
    if not others or not tells_of_report(title):
        return False
    reported = trial_days(table, [title], settings)
    for event in others:
        days = trial_days(table, event, settings)
        both = (days != NO_DATE) & (reported != NO_DATE)
        own, later = days[both], reported[both]
        pairs = len(group([own, later], len(own))[1])
        crossed = pairs > max(len(np.unique(own)), len(np.unique(later)))
        follows = np.sign(later - own).sum() > 0 or words(event[0]) & vocabulary.ONSET
        if crossed and follows and np.mean(days != NO_DATE) >= 0.8:
            return True
    return False


def _best(table: Table, candidates: list[str], settings: ReadSettings) -> str:
    if len(candidates) == 1:
        return candidates[0]

    def rank(title: str) -> tuple[bool, ...]:
        said, sample = words(title), table.sample(title)
        plain = said <= vocabulary.DATE - {"onset"}
        return are_days(sample), plain, not said & vocabulary.START, span_of(sample) > 0

    ranks = {title: rank(title) for title in candidates}
    best, *rivals = [title for title in candidates if ranks[title] == max(ranks.values())]
    days = {title: trial_days(table, [title], settings) for title in candidates}
    if any((days[rival] != days[best]).any() for rival in rivals):
        raise ReadError(
            "ambiguous_column",
            f"The columns {listed([best, *rivals])} all hold dates. Set `date_column` to one, as "
            f"in {pasted('date_column', best)}.",
            "date_column",
            [best, *rivals],
        )
    # The same periods in other words, or the weeks that hold them, are no real alternative.
    other = any(ranks[t][0] and np.ptp(days[t] - days[best]) > 3 for t in candidates)
    message = f"Of {listed(candidates)}, the dates were taken from {quoted(best)}."
    severity: Severity = "warning" if other else "info"
    table.warn("column_assumed", f"{message} `date_column` can name another.", severity)
    return best


def _date_parts(table: Table) -> list[str]:
    """The year's column and those of the month and day, of the week, or of the month alone."""

    def titled(names: frozenset[str]) -> str | None:
        fitting = (t for t in table.titles if words(t) & names and not vocabulary.count_of(t))
        return min(fitting, key=len, default=None)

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

"""Tables whose header runs through delays, versions, years or weeks, turned into long ones."""

import re
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Mask
from service.formats.inputs import limits, vocabulary
from service.formats.inputs.layout import date_columns
from service.formats.inputs.layout.dating import trial_days
from service.formats.inputs.layout.header import dates_across, yearless_across
from service.formats.inputs.profile.columns import holds_dates
from service.formats.inputs.settings import Asked
from service.formats.inputs.table import Table
from service.formats.inputs.values import date_spellings
from service.formats.inputs.values.numbers import is_missing, is_numeric
from service.formats.inputs.vocabulary import count_of, fold, is_value, words

_VALUE, _DATES = "value", "dates in the header"
_NUMBERED = re.compile(r"(\D*?)([>≥]?=?) ?\+?([0-9]{1,3})\+?(\D*)")
_STEPS = {"days": {"day", "days", "tag", "dia", "jour"}, "weeks": {"w", "wk", "week", "weeks"}}
_AROUND_A_DELAY = vocabulary.VALUE | {"d", "t", "j", "x"} | _STEPS["days"] | _STEPS["weeks"]


@dataclass(frozen=True)
class Long:
    table: Table
    columns: dict[str, str]
    """Settings that name the columns which were made."""


def lengthen(table: Table, asked: Asked) -> Long | None:
    if asked.count_columns or asked.value_columns or asked.line_list:
        return None
    return (
        _by_delay(table, asked) or _by_report(table, asked) or _by_year(table) or _by_period(table)
    )


def stack(table: Table, labels: dict[str, str], title: str, values: str) -> Table:
    """These columns one below the other under `values`, with their labels under `title`."""
    kept = [one for one in table.titles if one not in labels and one not in (title, values)]
    limits.check_cells(len(table) * len(labels), len(kept) + 2)
    rows = np.tile(np.arange(len(table)), len(labels))
    names = np.repeat(np.arange(len(labels), dtype=np.int32) + len(table.texts), len(table))
    stacked = replace(table, cells=table.block(kept)).take(rows)
    cells = np.column_stack([stacked.cells, names, table.block(list(labels)).T.ravel()])
    texts = [*table.texts, *labels.values()]
    return replace(stacked, cells=cells, texts=texts, titles=[*kept, title, values])


def _stack_counts(table: Table, labels: dict[str, str], title: str, values: str = _VALUE) -> Table:
    """The same without the other counts, which are the rows' totals."""
    totals = {t for t in table.titles if (is_value(t) or count_of(t)) and t not in labels}
    kept = [t for t in table.titles if t not in totals or not is_numeric(table.sample(t))]
    return stack(replace(table, cells=table.block(kept), titles=kept), labels, title, values)


def _filled(table: Table, title: str) -> Mask:
    return ~table.test(table.column(title), lambda text: is_missing(text) or text == "-")


def _only_filled(table: Table) -> Table:
    filled = _filled(table, table.titles[-1])
    return table.take(filled) if filled.any() else table


def _dated_columns(table: Table, across: list[str]) -> list[str]:
    taken = set(across)
    return [t for t in table.titles if t not in taken and holds_dates(table, t)]


def _by_delay(table: Table, asked: Asked) -> Long | None:
    """A reporting triangle: `date,d0,d1,d2` or `date,value_0w,value_1w,value_>1w`."""
    runs: dict[tuple[str, str], dict[str, int]] = {}
    for title in table.titles:
        if match := _NUMBERED.fullmatch(fold(title)):
            delay = int(match[3]) + (match[2] == ">")
            runs.setdefault((match[1].strip(), match[4]), {})[title] = delay
    for (stem, tail), delays in runs.items():
        said, numbers = words(f"{stem} {tail}"), list(delays.values())
        plain = {word for word in said if not count_of(word)} <= _AROUND_A_DELAY
        even = len(set(np.diff(numbers))) == 1 and numbers[0] <= 1 and numbers[1] > numbers[0]
        if not (even and _dated_columns(table, [*delays])):
            continue
        # Each longer delay has been seen only up to an earlier date.
        days = trial_days(table, _dated_columns(table, [*delays])[:1], asked)
        ends = np.diff([days[_filled(table, title)].max(initial=0) for title in delays])
        staircase = ends.max() <= 0 and np.mean(ends < 0) >= 0.8
        stepped = plain and numbers[0] == 0 and said - vocabulary.VALUE and not count_of(stem)
        if said & vocabulary.DELAY or (len(numbers) > 2 and (staircase or stepped)):
            units = [unit for unit, names in _STEPS.items() if said & names]
            title = " ".join(["delay", *(units[:1] or ["days"] * (tail == "d"))])
            labels = {one: str(delay) for one, delay in delays.items()}
            long = _stack_counts(table, labels, title, count_of(f"{stem} {tail}") or _VALUE)
            return Long(_only_filled(long), {"report_column": title})
    return None


def _by_report(table: Table, asked: Asked) -> Long | None:
    """Dates both across and down. Those with counts after them are the events."""
    if not (across := dates_across(table.titles)):
        return None
    dated = [title for title in _dated_columns(table, across) if table.varies(title)]
    taken = {*across, *dated}
    others = [t for t in table.titles if t not in taken]
    if not dated or table.combinations(*(t for t in others if not is_value(t))) == len(table):
        return None
    down = dated[0]
    long = _stack_counts(table, {title: title for title in across}, _DATES)
    ahead = np.sign(trial_days(long, [_DATES], asked) - trial_days(long, [down], asked))
    filled = _filled(long, _VALUE)
    counted = filled & ~long.test(long.column(_VALUE), "0".__eq__)
    if ahead[counted].sum() > 0 and not date_columns.tells_of_report(down):
        return Long(_only_filled(long), {"date_column": down, "report_column": _DATES})
    return Long(long.take(filled | (ahead <= 0)), {"date_column": _DATES, "report_column": down})


def _by_year(table: Table) -> Long | None:
    """`week,2022,2023,2024`."""
    years = [title for title in table.titles if re.fullmatch(r"(?:18|19|20)\d\d", title)]
    if len(years) < 2 or not (periods := date_columns.without_year(table)):
        return None
    long = _stack_counts(table, {year: year for year in years}, "year")
    return Long(_only_filled(long), {"date_column": f"year, {periods[0]}"})


def _by_period(table: Table) -> Long | None:
    """`year,Jan,Feb,Mar` or `year,Week 1,Week 2,Week 3`."""
    years = [t for t in table.titles if words(t) & vocabulary.YEAR and len(words(t)) <= 2]
    if not years or not (across := yearless_across(table.titles)) or _dated_columns(table, across):
        return None
    title = "month" if date_spellings.month_number(across[0]) else "week"
    long = _stack_counts(table, {one: one for one in across}, title)
    return Long(_only_filled(long), {"date_column": f"{years[0]}, {title}"})

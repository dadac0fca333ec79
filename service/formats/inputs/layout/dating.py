"""The day of each row or column, and which rows are not data at all."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Ints, Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.settings import Option, ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, fill_down, group
from service.formats.inputs.values import date_spellings, years
from service.formats.inputs.values.dates import (
    NO_DATE,
    NO_WEEK,
    DateCells,
    from_dates,
    iso,
    lengths_of,
    long_period,
    period_of,
    to_dates,
    to_days,
)
from service.formats.inputs.values.numbers import is_number
from service.formats.inputs.vocabulary import words
from service.formats.wording import listed, quoted
from service.notices import Severity
from service.series import calendar


@dataclass(frozen=True)
class Dating:
    titles: list[str]
    """The columns that the dates come from: the header's own dates if the table is wide."""
    days: Ints
    """Rows × 1, or 1 × titles if the table is wide."""
    wide: bool = False
    by_day: bool = True
    """Whether the file names days, and not weeks or months."""
    span: int = 0
    """The days in each period, if the file gives both its ends."""
    starts: Ints | None = None
    """The first day that each row's count covers, if the file says."""
    start_title: str = ""
    reported: Ints | None = None
    """The day on which each row was reported, if the file says."""

    @property
    def by_row(self) -> list[Ints]:
        """What tells rows apart in time."""
        own = None if self.wide else self.days[:, 0]
        return [days for days in (own, self.starts, self.reported) if days is not None]

    def runs(self) -> list[Ints]:
        """What tells weeks from months, and one year's running totals from the next one's."""
        if self.starts is None:
            return []
        lengths = lengths_of(self.starts, self.days[:, 0])
        return [np.where(lengths, lengths, self.starts)]

    def take(self, rows: Ints | Mask) -> "Dating":
        starts, reported = (None if d is None else d[rows] for d in (self.starts, self.reported))
        days = self.days if self.wide else self.days[rows]
        return replace(self, days=days, starts=starts, reported=reported)

    def first_days(self) -> Ints:
        """The first day of each row's period."""
        days = self.days[:, 0]
        return from_dates(calendar.period_starts(to_dates(days), period_of(days)))


def date_across(
    table: Table, titles: list[str], source: Source, settings: ReadSettings
) -> tuple[Table, Dating]:
    """A wide table: one column for each date."""
    first, last = table.titles.index(titles[0]), table.titles.index(titles[-1])
    # A repeated date was numbered like any repeated title, and a mistyped one must not be missed.
    given = set(titles)
    titles = [
        title
        for at, title in enumerate(table.titles)
        if title in given or _is_among_dates(title, first <= at <= last)
    ]
    texts = [title.partition(" #")[0] for title in titles]
    days = to_days(DateCells(table, source, "", texts, lambda _: "the header"), settings)
    if not days.all():
        raise ReadError(
            "invalid_date", f"{quoted(texts[days.argmin()])} in the header is not a date. Mend it."
        )
    _refuse_years(days)
    block = table.block(titles)
    doubtful = np.flatnonzero(~table.test(block[:, -1], is_number))
    notes = np.zeros(len(table), dtype=bool)
    notes[doubtful] = ~table.test(block[doubtful], is_number).any(axis=1)
    table = table.skip(notes, "notes or rows without counts", _doubt(table, notes))
    return table, Dating(titles, days[None, :], wide=True, span=span_of(texts))


def date_rows(
    table: Table, titles: list[str], source: Source, settings: ReadSettings
) -> tuple[Table, Dating]:
    """A long table, without its notes and totals. Other rows that lack a date get `NO_DATE`."""
    days = read_days(table, titles, source, settings)
    if (odd := days == NO_WEEK).any():
        table, days = table.skip(odd, "week 53 of a year that has none"), days[~odd]
    sample = table.sample(titles[0])
    by_day = len(titles) == 3 or are_days(sample)
    if by_day and _are_week_starts(titles[0], days):
        days, by_day = np.where(days == NO_DATE, NO_DATE, days + 6), False
        message = f"{quoted(titles[0])} gives each week's first day; weeks are dated by their last."
        table.warn("weeks_dated_by_end", message)
    if not days.any():
        raise invalid_date(table, titles, 0)
    _refuse_years(days)

    undated = np.flatnonzero(days == NO_DATE)
    cells = table.cells[undated]
    has_number = table.test(cells, is_number).any(axis=1)
    is_total = table.test(cells, vocabulary.is_total).any(axis=1)
    date_like = table.test(table.block(titles)[undated, -1], re.compile(r"\d\S*\d").match)
    below = undated > np.flatnonzero(days)[-1]
    _refuse_second_table(table.take(undated[~below & ~has_number]), titles[0])
    skipped = np.zeros(len(table), dtype=bool)
    skipped[undated] = ~date_like & (~has_number | is_total | below)
    dating = Dating(titles, days[~skipped, None], by_day=by_day, span=span_of(sample))
    return table.skip(skipped, "notes, totals or undated", _doubt(table, skipped)), dating


def _refuse_years(days: Ints) -> None:
    if (
        len(each := np.unique(days[days > NO_DATE])) > 3
        and len({iso(d)[5:] for d in each[:50]}) == 1
    ):
        raise long_period(quoted(iso(each[0])))


def _doubt(table: Table, skipped: Mask) -> Severity:
    """No count is lost with a row that has no number, or that is a total."""
    cells = table.cells[skipped]
    counted = table.test(cells, is_number).any(axis=1)
    return (
        "warning"
        if (counted & ~table.test(cells, vocabulary.is_total).any(axis=1)).any()
        else "info"
    )


def _refuse_second_table(notes: Table, date_title: str) -> None:
    """Under another header, the columns hold other things."""
    headers = np.flatnonzero(notes.test(notes.column(date_title), date_title.__eq__))
    for row in headers.tolist():
        pairs = zip(notes.row(row), notes.titles, strict=True)
        if any(vocabulary.key(cell) != vocabulary.key(title) for cell, title in pairs if cell):
            raise ReadError(
                "several_tables",
                f"Another table starts on {notes.at(row)}. Put each in a file or sheet of its own.",
            )


def read_days(table: Table, titles: list[str], source: Source, settings: ReadSettings) -> Ints:
    """Each row's day from one column, or from a year column and those that go with it."""
    columns = [table.column(title) for title in titles]
    if len(columns) > 1:
        columns[0] = fill_down(columns[0])
    groups, firsts = group(columns, len(table))
    texts = table.spell(columns[0][firsts])
    if len(columns) > 1:
        weekly = len(titles) == 2 and _are_weeks(table, titles[1], settings)
        parts = zip(*(table.spell(column[firsts]) for column in columns), strict=True)
        texts = [_join_parts(*cells, weekly=weekly) for cells in parts]
    cells = DateCells(table, source, " ".join(titles), texts, lambda at: table.at(firsts[at]))
    return to_days(cells, settings)[groups]


def trial_days(table: Table, titles: Sequence[str], settings: ReadSettings) -> Ints:
    """The same for columns that may not be used: with no warning, and no date if unreadable."""
    for order in (settings.date_order, "dmy"):
        with suppress(ReadError):
            tried = settings.model_copy(update={"date_order": order})
            return read_days(table.quiet(), list(titles), Source(), tried).clip(NO_DATE)
    return np.full(len(table), NO_DATE)


def invalid_date(table: Table, titles: list[str], row: int) -> ReadError:
    text = " ".join(table.spell(table.block(titles)[row])).strip()
    cause = f"is {quoted(text)}, which is not a date" if text else "is empty"
    return ReadError(
        "invalid_date",
        f"{listed(titles)} on {table.at(row)} {cause}. Write it with its year, as in 2020-03-01, "
        "2020-W10 or 2020-03, or check `date_column` and `date_order`.",
        "date_column",
        table.titles,
    )


def are_days(sample: list[str]) -> bool:
    texts = (date_spellings.with_year(text, years.FULLEST_YEAR) or text for text in sample)
    first = next(filter(None, map(date_spellings.parse, texts)), None)
    return first is not None and first.form in ("day", "unordered", "serial") and not first.span


def span_of(sample: list[str]) -> int:
    spans = [spelled.span for text in sample[:20] if (spelled := date_spellings.parse(text))]
    return int(np.median(spans or [0]))


def _are_week_starts(title: str, days: Ints) -> bool:
    """The title says that a period starts, and the dates that it is a week."""
    said, steps = words(title), np.diff(np.unique(days[days != NO_DATE]))
    if not said & vocabulary.START:
        return False
    if said & (vocabulary.WEEK | vocabulary.EPI_WEEK):
        return not len(steps) or bool(np.median(steps) >= 7)
    return len(steps) >= 2 and not said & vocabulary.ONSET and period_of(days) == "week"


def _are_weeks(table: Table, title: str, settings: ReadSettings) -> bool:
    """Whether the numbers that go with a year are weeks, and not months."""
    said = words(title)
    if said & (vocabulary.WEEK | vocabulary.EPI_WEEK | vocabulary.MONTH):
        return bool(said & (vocabulary.WEEK | vocabulary.EPI_WEEK))
    labels = table.labels(title)
    if not any(label.isdecimal() for label in labels):
        return not any(map(date_spellings.month_number, labels))
    if settings.week_system or any(label.isdecimal() and int(label[:9]) > 12 for label in labels):
        return True
    message = f"{quoted(title)} was read as months. If these are weeks, set `week_system`."
    table.warn("column_assumed", message, rivals=[Option({"week_system": "iso"}, 1)])
    return False


def _join_parts(year: str, middle: str, day: str = "", *, weekly: bool) -> str:
    if weekly:
        return f"{year}w{re.sub(r'^[A-Za-z ._-]+(?=[0-9])', '', middle)}"
    return f"{year}-{date_spellings.month_number(middle) or middle}-{day}".removesuffix("-")


def _is_among_dates(title: str, between_dates: bool) -> bool:
    if between_dates and title[0].isdigit():
        return True
    return date_spellings.parse(title.partition(" #")[0]) is not None

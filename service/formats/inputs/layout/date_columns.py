"""Which columns date a table's rows, and which rows are not data at all."""

import re
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Ints, Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, fill_down, group
from service.formats.inputs.values import date_spellings
from service.formats.inputs.values.dates import NO_DATE, DateCells, to_days
from service.formats.inputs.values.numbers import is_missing, is_number
from service.formats.inputs.vocabulary import words
from service.formats.wording import listed, quoted


@dataclass(frozen=True)
class Dating:
    titles: list[str]
    """The columns that the dates come from: the header's own dates if the table is wide."""
    days: Ints
    """Rows × 1, or 1 × titles if the table is wide."""
    wide: bool = False
    by_day: bool = True
    """Whether the file names days, and not weeks or months."""

    @property
    def by_row(self) -> list[Ints]:
        """What tells rows apart in time."""
        return [] if self.wide else [self.days[:, 0]]

    def take(self, rows: Ints | Mask) -> "Dating":
        return self if self.wide else replace(self, days=self.days[rows])


def date_across(
    table: Table, titles: list[str], source: Source, settings: ReadSettings
) -> tuple[Table, Dating]:
    """A wide table: one column for each date."""
    first, last = table.titles.index(titles[0]), table.titles.index(titles[-1])
    # A repeated date was numbered like any repeated title, and a mistyped one must not be missed.
    titles = [t for at, t in enumerate(table.titles) if _is_among_dates(t, first <= at <= last)]
    texts = [title.partition(" #")[0] for title in titles]
    days = to_days(DateCells(table, source, "", texts, lambda _: "the header"), settings)
    if not days.all():
        raise ReadError(
            "invalid_date", f"{quoted(texts[days.argmin()])} in the header is not a date. Mend it."
        )
    block = table.block(titles)
    doubtful = np.flatnonzero(~table.test(block[:, -1], is_number))
    notes = np.zeros(len(table), dtype=bool)
    notes[doubtful] = ~table.test(block[doubtful], is_number).any(axis=1)
    table = table.skip(notes, "notes or rows without counts")
    return table, Dating(titles, days[None, :], wide=True)


def date_rows(table: Table, source: Source, settings: ReadSettings) -> tuple[Table, Dating]:
    """A long table, without its notes and totals. Other rows that lack a date get `NO_DATE`."""
    titles = _date_columns(table, source, settings)
    days = read_days(table, titles, source, settings)
    said = words(titles[0])
    by_day = len(titles) == 3 or _are_days(table.sample(titles[0]))
    if said & vocabulary.WEEK and said & vocabulary.START and by_day:
        days, by_day = np.where(days == NO_DATE, NO_DATE, days + 6), False
        message = f"{quoted(titles[0])} gives each week's first day; weeks are dated by their last."
        table.warn("weeks_dated_by_end", message)
    if not days.any():
        raise invalid_date(table, titles, 0)

    undated = np.flatnonzero(days == NO_DATE)
    cells = table.cells[undated]
    has_number = table.test(cells, is_number).any(axis=1)
    is_total = table.test(cells, vocabulary.is_total).any(axis=1)
    date_like = table.test(table.block(titles)[undated, -1], re.compile(r"\d\S*\d").match)
    below = undated > np.flatnonzero(days)[-1]
    _refuse_second_table(table.take(undated[~below & ~has_number]), titles[0])
    skipped = np.zeros(len(table), dtype=bool)
    skipped[undated] = ~date_like & (~has_number | is_total | below)
    dating = Dating(titles, days[~skipped, None], by_day=by_day)
    return table.skip(skipped, "notes, totals or undated"), dating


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
        weekly = bool(words(titles[1]) & vocabulary.WEEK)
        parts = zip(*(table.spell(column[firsts]) for column in columns), strict=True)
        texts = [_join_parts(*cells, weekly=weekly) for cells in parts]
    cells = DateCells(table, source, " ".join(titles), texts, lambda at: table.at(firsts[at]))
    return to_days(cells, settings)[groups]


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


def holds_dates(table: Table, title: str) -> bool:
    """Bare numbers such as 43891 or 202010 count as dates only under a title that says so."""
    said = words(title)
    titled = said & vocabulary.TIME and not (vocabulary.count_of(title) and len(said) > 3)
    reads = date_spellings.parse if titled else date_spellings.is_date
    sample = [text for text in table.sample(title) if not is_missing(text)]
    return 0 < 2 * sum(bool(reads(text)) for text in sample) >= len(sample)


def _date_columns(table: Table, source: Source, settings: ReadSettings) -> list[str]:
    if settings.date_column:
        title = table.require(settings.date_column, "date_column")
        in_parts = _date_parts(table)
        return in_parts if title in in_parts and not holds_dates(table, title) else [title]
    if known := table.find(source.date):
        return [known]
    dated = [title for title in table.titles if holds_dates(table, title)]
    likely = [t for t in dated if not words(t) & vocabulary.OTHER_DATE and t != table.find("as_of")]
    if not likely and (in_parts := _date_parts(table)):
        return in_parts
    if candidates := likely or dated:
        return [_best(table, candidates)]
    titled = [title for title in table.titles if words(title) & vocabulary.DATE]
    if len(titled) == 1:
        return titled
    raise ReadError(
        "missing_date_column",
        f"None of the columns {listed(table.titles, 30)} holds dates with a year, such as "
        "2020-03-01, 2020-W10 or 2020-03. Add one, or name it with `date_column`.",
        "date_column",
        table.titles,
    )


def _best(table: Table, candidates: list[str]) -> str:
    def rank(title: str) -> tuple[bool, bool, bool]:
        said = words(title)
        return (
            _are_days(table.sample(title)),
            said <= vocabulary.DATE - {"onset"},
            not said & vocabulary.START,
        )

    ranks = {title: rank(title) for title in candidates}
    best, *rivals = [title for title in candidates if ranks[title] == max(ranks.values())]
    if any((table.column(rival) != table.column(best)).any() for rival in rivals):
        raise ReadError(
            "ambiguous_column",
            f"The columns {listed([best, *rivals])} all hold dates. Set `date_column` to one.",
            "date_column",
            [best, *rivals],
        )
    if len(candidates) > 1:
        message = f"Of {listed(candidates)}, the dates were taken from {quoted(best)}."
        table.warn("column_assumed", f"{message} `date_column` can name another.")
    return best


def _are_days(sample: list[str]) -> bool:
    forms = [spelled.form for text in sample if (spelled := date_spellings.parse(text))]
    return bool(forms) and forms[0] in ("day", "unordered", "serial")


def _date_parts(table: Table) -> list[str]:
    """The year's column and those of the month and day, of the week, or of the month alone."""

    def titled(names: frozenset[str]) -> str | None:
        fitting = (t for t in table.titles if words(t) & names and not vocabulary.count_of(t))
        return min(fitting, key=len, default=None)

    year, month, day = titled(vocabulary.YEAR), titled(vocabulary.MONTH), titled(vocabulary.DAY)
    for parts in ([year, month, day], [year, titled(vocabulary.WEEK)], [year, month]):
        if len(found := list(dict.fromkeys(filter(None, parts)))) == len(parts):
            return found
    return []


def _join_parts(year: str, middle: str, day: str = "", *, weekly: bool) -> str:
    if weekly:
        return f"{year}-W{re.sub(r'^[A-Za-z ]+(?=[0-9])', '', middle)}"
    return f"{year}-{date_spellings.month_number(middle) or middle}-{day}".removesuffix("-")


def _is_among_dates(title: str, between_dates: bool) -> bool:
    if between_dates and title[0].isdigit():
        return True
    return date_spellings.parse(title.partition(" #")[0]) is not None

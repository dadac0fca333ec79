"""What each column holds, taken by itself."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.table import EMPTY, Table, distinct
from service.formats.inputs.values import ages, date_spellings, numbers

Nature = Literal["empty", "dates", "numbers", "text"]
YES = frozenset("true t yes y 1 1.0 x * p oui si sim ja wahr vrai".split())  # noqa: SIM905
NO = frozenset("false f no n 0 0.0 non nao nein nee falsch faux".split())  # noqa: SIM905
_FEW_LABELS = 200


@dataclass(frozen=True)
class Column:
    nature: Nature
    size: int
    """How many different cells it has."""
    filled: float
    whole: bool
    """Whether it holds numbers without fractions."""
    serial: bool
    """Whether it numbers the rows."""
    flag: bool
    """Whether it says yes or no."""
    groups: bool
    """Whether its labels are bands of ages, or sexes."""
    personal: bool
    """Whether its cells hardly repeat, as patients' names do not. No message lists those."""


def column_of(table: Table, title: str) -> Column:
    return table.once((title, Column), lambda: _look(table, title))


def _look(table: Table, title: str) -> Column:
    codes = distinct(cells := table.column(title))
    sample = [text for text in table.sample(title) if not numbers.is_missing(text)]
    nature: Nature = "text" if sample else "empty"
    if 0 < 2 * sum(map(date_spellings.is_date, sample)) >= len(sample):
        nature = "dates"
    elif numbers.is_numeric(sample) or numbers.are_percentages(sample):
        nature = "numbers"
    labels = table.spell(codes) if len(codes) <= _FEW_LABELS else []
    labels = [vocabulary.fold(text) for text in labels if not numbers.is_missing(text)]
    bands = [band for text in labels if (band := ages.parse(text)) and band.low < band.high]
    sexes = vocabulary.SEX.intersection(labels)
    filled = np.count_nonzero(cells != EMPTY)
    steps = np.abs(np.diff(numbers.roughly(table.spell(cells[:50]))))
    return Column(
        nature=nature,
        size=len(codes),
        filled=filled / len(cells) * len(sample) / max(len(table.sample(title)), 1),
        whole=nature == "numbers" and not np.any(numbers.roughly(sample) % 1 > 0),
        serial=len(codes) == len(cells) > 6 and bool(np.mean(steps == 1) >= 0.9),
        flag=bool(labels) and set(labels) <= YES | NO,
        groups=nature == "text" and 1 < max(len(bands), len(sexes)) >= 0.6 * len(labels),
        personal=bool(2 * np.count_nonzero(codes) > filled),
    )


def holds_dates(table: Table, title: str) -> bool:
    """Bare numbers such as 43891 or 202010 count as dates only under a title that says so."""
    if (nature := column_of(table, title).nature) != "numbers":
        return nature == "dates"
    said = vocabulary.words(title)
    titled = said & vocabulary.TIME and not (vocabulary.count_of(title) and len(said) > 3)
    titled = titled or said <= {"issue", "asof", "version"}
    if not (titled or said & vocabulary.EPI_WEEK):
        return False
    forms = [one.form for one in map(date_spellings.parse, table.sample(title)) if one]
    return 2 * (len(forms) if titled else forms.count("year_and_number")) >= len(
        table.sample(title)
    )


def is_calendar(texts: list[str]) -> bool:
    """Whether bare numbers are dates, such as 43891, 20200301 or 202010, by their even steps."""
    if len(texts) < 3 or not all(text.isdecimal() and date_spellings.parse(text) for text in texts):
        return False
    steps = np.abs(np.diff([int(text) for text in texts]))
    return bool(min(map(len, texts)) >= 8 or max(np.mean(steps == 1), np.mean(steps == 7)) >= 0.7)


def parts_of_dates(table: Table, titles: list[str]) -> list[str]:
    """A column of years, and those that count through each as months and days, or weeks, do."""

    def within(low: int, high: int) -> list[str]:
        few = [t for t in titles if (c := column_of(table, t)).whole and c.size <= high - low + 2]
        values = {title: numbers.roughly(table.labels(title)) for title in few}
        return [t for t, own in values.items() if not np.any((own < low) | (own > high))]

    def counts_through(parts: list[str]) -> bool:
        groups, firsts = table.groups(parts)
        values = np.array([numbers.roughly(table.spell(table.column(t)[firsts])) for t in parts])
        steps, rows = np.diff(values[-1, np.lexsort(values[::-1])]), np.bincount(groups)
        # Small counts also take every value, but some far more often than others.
        return len(steps) >= 4 and np.mean(steps == 1) >= 0.8 and rows.max() <= 3 * np.median(rows)

    tried: list[list[str]] = []
    for year in within(1900, 2100)[:2]:
        days = [title for title in within(1, 31)[:6] if column_of(table, title).size >= 28]
        tried += [[year, month, day] for month in within(1, 12)[:4] for day in days]
        tried += sorted(
            ([year, title] for title in within(1, 53)[:6]), key=lambda t: -table.combinations(*t)
        )
    return next(filter(counts_through, tried), [])

"""Weeks, months and days that are written without their year."""

import re
from collections.abc import Sequence

import numpy as np

from service.arrays import Ints
from service.formats.inputs import vocabulary
from service.formats.inputs.settings import ReadError, doubt
from service.formats.inputs.table import Table
from service.formats.inputs.values import date_spellings
from service.formats.wording import pasted

FULLEST_YEAR = 2020
"""It has a 29 February, and a week 53 in either system."""

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def with_year(text: str, title: str, year: int) -> str | None:
    """A bare number is a week or a month only under a title that says so."""
    if not (text.isdecimal() and len(text) <= 2):
        return date_spellings.with_year(text, year)
    said = vocabulary.words(title)
    if said & vocabulary.MONTH:
        return f"{year}-{text}"
    return f"{year}-W{text}" if said & (vocabulary.WEEK | vocabulary.EPI_WEEK) else None


def lack_year(texts: Sequence[str], title: str) -> bool:
    lacking = sum(bool(with_year(text, title, FULLEST_YEAR)) for text in texts[:400])
    return 2 * lacking > len(texts[:400])


def years_on(days: Ints) -> Ints:
    """For days of one year in the file's order, how often the year has turned, as after week 52."""
    dated = np.flatnonzero(days)
    steps = np.diff(days[dated], prepend=days[dated][:1])
    forwards = 1 if np.sign((steps + 183) % 366 - 183).sum() >= 0 else -1
    turns = np.cumsum(forwards * steps < -300) * forwards
    later = np.zeros_like(days)
    later[dated] = turns - turns.min(initial=0)
    return later


def missing(table: Table, example: str) -> ReadError:
    named = list(dict.fromkeys(_YEAR.findall(f"{table.preamble} {table.sheet or ''}")))
    hint = f" The title suggests {pasted('year', named[0])}." if named else ""
    detail = f"{example} has no year. Set `year` to that of the first date.{hint}"
    return doubt("missing_year", detail, "year", named)

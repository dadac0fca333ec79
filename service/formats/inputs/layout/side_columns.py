"""Columns that tell about places and rows: labels, populations and flags of provisional rows."""

import re

from service.arrays import Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.profile.columns import NO, YES, column_of, holds_dates
from service.formats.inputs.settings import NONE, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table
from service.formats.inputs.values.numbers import is_missing
from service.formats.inputs.vocabulary import fold, words

_CODE = re.compile(r"[A-Z]{1,3}|[A-Z]{2}-[A-Z]+|\S*\d\S*|(?=.*[a-z][A-Z])[A-Za-z]{11}")
_AROUND_A_POPULATION = (
    vocabulary.PLACE
    | vocabulary.FILLER
    | vocabulary.VALUE
    | {"total", "data", "size", "resident", "est", "estimate", "estimated"}
)
_STATUS = words(
    "status statut estatus situacao stato flag note notes quality remark remarks comment"
)


def find(table: Table, settings: ReadSettings, free: list[str]) -> dict[str, str]:
    """By role. A label is looked for only later, once the places are known."""
    named = {r: getattr(settings, f"{r}_column") or NONE for r in ("label", "threshold")}
    found = {role: table.optional(name, f"{role}_column") for role, name in named.items()}
    found["population"] = _population(table, settings, free)
    return found | {"provisional": _provisional(table, settings, free)}


def _population(table: Table, settings: ReadSettings, free: list[str]) -> str:
    if settings.population_column:
        return table.optional(settings.population_column, "population_column")
    for title in free:
        # A year may stand beside it, but not a scale, as in `pop_1000`.
        said = {word for word in words(title) if not re.fullmatch(r"(?:19|20)\d\d", word)}
        plain = (
            said & vocabulary.POPULATION and said <= vocabulary.POPULATION | _AROUND_A_POPULATION
        )
        if plain and column_of(table, title).nature == "numbers":
            return title
    return ""


def label(
    table: Table, level: list[str], source: Source, settings: ReadSettings, free: list[str]
) -> str:
    """The column with one name for each place, where the places are codes or have no name."""
    if settings.label_column:
        return ""
    if level and (known := table.find(source.label)) and known not in level:
        return known
    if len(level) > 1 or (level and not _are_codes(table.sample(level[0]))):
        return ""
    places, telling = table.combinations(*level), vocabulary.NAME | vocabulary.PLACE

    def names_them(title: str) -> bool:
        sample = [text for text in table.sample(title) if not is_missing(text)]
        if not sample or _are_codes(sample) or holds_dates(table, title):
            return False
        said = words(title)
        # Any constant column goes with a single place, so there only the title can tell.
        plain = said & telling and said <= telling | {"type"}
        distinct = column_of(table, title).size >= 0.8 * places
        return bool(places > 1 or plain) and distinct and table.follows(title, level)

    def rank(title: str) -> tuple[bool, bool]:
        return "type" in words(title), not words(title) & telling

    return next(filter(names_them, sorted([t for t in free if t not in level], key=rank)[:50]), "")


def _provisional(table: Table, settings: ReadSettings, free: list[str]) -> str:
    if settings.provisional_column:
        return table.optional(settings.provisional_column, "provisional_column")
    for title in free:
        said = words(title)
        titled = said & (vocabulary.PROVISIONAL | vocabulary.FINAL) or {"delay", "period"} <= said
        if not (titled or said & _STATUS) or vocabulary.count_of(title):
            continue
        labels = [fold(text) for text in table.labels(title) if not is_missing(text)]
        if (titled and set(labels) <= YES | NO) or any(map(_says_provisional, labels[:50])):
            return title
    return ""


def flagged(table: Table, title: str) -> Mask:
    """The rows that the column marks as not final."""
    said = words(title)
    inverted = said & vocabulary.FINAL and not said & (vocabulary.PROVISIONAL | {"not", "non"})
    marks = NO if inverted else YES
    return table.test(
        table.column(title), lambda text: fold(text) in marks or _says_provisional(text)
    )


def _says_provisional(text: str) -> bool:
    said = words(text)
    return bool(
        said & vocabulary.PROVISIONAL or (said & vocabulary.FINAL and said & {"not", "non"})
    )


def _are_codes(sample: list[str]) -> bool:
    names = set(sample)
    return 2 * sum(bool(_CODE.fullmatch(name)) for name in names) > len(names)

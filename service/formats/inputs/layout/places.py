"""Which rows belong to which place, and which places `location` asks for."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs import limits, vocabulary
from service.formats.inputs.layout import spellings
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.settings import ReadError, ReadSettings, doubt
from service.formats.inputs.sources import Source
from service.formats.inputs.table import EMPTY, Codes, Table, fill_down, group
from service.formats.inputs.vocabulary import key, words
from service.formats.wording import listed, pasted, quoted

_MOST_LEVELS = 12

Level = list[str]
"""The columns that together name a place."""


@dataclass(frozen=True)
class Places:
    names: list[str]
    of_row: Ints

    def take(self, rows: Ints | Mask) -> "Places":
        used, of_row = np.unique(self.of_row[rows], return_inverse=True)
        return Places([self.names[at] for at in used.tolist()], of_row)


def find_levels(
    table: Table, source: Source, settings: ReadSettings, free: list[str], *, of_cases: bool = False
) -> list[Level]:
    """The level that names each series, then the others that `location` may name."""
    if settings.location_column:
        return [table.require_several(settings.location_column, "location_column")]
    summed = set(table.require_each(settings.sum_over, "sum_over"))
    # A place's code is added up with its name.
    summed |= {t for t in free if summed and _goes_with(table, t, summed)}
    if source.places:
        found = [[table.find(column) for column in level.split("+")] for level in source.places]
        levels = [list(filter(None, level)) for level in found if all(level)]
        return [level for level in levels if not summed & set(level)] or [[]]

    titles = [t for t in free if t not in summed and _names_places(table, t)][:_MOST_LEVELS]
    names = [title for title in titles if not _is_code(table, title)]
    own: Level = []
    joined = _one_level(table, names or titles, settings) if of_cases else names or titles
    picked = {table.find(condition.partition("=")[0]) for condition in settings.where}
    for title in sorted(joined, key=lambda t: (-column_of(table, t).size, t not in picked)):
        if not own or table.combinations(*own, title) > table.combinations(*own):
            own.append(title)
    return [own, *([title] for title in titles if [title] != own)]


def _goes_with(table: Table, title: str, others: set[str]) -> bool:
    twins = (table.follows(title, [one]) and table.follows(one, [title]) for one in others)
    return column_of(table, title).size > 1 and any(twins)


def _one_level(table: Table, titles: list[str], settings: ReadSettings) -> list[str]:
    """Of a line list's columns of places, those that say where every case is counted."""
    here = [title for title in titles if not words(title) & vocabulary.ELSEWHERE] or titles
    full = [title for title in here if np.mean(table.column(title) != EMPTY) >= 0.95]
    kept = full or sorted(here, key=lambda title: -np.count_nonzero(table.column(title)))[:1]
    for one, other in combinations(kept, 2):
        alike = words(one) & words(other) & vocabulary.PLACE
        finest = max(table.combinations(one), table.combinations(other))
        if alike and table.combinations(one, other) > finest:
            raise doubt(
                "ambiguous_column",
                f"{quoted(one)} and {quoted(other)} put the cases in different places. Set "
                f"`location_column` to one, as in {pasted('location_column', one)}.",
                "location_column",
                here,
            )
    if kept != titles and not settings.location:
        message = f"Of {listed(titles)}, the places were taken from {listed(kept)}."
        table.warn("location_assumed", f"{message} `location_column` can name another.")
    return kept


def group_rows(
    table: Table, level: Level, days: Ints | None = None, *, of_cases: bool = False
) -> Places:
    """With each row's day, spellings of a name are one place only if they share no date."""
    columns = [table.column(title) for title in level]
    filled = columns[0][columns[0] != EMPTY] if len(columns) == 1 and not of_cases else None
    if filled is not None and _named_once_each(filled, table):
        columns = [fill_down(columns[0])]
        message = f"Empty cells of {quoted(level[0])} were read as the place above them"
        table.warn("places_filled_down", f"{message}, such as {quoted(table.texts[filled[0]])}.")
    groups, firsts = group(columns, len(table))
    spelled = [table.spell(column[firsts]) for column in columns]
    names = [", ".join(filter(None, parts)) for parts in zip(*spelled, strict=True)] or [""]
    if len(names) > 1 and "" in names:
        unnamed = np.flatnonzero(groups == names.index(""))
        if table.test(table.cells[unnamed], vocabulary.is_total).any(axis=1).all():
            names[names.index("")] = "Total"
    return Places(*spellings.merge(table, names, groups, days))


def select(
    table: Table,
    levels: list[Level],
    own: Places,
    wanted: list[str],
    sizes: Floats | None = None,
    *,
    of_cases: bool = False,
    may_lack: bool = False,
) -> tuple[Ints, Places]:
    """The rows to read and their places. A row counts twice if its county and state are wanted.

    `sizes` is the sum of each place's counts.
    """
    if not wanted:
        return _without_totals(table, own, sizes)
    if not levels[0]:
        labels = [key(label) for level in levels[1:] for label in table.labels(level[0])]
        if list(map(key, wanted)) != labels:
            check_unnamed(table, wanted)
        return np.arange(len(table)), Places(wanted[:1], own.of_row)
    indexes = [_Index(own)]
    others = iter(levels[1:])
    chosen: dict[str, Ints] = {}
    for name in wanted:
        while (found := _look_up(indexes, name)) is None and (level := next(others, None)):
            indexes.append(_Index(group_rows(table, level, of_cases=of_cases)))
        if found is None and not may_lack:
            raise unknown_location(name, [n for i in indexes for n in i.places.names], own.names)
        chosen.update([found] if found else [])
    lengths = [len(rows) for rows in chosen.values()]
    places = Places(list(chosen), np.repeat(np.arange(len(chosen)), lengths))
    return np.concatenate([own.of_row[:0], *chosen.values()]), places


def check_unnamed(table: Table, wanted: list[str]) -> None:
    """A file of one unnamed place takes its name from `location`."""
    detail = f"No column of places was found among {listed(table.titles, 30)}"
    if len(wanted) > 1:
        raise ReadError(
            "missing_location_column",
            f"{detail}. Name it with `location_column`.",
            "location_column",
            table.titles,
        )
    table.warn("location_assumed", f"{detail}, so all rows were read as {quoted(wanted[0])}.")


def unknown_location(name: str, known: Iterable[str], choices: Sequence[str]) -> ReadError:
    by_key = {key(other): other for other in known if other}
    wanted = key(name)
    close = difflib.get_close_matches(wanted, list(by_key)[:20_000], n=5, cutoff=0.6)
    close += [other for other in by_key if wanted in other and other not in close][:5]
    nearest = [by_key[other] for other in close[:5]]
    hint = f"The nearest: {listed(nearest)}" if nearest else f"It has {listed(choices)}"
    return ReadError(
        "unknown_location",
        f"`location` is {quoted(name)}, which is not in the file. {hint}.",
        "location",
        dict.fromkeys([*nearest, *choices]),
    )


class _Index:
    """The rows of each place of one level, by exact name or else in any case and punctuation."""

    def __init__(self, places: Places) -> None:
        self.places = places
        self.sizes = np.bincount(places.of_row)
        self.order = np.argsort(places.of_row, kind="stable")
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.exact = {name: at for at, name in enumerate(places.names) if name}
        self.loose = {_loosely(name): at for name, at in self.exact.items() if key(name)}

    def find(self, name: str) -> int | None:
        return self.exact.get(name, self.loose.get(_loosely(name)))

    def rows(self, place: int) -> Ints:
        return self.order[self.starts[place] :][: self.sizes[place]]


def _loosely(name: str) -> str:
    """A spreadsheet drops the zero of 01."""
    return key(name).lstrip("0")


def _look_up(indexes: list[_Index], name: str) -> tuple[str, Ints] | None:
    own = indexes[0]
    for index in indexes:
        if (place := index.find(name)) is not None:
            rows = index.rows(place)
            first = own.places.of_row[rows[0]]
            # A code or another name for a whole place leaves the series its own name.
            same = np.array_equal(rows, own.rows(first))
            return own.places.names[first] if same else index.places.names[place], rows
    return None


def _without_totals(table: Table, own: Places, sizes: Floats | None) -> tuple[Ints, Places]:
    kept = np.array([not vocabulary.is_total(name) for name in own.names[: limits.MAX_SERIES * 2]])
    limits.check_series(len(own.names) - int((~kept).sum()))
    if sizes is not None and sizes[~kept].sum() < 0.75 * sizes[kept].sum():
        kept[:] = True  # The other places overlap, or it is no total. Either way, it is no repeat.
    if kept.all() or not kept.any():
        return np.arange(len(table)), own
    totals = [name for name, keep in zip(own.names, kept, strict=True) if not keep]
    table.warn(
        "total_skipped",
        f"{listed(totals)} was left out as the sum of the places. `location` can ask for it.",
    )
    rows = np.flatnonzero(kept[own.of_row])
    names = [name for name, keep in zip(own.names, kept, strict=True) if keep]
    return rows, Places(names, (np.cumsum(kept) - 1)[own.of_row[rows]])


def _names_places(table: Table, title: str) -> bool:
    said, column = words(table.named(title)), column_of(table, title)
    if not (said & vocabulary.PLACE or said == {"name"}) or vocabulary.count_of(title):
        return False
    if column.flag or column.nature == "dates" or not table.sample(title):
        return False
    codes = column.whole and (said & vocabulary.CODE or len(said) == 1)
    return bool(not said & (vocabulary.TIME | {"type"}) and (codes or column.nature != "numbers"))


def _is_code(table: Table, title: str) -> bool:
    return bool(words(table.named(title)) & vocabulary.CODE) or column_of(table, title).whole


def _named_once_each(filled: Codes, table: Table) -> bool:
    """As in a pivot table, which names a place on its first row only."""
    return 0 < len(filled) <= len(table) / 2 and len(np.unique(filled)) == len(filled)

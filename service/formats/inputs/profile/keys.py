"""The columns that, with the date, make each row unique. They say what a series is of."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Ints
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.table import Table, group

_JUDGED_ROWS, _MOST_TRIED = 30_000, 60


@dataclass(frozen=True)
class Key:
    added: list[str]
    unique: float
    """The share of rows that it tells apart."""
    density: float
    """The share of all series and dates that have a row."""


def complete(table: Table, time: list[Ints], known: list[str], candidates: list[str]) -> Key:
    """What `known` lacks. A true key tells many rows apart, and makes few series for that."""
    dates, cells = group(time, len(table))[0], table.groups(known, *time)[0]
    clashing = np.unique(dates[np.bincount(cells)[cells] > 1])
    if len(clashing) and len(table) > _JUDGED_ROWS:
        wanted = max(4, _JUDGED_ROWS * (dates.max() + 1) // len(table))
        rows = np.isin(dates, clashing[:: -max(len(clashing) // wanted, 1)])
        table, dates = table.take(rows), dates[rows]
    sizes: dict[frozenset[str], int] = {}

    def cells_of(more: list[str]) -> int:
        if (key := frozenset(more)) not in sizes:
            sizes[key] = len(table.groups([*known, *more], dates)[1])
        return sizes[key]

    def series_of(more: list[str]) -> int:
        return table.combinations(*known, *more)

    def worth(title: str, chosen: list[str]) -> float:
        """Zero for a column that is no key."""
        gain = cells_of([*chosen, title]) / cells_of(chosen)
        growth = series_of([*chosen, title]) / series_of(chosen)
        if (
            column_of(table, title).nature == "numbers"
        ):  # Codes repeat on every date; counts do not.
            fits = gain >= 1.5 and growth <= 1.5 * gain and not column_of(table, title).personal
        else:  # A note may differ between two rows that were meant as one.
            fits = gain > 1.1 or (gain > 1 and growth <= 1.25 and len(np.unique(dates)) > 2)
        return gain / growth**0.5 if fits else 0

    added: list[str] = []
    # Names come before numbers, since a population tells series apart as well as a code does.
    texts = [title for title in candidates if column_of(table, title).nature != "numbers"]
    for pool in (texts[:_MOST_TRIED], candidates[:_MOST_TRIED]):
        while pool and cells_of(added) < len(table):
            if not worth(best := max(pool, key=lambda title: worth(title, added)), added):
                break
            added.append(best)
    for title in added[::-1]:
        if cells_of(rest := [one for one in added if one != title]) == cells_of(added):
            added = rest
    for at, title in enumerate(added):  # Of a code and its name, the first names the series.
        size = table.combinations(title)
        twins = (
            t for t in candidates if table.combinations(t) == size == table.combinations(t, title)
        )
        added[at] = next((t for t in twins if not column_of(table, t).personal), title)
    if cells_of(added) < 0.9 * len(table):
        added = [title for title in added if column_of(table, title).nature != "numbers"]
    grid = series_of(added) * len(np.unique(dates))
    return Key(added, cells_of(added) / len(table), cells_of(added) / grid)

"""Names of places that are one name, spelled in several ways."""

import difflib
import re
from itertools import combinations

import numpy as np

from service.arrays import Ints
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import PLACE, key
from service.formats.wording import listed, quoted

_MOST_COMPARED = 60


def merge(
    table: Table, names: list[str], of_row: Ints, days: Ints | None
) -> tuple[list[str], Ints]:
    """The names that remain, and each row's place among them."""
    first: dict[str, int] = {}
    meant = np.array(
        [first.setdefault(" ".join(n.casefold().split()), at) for at, n in enumerate(names)]
    )
    alike: dict[tuple[str, ...], list[int]] = {}
    for at in first.values():
        # "Kabul Province" may become "Kabul", which only their dates can show.
        own = [word for word in names[at].split() if days is None or key(word) not in PLACE]
        spelled = key("".join(own)) or names[at], *re.findall(r"\d+|[<>+]", names[at])
        alike.setdefault(spelled, []).append(at)
    places = meant[of_row]
    sizes = np.bincount(places)
    for same in [same for same in alike.values() if len(same) > 1][: 10 * _MOST_COMPARED]:
        if days is None or _take_turns([days[places == at] for at in same]):
            meant[np.isin(meant, same)] = max(
                same, key=lambda at: (-len(key(names[at])), sizes[at])
            )
    kept, numbers = np.unique(meant, return_inverse=True)
    if others := [name for at, name in enumerate(names) if meant[at] != at]:
        message = "Names that differ from others only in their spelling were read as those: "
        table.warn("spellings_merged", f"{message}{listed(others)}.")
    names, of_row = [names[at] for at in kept.tolist()], numbers[of_row]
    if days is not None:
        _doubt_similar(table, names, of_row, days)
    return names, of_row


def _take_turns(days: list[Ints]) -> bool:
    return sum(len(np.unique(own)) for own in days) == len(np.unique(np.concatenate(days)))


def _doubt_similar(table: Table, names: list[str], of_row: Ints, days: Ints) -> None:
    """A mistyped or renamed place has the dates that the other lacks."""
    sizes = np.bincount(of_row)
    short = np.flatnonzero(sizes < sizes.max())
    compared = (
        range(len(names)) if len(names) <= _MOST_COMPARED else short[:_MOST_COMPARED].tolist()
    )
    for one, other in combinations(compared if len(short) or len(names) == 2 else (), 2):
        a, b = key(names[one]), key(names[other])
        if min(len(a), len(b)) < 5 or re.findall(r"\d", a) != re.findall(r"\d", b):
            continue
        close = difflib.SequenceMatcher(None, a[:60], b[:60]).ratio() >= 0.8
        if close and _take_turns([days[of_row == one], days[of_row == other]]):
            table.warn(
                "similar_places",
                f"{quoted(names[one])} and {quoted(names[other])} never share a date, and may be "
                "one place. They were read as two; if they are one, spell them alike.",
            )

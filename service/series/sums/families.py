"""A request's series as families that have nothing to do with each other, each with its sums."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeVar

from service.errors import InputError
from service.notices import Notice, in_words
from service.series.failures import Failure
from service.series.series import Series
from service.series.sums import notices
from service.series.sums.settings import USUALLY_APART, SumSettings
from service.series.sums.structure import Structure, Target
from service.series.tags import Tags, name_of, names_in

T = TypeVar("T")
TOTAL, EVERYTHING = "Total", "All"


class Slot(NamedTuple):
    """Where a result stands in the reply. Slots sort in that order."""

    section: Literal["series", "total", "totals"]
    entry: int = 0
    """Of `totals`."""
    at: int = 0
    """In the batch: the series' place, or that of a total's first part."""


def in_order(results: Iterable[tuple[Slot, T]]) -> list[tuple[Slot, T]]:
    return sorted(results, key=lambda placed: placed[0])


@dataclass(frozen=True)
class Heading:
    """One appearance of a sum in the reply."""

    slot: Slot
    name: str
    tags: Tags
    notices: list[Notice]
    label: str | None = None
    parts: Sequence[str] = ()
    """Of a total that was asked for: the sent series that hold each of its cases once."""

    def over(self, series: Series) -> Series:
        return series.replace(name=self.name, tags=self.tags, label=self.label)


@dataclass(frozen=True)
class Leaf:
    series: Series | Failure
    slot: Slot | None
    """A remainder has none."""
    sum_of: int = 0
    """Of a sum that its parts cannot stand for."""


@dataclass(frozen=True)
class Sum:
    leaves: list[int]
    sum_of: int
    sent: Series | None = None
    headings: list[Heading] = field(default_factory=list)


@dataclass(frozen=True)
class Family:
    """Series that agree in the tags that are `apart`, each with its place in the batch."""

    members: dict[int, Series | Failure]
    apart: list[str]
    totals: list[list[str]]
    total: bool = False

    def each(self, change: Callable[[Series | Failure], Series | Failure]) -> "Family":
        return replace(self, members={at: change(one) for at, one in self.members.items()})

    def structured(self, target: Target, fill: bool = False) -> tuple[list[Leaf], list[Sum]]:
        """A total that has the leaves of a sent sum is that sum, under a second heading."""
        found, places = Structure([*self.members.values()], target, fill), list(self.members)
        leaves: dict[int, Leaf] = {}
        sums: dict[tuple[int, ...], Sum] = {}
        for row, one in enumerate(found.rows):
            slot = Slot("series", 0, places[row]) if row < found.sent else None
            said = found.notices[row]
            if isinstance(one, Series) and slot and row in found.sums:
                made = Sum(found.sums[row], found.sum_of(row), one)
                heading = Heading(slot, one.name, one.tags, one.notices + said, one.label)
                sums.setdefault(tuple(made.leaves), made).headings.append(heading)
                continue
            if isinstance(one, Series) and said:
                one = one.replace(notices=one.notices + said)
            leaves[row] = Leaf(one, slot, found.sum_of(row))
        for heading, rows in self._asked(found):
            cover = found.relations.cover(rows)
            made = Sum(found.leaves(rows), len(found.plain(cover)))
            heading = replace(heading, parts=[found.rows[row].name for row in cover])
            sums.setdefault(tuple(made.leaves), made).headings.append(heading)
        numbers = {row: at for at, row in enumerate(leaves)}
        return [*leaves.values()], [
            replace(one, leaves=[numbers[row] for row in one.leaves]) for one in sums.values()
        ]

    def _asked(self, found: Structure) -> Iterator[tuple[Heading, list[int]]]:
        rows, places, wholes = found.rows[: found.sent], list(self.members), found.relations.of
        if self.total:
            every = list(range(len(rows)))
            yield Heading(Slot("total"), TOTAL, {}, _left_out(found) + _doubts(found, every)), every
        taken = {TOTAL, *(one.name for one in rows)}
        divisions = [(row, found.plain(one.parts)) for row in wholes for one in wholes[row]]
        for entry, asked in enumerate(self.totals):
            kept = [*self.apart, *asked]
            keys = [tuple(map(one.tags.get, kept)) for one in rows]
            groups = defaultdict(list)
            for row, key in enumerate(keys):
                if row not in wholes:
                    groups[key].append(row)
            for row, parts in divisions:
                key, *others = {keys[part] for part in parts}
                # A sum belongs where all its parts do, unless its own tags say otherwise.
                if not others and all(a in (None, b) for a, b in zip(keys[row], key, strict=True)):
                    groups[key].append(row)
            for key, own in groups.items():
                if any(key) or any(isinstance(rows[row], Series) for row in own):
                    tags = {tag: value for tag, value in zip(kept, key, strict=True) if value}
                    name = _unique(
                        name_of(tags | {t: f"no {t}" for t in asked if t not in tags}), taken
                    )
                    slot = Slot("totals", entry, places[own[0]])
                    yield Heading(slot, name, tags, _doubts(found, own)), own


def families(
    batch: Sequence[Series | Failure], settings: SumSettings, total: bool = False
) -> list[Family]:
    """With `total`, an only family gets the sum of all its series."""
    named = names_in(one.tags for one in batch)
    apart = [tag for tag in settings.tags_apart() if tag in named]
    kept = ([tag for tag in entry if tag not in apart] for entry in settings.tags_kept())
    totals = list({frozenset(entry): entry for entry in kept}.values())
    keys = [tuple(map(one.tags.get, apart)) for one in batch]
    good = {key: None for key, one in zip(keys, batch, strict=True) if isinstance(one, Series)}
    members: dict[tuple[str | None, ...], dict[int, Series | Failure]] = defaultdict(dict)
    for at, key in enumerate(keys):
        members[key if key in good else next(iter(good), keys[0])][at] = batch[at]
    return [Family(own, apart, totals, total and len(members) == 1) for own in members.values()]


def check(batch: Sequence[Series | Failure], settings: SumSettings) -> None:
    """Refuses a setting that names a tag which no series has."""
    named = names_in(one.tags for one in batch)
    asked = {
        "apart": [tag for tag in settings.tags_apart() if tag not in USUALLY_APART],
        "totals": [tag for entry in settings.tags_kept() for tag in entry],
    }
    for setting, tags in asked.items():
        if unknown := [tag for tag in tags if tag not in named]:
            raise InputError(
                "unknown_tag",
                f"`{setting}` names {unknown[0][:60]!r}, which no series has among its `tags`. "
                + (f"They have {in_words(named)}." if named else "They have no tags."),
            )


def no_total(apart: list[str]) -> Failure:
    detail = (
        f"The series differ in {in_words(apart)}, and so do not add up. Set `totals` to all for "
        "a total of each."
    )
    return Failure(TOTAL, InputError("total_unavailable", detail))


def _unique(name: str, taken: set[str]) -> str:
    name = name or EVERYTHING
    while name in taken:
        name += " (total)"
    taken.add(name)
    return name


def _left_out(found: Structure) -> list[Notice]:
    wholes = [found.rows[row] for row in sorted(found.relations.of, key=found.sum_of, reverse=True)]
    return notices.left_out([one.title for one in wholes if isinstance(one, Series)])


def _doubts(found: Structure, rows: list[int]) -> list[Notice]:
    parts = {row: one for row in rows if isinstance(one := found.rows[row], Series)}
    mixed = [tag for tag in USUALLY_APART if len({o.tags.get(tag) for o in parts.values()}) > 1]
    large = found.relations.doubted.intersection(parts) if len(parts) > 3 else ()
    return [*map(notices.unlike_added, mixed), *(notices.may_hold(parts[r].title) for r in large)]

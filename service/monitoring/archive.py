"""Every version of a table. Each is stored as the values that it added or changed.

A *column* is one count or indicator of one place. It has a number, which it keeps when it is
renamed, and loses when its name passes to other figures.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.monitoring import documents, likeness
from service.monitoring.likeness import Column, Links
from service.series import COUNTS, Series
from service.series.failures import Failure

Batch = list[Series | Failure]
Place = dict[str, Any]
"""What a series was apart from its values."""

# A key holds a column's number and a day. In a document, the number is made of a place and a slot.
_DAY_BITS, _FIRST_DAY = 20, np.datetime64("1500-01-01")
_DAYS = 2**_DAY_BITS - 1
_PLACE_SHIFT, _FIRST_PLACE_SHIFT = 25, 22
"""The second is of documents that state none."""
_INDICATOR = "indicators."
FEWEST_VERSIONS = 3


@dataclass(frozen=True)
class Version:
    as_of: str
    places: list[Place]
    columns: dict[Column, int]
    links: Links
    keys: Ints
    values: Floats
    fresh: bool
    """Documents before format 3 say so of a whole table, where later ones have `links`."""


class Archive:
    def __init__(self, stored: Sequence[tuple[str, bytes]] = ()) -> None:
        """`stored` has each version's `as_of` and document, oldest first."""
        self.versions: list[Version] = []
        self._numbers: dict[Column, int] = {}
        self._unused = count()
        for as_of, data in stored:
            self._load(as_of, documents.unpack(data))

    def put(self, as_of: str, batch: Batch | None) -> dict[str, bytes]:
        """Add, replace or remove a version. Returns its document, and the later ones anew."""
        later = [(v.as_of, self.table(v.as_of), v.fresh) for v in self.versions if v.as_of > as_of]
        self.versions, self._numbers = [v for v in self.versions if v.as_of < as_of], {}
        for version in self.versions:
            for was in filter(None, version.links.values()):
                self._numbers.pop(was, None)
            self._numbers |= version.columns
        own = [(as_of, batch, False)] if batch else []
        return {one[0]: self._append(*one) for one in [*own, *later]}

    def version(self, as_of: str) -> Version:
        return self._up_to(as_of)[-1]

    def knows_delay(self, as_of: str) -> bool:
        """Whether enough versions, each with a new period, have shown how figures are revised."""
        versions = self._up_to(as_of)
        ends = {
            max(p["span"][1] for p in v.places if "span" in p) for v in versions[_start(versions) :]
        }
        return len(ends) >= FEWEST_VERSIONS

    def table(self, as_of: str, *, revisions: bool = False) -> Batch:
        """As it was sent on that day. With `revisions`, each series has its earlier versions."""
        versions = self._up_to(as_of)
        keys, values, days = _entries(versions)
        since = _start(versions)
        days = np.maximum(days, np.datetime64(versions[since].as_of))
        counts = [number for (_, f), number in versions[-1].columns.items() if f in COUNTS]
        revised = (np.diff(keys) == 0) & (np.diff(days).astype(np.int64) > 0)
        revised &= np.isin(keys[1:] >> _DAY_BITS, counts)
        told = revisions and len(versions) - since >= FEWEST_VERSIONS and bool(revised.any())
        keep = np.append((np.diff(keys) != 0) | (revised & told), True)[: len(keys)]
        entries = keys[keep], values[keep], days[keep] if told else None
        return [_series(place, versions[-1].columns, *entries) for place in versions[-1].places]

    def truth(self, as_of: str) -> dict[int, Series]:
        """Each column of counts by its number, under the name that it had last by then.

        It has the last value of each date, also if later exports have dropped that.
        """
        keys, values = _held(versions := self._up_to(as_of))
        latest = {
            version.columns[place["name"], field]: (place, field)
            for version in versions
            for place in version.places
            for field in place.get("counts", ())
        }
        found = {}
        for number, (place, field) in latest.items():
            own = slice(*np.searchsorted(keys, [number << _DAY_BITS, number + 1 << _DAY_BITS]))
            dates = _FIRST_DAY + (keys[own] & _DAYS)
            found[number] = Series(dates=dates, **place["about"] | {field: values[own]})
        return found

    def _up_to(self, as_of: str) -> list[Version]:
        return [version for version in self.versions if version.as_of <= as_of]

    def _append(self, as_of: str, batch: Batch, fresh: bool) -> bytes:
        before = self.table(self.versions[-1].as_of) if self.versions else []
        old, new = ([one for one in side if isinstance(one, Series)] for side in (before, batch))
        places, links = [*map(_describe, batch)], likeness.links(old, new)
        columns, (held_keys, held_values) = self._numbered(places, links), _held(self.versions)
        keys, slots, values = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
        for at, (one, place) in enumerate(zip(batch, places, strict=True)):
            if isinstance(one, Failure):
                continue
            lists = (*one.counts.values(), *one.indicators.values())
            for (slot, field), sent in zip(_slots(place), lists, strict=True):
                own = (columns[one.name, field] << _DAY_BITS) + _days(one.dates)
                held = slice(*np.searchsorted(held_keys, [own[0], own[-1] + 1]))
                # A date that has vanished from amid the others is no longer reported.
                every = np.union1d(own, held_keys[held])
                now, then = np.full(len(every), np.nan), np.full(len(every), np.inf)
                now[np.searchsorted(every, own)] = sent
                then[np.searchsorted(every, held_keys[held])] = held_values[held]
                changed = (now != then) & ~(np.isnan(now) & np.isnan(then))
                keys.append(every[changed])
                slots.append((at << _PLACE_SHIFT) + (slot << _DAY_BITS) + (keys[-1] & _DAYS))
                values.append(now[changed])
        changes = np.concatenate(values)
        self.versions.append(
            Version(as_of, places, columns, links, np.concatenate(keys), changes, fresh)
        )
        return documents.pack(
            {
                "places": places,
                "links": [*links.items()],
                "fresh": fresh,
                "shift": _PLACE_SHIFT,
                "steps": np.diff(np.concatenate(slots), prepend=0),
                "values": documents.numbers(changes),
            }
        )

    def _load(self, as_of: str, document: dict[str, Any]) -> None:
        places, shift = document["places"], document.get("shift", _FIRST_PLACE_SHIFT)
        links = {tuple(now): was and tuple(was) for now, was in document.get("links", ())}
        columns = self._numbered(places, links)
        numbers = np.zeros((len(places), 2 ** (shift - _DAY_BITS)), np.int64)
        for own, place in zip(numbers, places, strict=True):
            for slot, field in _slots(place):
                own[slot] = columns[place["name"], field]
        stored = np.cumsum(np.array(document["steps"], np.int64))
        keys = (numbers.take(stored >> _DAY_BITS) << _DAY_BITS) + (stored & _DAYS)
        values = np.array(document["values"], np.float64)
        self.versions.append(
            Version(as_of, places, columns, links, keys, values, document["fresh"])
        )

    def _numbered(self, places: list[Place], links: Links) -> dict[Column, int]:
        taken = {now: self._numbers.pop(was) for now, was in links.items() if was}
        self._numbers |= {now: next(self._unused) for now in links} | taken
        own = [(place["name"], field) for place in places for _, field in _slots(place)]
        self._numbers |= {
            column: next(self._unused) for column in own if column not in self._numbers
        }
        return {column: self._numbers[column] for column in own}


def _start(versions: Sequence[Version]) -> int:
    """The first version of the present table. Changes from before it tell nothing about delays."""
    present = set(versions[-1].columns.values())
    first = next(at for at, v in enumerate(versions) if not present.isdisjoint(v.columns.values()))
    return max([first, *(at for at, version in enumerate(versions) if version.fresh)])


def _series(
    place: Place, columns: dict[Column, int], keys: Ints, values: Floats, days: Dates | None
) -> Series | Failure:
    if "error" in place:
        return Failure.from_dict(place)
    about = {**place["about"], "notices": place["notices"]}
    if sent := place.get("sent"):
        return Series(**about | sent)
    first, last = place["span"]
    found = {}
    for _, field in _slots(place):
        base = columns[place["name"], field] << _DAY_BITS
        own = slice(*np.searchsorted(keys, [base + first, base + last + 1]))
        when = _days(days[own]) if days is not None and field in COUNTS else 0
        found[field] = ((keys[own] - base) << _DAY_BITS) + when, values[own]
    # Each count changes in versions of its own, and holds its value through the others'.
    entries = np.unique(np.concatenate([found[field][0] for field in place["counts"]]))
    lists: dict[str, Any] = {}
    for field, (at, own_values) in found.items():
        held = np.searchsorted(at, entries, side="right") - 1
        same_date = (held >= 0) & (at[held] >> _DAY_BITS == entries >> _DAY_BITS)
        lists[field] = np.where(same_date, own_values[held], np.nan)
    signals = {name: lists.pop(_INDICATOR + name) for name in place.get("indicators", ())}
    if days is not None:
        about["version"] = _FIRST_DAY + (entries & _DAYS)
    return Series(dates=_FIRST_DAY + (entries >> _DAY_BITS), **about, **lists, indicators=signals)


def _describe(one: Series | Failure) -> Place:
    if isinstance(one, Failure):
        return dict(one.to_dict())
    return {
        "name": one.name,
        "about": one.about(),
        "notices": one.notices,
        "counts": list(one.counts),
        "span": _days(one.dates[[0, -1]]).tolist(),
        **({"indicators": list(one.indicators)} if one.indicators else {}),
        # Report dates of its own say more than the versions can.
        **({"sent": one.to_dict(revisions=True)} if one.revisions else {}),
    }


def _slots(place: Place) -> Iterator[tuple[int, str]]:
    yield from ((COUNTS.index(field), field) for field in place.get("counts", ()))
    names = (_INDICATOR + name for name in place.get("indicators", ()))
    yield from enumerate(names, start=len(COUNTS))


def _days(dates: Dates) -> Ints:
    days: Ints = (dates - _FIRST_DAY).astype(np.int64)
    return days


def _entries(versions: Sequence[Version]) -> tuple[Ints, Floats, Dates]:
    """All changes, sorted by key and then by day."""
    keys = np.concatenate([np.zeros(0, np.int64), *(version.keys for version in versions)])
    values = np.concatenate([np.zeros(0), *(version.values for version in versions)])
    days = np.array([version.as_of for version in versions], "M8[D]")
    order = np.argsort(keys, kind="stable")
    sizes = np.array([len(version.keys) for version in versions], np.int64)
    return keys[order], values[order], np.repeat(days, sizes)[order]


def _held(versions: Sequence[Version]) -> tuple[Ints, Floats]:
    """The last value of each key."""
    keys, values, _ = _entries(versions)
    last: Mask = np.diff(keys, append=-1) != 0
    return keys[last], values[last]

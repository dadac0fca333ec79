"""Every version of a table. Each is stored as the values that it added or changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.monitoring import documents
from service.series import COUNTS, Series
from service.series.failures import Failure

Batch = list[Series | Failure]

# A key holds a place's number, a count's and a day, and sorts by them in that order.
_DAY_BITS, _PLACE_SHIFT, _FIRST_DAY = 20, 23, np.datetime64("1500-01-01")
_FIRST_PLACE_SHIFT = 22
"""Of documents that state none. It leaves room for four counts."""
FEWEST_VERSIONS = 3


@dataclass(frozen=True)
class Version:
    as_of: str
    places: list[dict[str, Any]]
    """What each series was apart from its values, in the order sent."""
    keys: Ints
    values: Floats
    fresh: bool
    """Whether it was accepted as a different table, whose changes are no late reports."""


class Archive:
    def __init__(self, stored: Sequence[tuple[str, bytes]] = ()) -> None:
        """`stored` has each version's `as_of` and document, oldest first."""
        self._numbers: dict[str, int] = {}
        self.versions = [self._load(as_of, documents.unpack(data)) for as_of, data in stored]

    def put(self, as_of: str, batch: Batch, fresh: bool) -> dict[str, bytes]:
        """Add or replace a version. Returns its document, and those of the later ones anew."""
        later = [(v.as_of, self.table(v.as_of), v.fresh) for v in self.versions if v.as_of > as_of]
        self.versions = [version for version in self.versions if version.as_of < as_of]
        return {one[0]: self._append(*one) for one in [(as_of, batch, fresh), *later]}

    def table(self, as_of: str, *, revisions: bool = False) -> Batch:
        """As it was sent on that day. With `revisions`, each series has its earlier versions."""
        versions = [version for version in self.versions if version.as_of <= as_of]
        keys, values, days = _entries(versions)
        # Changes from before a fresh start tell nothing about delays.
        since = max(at for at, version in enumerate(versions) if version.fresh or not at)
        days = np.maximum(days, np.datetime64(versions[since].as_of))
        revised = (np.diff(keys) == 0) & (np.diff(days).astype(np.int64) > 0)
        told = revisions and len(versions) - since >= FEWEST_VERSIONS and bool(revised.any())
        keep = np.append((np.diff(keys) != 0) | (revised & told), True)[: len(keys)]
        keys, values, days = keys[keep], values[keep], days[keep]
        return [
            self._series(place, keys, values, days if told else None)
            for place in versions[-1].places
        ]

    def truth(self) -> dict[str, Series]:
        """Each place with the last value of each date, also if later exports have dropped it."""
        keys, values, _ = _entries(self.versions)
        last = _lasts(keys)
        keys, values = keys[last], values[last]
        places = {p["name"]: p for v in self.versions for p in v.places if "error" not in p}
        whole = ({**place, "span": None, "sent": None} for place in places.values())
        found = (self._series(place, keys, values, None) for place in whole)
        return {one.name: one for one in found if isinstance(one, Series)}

    def _series(
        self, place: dict[str, Any], keys: Ints, values: Floats, days: Dates | None
    ) -> Series | Failure:
        if "error" in place:
            return Failure.from_dict(place)
        about = {**place["about"], "notices": place["notices"]}
        if sent := place.get("sent"):
            return Series(**about | sent)
        first, last = place["span"] or (0, 2**_DAY_BITS - 1)
        columns = {}
        for count in place["counts"]:
            base = self._base(place["name"], count)
            own = slice(*np.searchsorted(keys, [base + first, base + last + 1]))
            when = (
                np.zeros(1, np.int64) if days is None else (days[own] - _FIRST_DAY).astype(np.int64)
            )
            columns[count] = ((keys[own] - base) << _DAY_BITS) + when, values[own]
        # Each count changes in versions of its own, and holds its value through the others'.
        entries = np.unique(np.concatenate([at for at, _ in columns.values()]))
        counts: dict[str, Any] = {}
        for count, (at, own_values) in columns.items():
            held = np.searchsorted(at, entries, side="right") - 1
            same_date = (held >= 0) & (at[held] >> _DAY_BITS == entries >> _DAY_BITS)
            counts[count] = np.where(same_date, own_values[held], np.nan)
        if days is not None:
            about["version"] = _FIRST_DAY + (entries & 2**_DAY_BITS - 1)
        return Series(dates=_FIRST_DAY + (entries >> _DAY_BITS), **about, **counts)

    def _append(self, as_of: str, batch: Batch, fresh: bool) -> bytes:
        held_keys, held_values, _ = _entries(self.versions)
        last = _lasts(held_keys)
        held_keys, held_values = held_keys[last], held_values[last]
        places, keys, values = [], [np.zeros(0, np.int64)], [np.zeros(0)]
        for one in batch:
            places.append(_describe(one))
            if isinstance(one, Failure):
                continue
            for count, sent in one.counts.items():
                new = self._base(one.name, count) + (one.dates - _FIRST_DAY).astype(np.int64)
                held = slice(*np.searchsorted(held_keys, [new[0], new[-1] + 1]))
                # A date that has vanished from amid the others is no longer reported.
                every = np.union1d(new, held_keys[held])
                now, before = np.full(len(every), np.nan), np.full(len(every), np.inf)
                now[np.searchsorted(every, new)] = sent
                before[np.searchsorted(every, held_keys[held])] = held_values[held]
                changed = (now != before) & ~(np.isnan(now) & np.isnan(before))
                keys.append(every[changed])
                values.append(now[changed])
        version = Version(as_of, places, np.concatenate(keys), np.concatenate(values), fresh)
        self.versions.append(version)
        # Places are numbered by their order in this version, so that it can be read by itself.
        order = np.zeros(len(self._numbers), np.int64)
        order[[self._number(place["name"]) for place in places if "error" not in place]] = [
            at for at, place in enumerate(places) if "error" not in place
        ]
        steps = np.diff(_renumbered(version.keys, order, _PLACE_SHIFT), prepend=0)
        entries = {
            "shift": _PLACE_SHIFT,
            "steps": steps,
            "values": documents.numbers(version.values),
        }
        return documents.pack({"places": places, "fresh": fresh, **entries})

    def _load(self, as_of: str, document: dict[str, Any]) -> Version:
        numbers = np.array([self._number(place["name"]) for place in document["places"]])
        keys = np.cumsum(np.array(document["steps"], np.int64))
        keys = _renumbered(keys, numbers, document.get("shift", _FIRST_PLACE_SHIFT))
        values = np.array(document["values"], np.float64)
        return Version(as_of, document["places"], keys, values, document["fresh"])

    def _number(self, name: str) -> int:
        return self._numbers.setdefault(name, len(self._numbers))

    def _base(self, name: str, count: str) -> int:
        return (self._number(name) << _PLACE_SHIFT) + (COUNTS.index(count) << _DAY_BITS)


def _describe(one: Series | Failure) -> dict[str, Any]:
    if isinstance(one, Failure):
        return dict(one.to_dict())
    return {
        "name": one.name,
        "about": one.about(),
        "notices": one.notices,
        "counts": list(one.counts),
        "span": (one.dates[[0, -1]] - _FIRST_DAY).astype(np.int64).tolist(),
        # Report dates of its own say more than the versions can.
        **({"sent": one.to_dict(revisions=True)} if one.revisions else {}),
    }


def _entries(versions: Sequence[Version]) -> tuple[Ints, Floats, Dates]:
    """All changes, sorted by key and then by day."""
    keys = np.concatenate([np.zeros(0, np.int64), *(version.keys for version in versions)])
    values = np.concatenate([np.zeros(0), *(version.values for version in versions)])
    days = np.array([version.as_of for version in versions], "M8[D]")
    order = np.argsort(keys, kind="stable")
    sizes = np.array([len(version.keys) for version in versions], np.int64)
    return keys[order], values[order], np.repeat(days, sizes)[order]


def _lasts(keys: Ints) -> Mask:
    lasts: Mask = np.diff(keys, append=-1) != 0
    return lasts


def _renumbered(keys: Ints, numbers: Ints, shift: int) -> Ints:
    """`shift` is that of the keys as they are given."""
    moved: Ints = (numbers[keys >> shift] << _PLACE_SHIFT) + (keys & 2**shift - 1)
    return moved

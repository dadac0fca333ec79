"""What has changed from one issued forecast to the next."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.forecasting.editions import Changes
from service.monitoring.archive import Archive
from service.monitoring.issued import Entry, Issued
from service.series import Series


def forerunners(
    old: Issued, since: str, new: Issued, as_of: str, archive: Archive
) -> list[Entry | None]:
    """For each place of the new forecast, its entry in the old one, under whatever name."""

    def identities(issue: Issued, day: str) -> list[object]:
        columns = archive.version(day).columns
        own = ((place["name"], place["target"], "parts" in place) for place in issue.places)
        return [key if key[2] else columns.get(key[:2], key) for key in own]

    before = dict(zip(identities(old, since), old.places, strict=True))
    return [*map(before.get, identities(new, as_of))]


def between(old: Issued, since: str, new: Issued, as_of: str, archive: Archive) -> Changes:
    found: Any = {name: [] for name in Changes.__annotations__} | {"since": since}
    pairs = list(zip(forerunners(old, since, new, as_of, archive), new.places, strict=True))
    then, now = (
        {s.name: s for s in archive.table(d) if isinstance(s, Series)} for d in (since, as_of)
    )
    away = {place["name"] for v in archive.versions if v.as_of < as_of for place in v.places}
    away -= then.keys()
    for was, place in pairs:
        if was is None and place["name"] in away and not place["now"]["stale"]:
            found["returned"].append(_named(place))
        if was and "now" in was:
            for kind, more in _moves(was["now"], place["now"]):
                found[kind].append(_named(place) | more)
        if was and "parts" not in place:
            found["revised"] += _revised(
                then[was["name"]], was["target"], now[place["name"]], place
            )
    # A series that is still sent, but is no longer forecast alike, has not stopped.
    kept = {id(was) for was, _ in pairs}
    gone = (
        p for p in old.places if id(p) not in kept and "parts" not in p and p["name"] not in now
    )
    found["stopped"] += [_named(p) for p in gone if not p.get("now", {}).get("stale")]
    changes: Changes = found
    return changes


def _named(place: Entry) -> dict[str, Any]:
    return {name: place[name] for name in ("name", "label", "tags", "sum_of") if name in place}


def _moves(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, dict[str, str]]]:
    if old["stale"] != new["stale"]:
        yield "stopped" if new["stale"] else "returned", {}
    if new["stale"]:
        return
    if (old["alert"] and not old["stale"]) != new["alert"]:
        yield "new_alerts" if new["alert"] else "ended_alerts", {}
    for name in ("direction", "intensity"):
        if name in old and name in new and old[name] != new[name] and not old["stale"]:
            yield name, {"before": old[name], "after": new[name]}


def _revised(old: Series, was: Any, new: Series, place: Entry) -> list[dict[str, Any]]:
    if was not in old.counts or place["target"] not in new.counts:  # Beds, from a mean stay
        return []
    dates, at, to = np.intersect1d(old.dates, new.dates, assume_unique=True, return_indices=True)
    both = np.array([old.counts[was][at], new.counts[place["target"]][to]])
    known = np.isfinite(both).all(axis=0)
    dates, both = dates[known], both[:, known]
    both = np.diff(both, prepend=0) if new.kind == "cumulative" else both
    if not len(changed := np.flatnonzero(both[0] != both[1])):
        return []
    before, after = both[:, changed[0] : changed[-1] + 1].sum(axis=1).round(6).tolist()
    span = {"first": str(dates[changed[0]]), "last": str(dates[changed[-1]])}
    return [_named(place) | span | {"before": before, "after": after}]

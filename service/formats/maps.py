"""GeoJSON as outlines to draw, and the series that each outline stands for."""

import gzip
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson
from typing_extensions import TypedDict

from service import pacing
from service.arrays import Floats
from service.errors import InputError, TooLargeError
from service.formats.dimensions import dimensions, without
from service.formats.inputs import vocabulary
from service.formats.inputs.containers import archives, json_text
from service.formats.wording import listed
from service.limits import LONGEST_NAME
from service.notices import Notice, notice
from service.series.failures import Named

MOST_BYTES, MOST_FEATURES, MOST_POINTS = 20 * 2**20, 5_000, 200_000
_MOST_PROPERTIES, _VERSION = 30, 1
_SIZE = 700
"""Outlines are snapped to a grid of this size, which keeps shared borders shared."""


class Shape(TypedDict):
    """`path` is SVG path data, and `series` has the names of the series of this place."""

    name: str
    path: str
    centre: list[float]
    series: list[str]


class Map(TypedDict):
    width: int
    height: int
    shapes: list[Shape]


class Matching(TypedDict):
    """How many features were matched, and what was not. A nation needs no feature."""

    matched: int
    unmatched_features: list[str]
    unmatched_places: list[str]


def read(data: bytes) -> bytes:
    """What is stored of a file: versioned JSON, gzipped."""
    if len(data := archives.unpack(data, None)[0]) > MOST_BYTES:
        raise _too_large(f"is over {MOST_BYTES // 2**20} MB")
    pacing.need("input", 20 * len(data))
    document = json_text.load(data)
    try:
        features = document.get("features", [document])
        if len(features) > MOST_FEATURES:
            raise _too_large(f"has over {MOST_FEATURES:,} features")
        drawn = [(_names(f), rings) for f in features if (rings := [*_rings(f.get("geometry"))])]
        projected = _projection(np.concatenate([ring for _, rings in drawn for ring in rings]))
    except (AttributeError, IndexError, KeyError, RecursionError, TypeError, ValueError):
        detail = "The map is no GeoJSON of places. Send a FeatureCollection of polygons."
        raise InputError("invalid_map", detail) from None
    outlines = [[np.rint(projected(ring)) for ring in rings] for _, rings in pacing.paced(drawn)]
    width, height = np.concatenate([ring for rings in outlines for ring in rings]).max(axis=0) + 1
    shapes = [
        {"names": names, **_outline(rings)}
        for (names, _), rings in zip(drawn, outlines, strict=True)
    ]
    if sum(shape["path"].count(" ") for shape in shapes) > 2 * MOST_POINTS:
        raise _too_large(f"has over {MOST_POINTS:,} visible points")
    stored = {"version": _VERSION, "width": int(width), "height": int(height), "shapes": shapes}
    return gzip.compress(orjson.dumps(stored), mtime=0)


def drawn(stored: bytes, series: Sequence[Named]) -> Map:
    """Features are matched anew each time, since places come and go."""
    document = orjson.loads(gzip.decompress(stored))
    if document["version"] > _VERSION:
        raise InputError(
            "newer_format", "This map was stored by a newer release; upgrade epicurve."
        )
    shapes, places = document["shapes"], _places(series)
    known = {_key(word): title for title, (spelled, _) in places.items() for word in spelled}
    known.pop("", None)
    # Properties that tell the features apart come first, and of those the ones that match most.
    hits: defaultdict[str, set[str]] = defaultdict(set)
    for shape in shapes:
        for name, value in shape["names"].items():
            hits[name].update(filter(None, [known.get(_key(value))]))
    found: dict[int, str] = {}
    for name in sorted(hits, key=lambda name: -len(hits[name])):
        own = {at: known.get(_key(s["names"].get(name, ""))) for at, s in enumerate(shapes)}
        taken, times = set(found.values()), Counter(own.values())
        new = {at: p for at, p in own.items() if p and at not in found and p not in taken}
        found |= {at: p for at, p in new.items() if times[p] == 1 or not taken}
    return Map(
        width=document["width"],
        height=document["height"],
        shapes=[
            Shape(
                name=found.get(at) or _title(shape["names"], at),
                path=shape["path"],
                centre=shape["centre"],
                series=places[found[at]][1] if at in found else [],
            )
            for at, shape in enumerate(shapes)
        ],
    )


def matching(stored: bytes, series: Sequence[Named]) -> Matching:
    shapes, places = drawn(stored, series)["shapes"], _places(series)
    matched = [shape["name"] for shape in shapes if shape["series"]]
    if not matched:
        raise InputError(
            "unmatched_map",
            "No feature has the id, code or name of a place. One is called "
            f"{shapes[0]['name'][:60]!r}, and a place {next(iter(places))[:60]!r}. "
            "The map was not stored.",
        )
    return Matching(
        matched=len(matched),
        unmatched_features=[shape["name"] for shape in shapes if not shape["series"]],
        unmatched_places=sorted(places.keys() - matched),
    )


def doubts(found: Matching) -> list[Notice]:
    lacking = {
        "places have no feature": found["unmatched_places"],
        "features have no place": found["unmatched_features"],
    }
    said = " ".join(f"These {what}: {listed(names)}." for what, names in lacking.items() if names)
    return [notice("map_unmatched", said, severity="info")] if said else []


def _places(series: Sequence[Named]) -> dict[str, tuple[set[str], list[str]]]:
    """By title: the words for each place, and its series."""
    tags = dimensions([one.tags for one in series])
    found: dict[str, tuple[set[str], list[str]]] = {}
    for one in series:
        name, title = (
            without(text, one.tags, tags["apart"] + tags["groups"])
            for text in (one.name, one.label or one.name)
        )
        finest = [one.tags[level] for level in tags["places"] if level in one.tags][-1:]
        found.setdefault(title, ({name, title, *finest}, []))[1].append(one.name)
    return found


def _key(text: str) -> str:
    """Unicode does not take the stroke of đ, ł or ø for an accent."""
    return vocabulary.key(text).translate(str.maketrans("đłø", "dlo")).lstrip("0")


def _names(feature: dict[str, Any]) -> dict[str, str]:
    given = {"": feature.get("id"), **(feature.get("properties") or {})}
    plain = [(k, v) for k, v in given.items() if type(v) in (str, int)][:_MOST_PROPERTIES]
    return {name[:LONGEST_NAME]: str(value)[:LONGEST_NAME] for name, value in plain}


def _title(names: dict[str, str], at: int) -> str:
    ordered = sorted(names, key=lambda name: not vocabulary.words(name) & vocabulary.NAME)
    return names[ordered[0]] if ordered else f"Feature {at + 1}"


def _rings(geometry: Any) -> Iterator[Floats]:
    kind = geometry and geometry["type"]
    for part in geometry["geometries"] if kind == "GeometryCollection" else ():
        yield from _rings(part)
    if kind in ("Polygon", "MultiPolygon"):
        polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
        yield from (
            np.array(ring, np.float64)[:, [0, 1]] for rings in polygons for ring in rings if ring
        )


def _projection(every: Floats) -> Callable[[Floats], Floats]:
    """Degrees are drawn true at the middle latitude, across the date line if that is shorter."""
    if not np.abs(every).max() < 1e9:
        raise ValueError
    degrees = np.abs(every[:, 0]).max() <= 360 and np.abs(every[:, 1]).max() <= 90
    wraps = degrees and np.ptp(every[:, 0] % 360) < np.ptp(every[:, 0]) - 1
    middle = (every[:, 1].min() + every[:, 1].max()) / 2
    stretch = np.array([np.cos(np.radians(middle)) if degrees else 1, -1])

    def flat(points: Floats) -> Floats:
        across = points[:, 0] % 360 if wraps else points[:, 0]
        stretched: Floats = np.column_stack([across, points[:, 1]]) * stretch
        return stretched

    corner, size = flat(every).min(axis=0), float(np.ptp(flat(every), axis=0).max())
    if not size:
        raise ValueError
    return lambda points: (flat(points) - corner) * (_SIZE / size)


def _outline(rings: list[Floats]) -> dict[str, Any]:
    """Islands that the grid swallows are dropped, but a feature keeps at least a dot."""
    areas = [abs(r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1]) / 2 for r in rings]
    largest, path = rings[int(np.argmax(areas))], ""
    for ring, area in zip(rings, areas, strict=True):
        if area >= 1:
            steps = np.diff(ring, axis=0).astype(np.int64)
            moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist()))
            path += f"M{ring[0, 0]:.0f} {ring[0, 1]:.0f}l{moves}z"
    x, y = np.unique(largest, axis=0).mean(axis=0).round().tolist()
    return {"path": path or f"M{x - 1:.0f} {y - 1:.0f}h3v3h-3z", "centre": [x, y]}


def _too_large(what: str) -> TooLargeError:
    return TooLargeError("map_too_large", f"The map {what}. Simplify it, as mapshaper does.")

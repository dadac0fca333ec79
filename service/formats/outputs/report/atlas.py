"""A section's map: how each outline is shaded and described."""

from dataclasses import dataclass

from service.formats.maps import Map
from service.formats.outputs.report.digest import Section
from service.formats.outputs.report.figures import number
from service.formats.outputs.report.place import Place
from service.surveillance.intensity import LEVELS

_WAYS = {"falling": 0, "steady": 1, "rising": 3}


@dataclass(frozen=True)
class Mark:
    shape: int
    shade: str
    alert: bool
    text: str


@dataclass(frozen=True)
class Sheet:
    title: str
    shades: dict[str, str]
    """What each shade stands for."""
    marks: list[Mark]


def of(section: Section, outlines: Map) -> Sheet | None:
    """By intensity if most places have one, and else by direction. Darker means more concern."""
    shown = [*section.places, *section.sums, *section.stopped]
    ranks = {place.name: at for at, place in enumerate(shown)}
    firsts = (
        min((ranks[n] for n in s["series"] if n in ranks), default=None) for s in outlines["shapes"]
    )
    places = [None if at is None else shown[at] for at in firsts]
    if not (current := [place for place in places if place and place.now]):
        return None
    by_level = sum(bool(place.intensity) for place in current) > len(current) / 2
    scale: dict[str, int] = {name: at for at, name in enumerate(LEVELS)} if by_level else _WAYS

    def shade(place: Place | None) -> str:
        value = place and place.now and (place.intensity if by_level else place.now["direction"])
        return f"shade{scale[value]}" if value else "unknown"

    marks = [
        Mark(at, shade(place), bool(place and place.alert), _described(shape["name"], place))
        for at, (shape, place) in enumerate(zip(outlines["shapes"], places, strict=True))
    ]
    shades = {f"shade{at}": name.replace("_", " ") for name, at in scale.items()}
    shades |= {"unknown": "not known"} if any(mark.shade == "unknown" for mark in marks) else {}
    return Sheet(
        "Intensity now" if by_level else "Direction now",
        shades,
        sorted(marks, key=lambda m: m.text),
    )


def _described(name: str, place: Place | None) -> str:
    if not (place and place.now):
        return f"{name}: no recent report"
    level = place.intensity and f"{place.intensity.replace('_', ' ')} intensity"
    said = ["alert" * place.alert, number(place.latest, place.unit), place.now["direction"], level]
    return f"{place.title}: {', '.join(filter(None, said))}; forecast {place.outlook_in_words}"

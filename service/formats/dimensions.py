"""Which tags of a table keep series apart, which place them, and which divide them into groups."""

from collections.abc import Sequence

from typing_extensions import TypedDict

from service.formats.inputs import vocabulary
from service.formats.inputs.values import ages
from service.formats.inputs.vocabulary import words
from service.series.sums.settings import USUALLY_APART
from service.series.tags import Tags, names_in

_NAMESAKES = 1.25
"""A level lies within another although a few of its names, such as "unknown", occur in several."""


class Dimensions(TypedDict):
    """The names of the tags. `places` are levels, the widest first, and `groups` such as ages."""

    apart: list[str]
    places: list[str]
    groups: list[str]


def dimensions(each: Sequence[Tags], apart: Sequence[str] = USUALLY_APART) -> Dimensions:
    values = {tag: {own[tag] for own in each if tag in own} for tag in names_in(each)}
    others = [tag for tag in values if tag not in apart]
    named = [tag for tag in others if not _is_stratum(tag, values[tag])]
    finest = max(
        reversed(named),
        key=lambda t: len(values[t]) * (1 + 9 * bool(words(t) & vocabulary.PLACE)),
        default="",
    )

    def holds_finest(tag: str) -> bool:
        pairs = {(own[finest], own[tag]) for own in each if finest in own and tag in own}
        return len(pairs) <= _NAMESAKES * len(values[finest])

    places = sorted(filter(holds_finest, named), key=lambda tag: (tag == finest, len(values[tag])))
    return Dimensions(
        apart=[tag for tag in values if tag in apart],
        places=places,
        groups=[tag for tag in others if tag not in places],
    )


def without(title: str, tags: Tags, left_out: Sequence[str]) -> str:
    """A series' name or label, less the parts that are values of these tags."""
    gone = {tags.get(tag) for tag in left_out}
    return " / ".join(part for part in title.split(" / ") if part not in gone)


def _is_stratum(tag: str, values: set[str]) -> bool:
    ranges = sum(bool((span := ages.parse(value)) and span.low < span.high) for value in values)
    return bool(words(tag) & vocabulary.STRATUM) or ranges > 0.7 * len(values)

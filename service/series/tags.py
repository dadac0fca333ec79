"""What a series is of: its disease, its place at each level, its age group."""

from collections.abc import Iterable, Mapping
from typing import Any

from service.errors import InputError
from service.limits import LONGEST_NAME, MAX_TAGS

Tags = dict[str, str]


def checked(given: Any) -> Tags:
    """A tag with an empty value is left out, as an empty cell of a table would be."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or len(given) > MAX_TAGS:
        raise _invalid(f'must be an object of up to {MAX_TAGS} texts, such as {{"age": "0-4"}}')
    for name, value in given.items():
        if not (isinstance(name, str) and isinstance(value, str)):
            raise _invalid(f"must hold text, and {str(name)[:60]!r} does not")
        if not name or name != name.strip() or "," in name or not name.isprintable():
            raise _invalid(f"has the name {name[:60]!r}; use one line with no comma or end space")
        if max(len(name), len(value)) > LONGEST_NAME:
            raise _invalid(f"has over {LONGEST_NAME} characters in {name[:60]!r}")
    return {name: value for name, value in given.items() if value}


def name_of(tags: Tags) -> str:
    return " / ".join(tags.values())[:LONGEST_NAME]


def names_in(each: Iterable[Tags]) -> list[str]:
    """In the order in which they first appear."""
    return list({name: None for tags in each for name in tags})


def _invalid(what: str) -> InputError:
    return InputError("invalid_request", f"`tags` {what}.")

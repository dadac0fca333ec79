"""Named values into checked settings, with errors that name the field."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from service.errors import InputError

SettingsT = TypeVar("SettingsT", bound=BaseModel)

_FORM_LABEL = re.compile(r"|constrained-\w+|(list|function-\w+)\[.*\]|GammaInterval")


def checked(kind: type[SettingsT], values: Mapping[str, Any]) -> SettingsT:
    refuse_unknown(values, kind.model_fields)
    return parse(kind, values)


def part(kind: type[SettingsT], whole: BaseModel) -> SettingsT:
    """One group of a request's settings, which still knows which of them were given."""
    return kind(**whole.model_dump(include=set(kind.model_fields), exclude_unset=True))


def refuse_unknown(names: Iterable[str], known: Iterable[str], where: str = "") -> None:
    known = list(known)
    if (name := next((name[:60] for name in names if name not in known), None)) is None:
        return
    near = "".join(f" Did you mean `{match}`?" for match in get_close_matches(name, known, 1, 0.7))
    raise InputError(
        "unknown_field",
        f"`{where}{'.' if where else ''}{name}` is not known here.{near} "
        f"Known: {', '.join(known) or 'none'}.",
    )


def parse(kind: type[SettingsT], values: Any, where: str = "") -> SettingsT:
    """Validate settings, raising an `InputError` that names each wrong field."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        found = [(_field_name((where, *e["loc"])), e) for e in error.errors()[:20]]
    # A field of several forms fails in each; the form that was meant has more to say than "type".
    explained = [field for field, e in found if not e["type"].endswith("_type")]
    causes = [
        f"`{field}`: {e['msg'].removeprefix('Value error, ')}"
        for field, e in found
        if not (e["type"].endswith("_type") and any(_within(other, field) for other in explained))
    ]
    raise InputError("invalid_request", "; ".join(causes[:5]) + ".")


def _field_name(location: tuple[str | int, ...]) -> str:
    """Without the labels that pydantic gives to the forms of a union."""
    return ".".join(part for part in map(str, location) if not _FORM_LABEL.fullmatch(part))


def _within(inner: str, outer: str) -> bool:
    return f"{inner}.".startswith(f"{outer}.")

"""Query parameters and body fields, into checked settings. An unknown one is refused by name."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, get_origin

import orjson
from fastapi import Request
from pydantic import BaseModel, Field

from service.api import json_body
from service.errors import InputError
from service.forecasting.settings import SettingsT, parse
from service.formats.reading import ReadSettings

COMMA_SEPARATED = ("quantiles", "models", "origins")
JSON_TEXT = ("options",)
# Repeated and never split, since a place may be called "Korea, South".
_REPEATED = [n for n, f in ReadSettings.model_fields.items() if get_origin(f.annotation) is list]


class Page(BaseModel):
    limit: int = Field(100, ge=1, le=1000, description="How many to list, newest first.")
    offset: int = Field(0, ge=0, lt=2**31, description="How many to skip.")


def decode(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Query parameters as the values that a JSON body would hold."""
    given: dict[str, list[str]] = {}
    for name, text in pairs:
        given.setdefault(name, []).append(text)
    return {name: _value(name, texts) for name, texts in given.items()}


def checked(kind: type[SettingsT], values: Mapping[str, Any], where: str = "") -> SettingsT:
    refuse_unknown(values, kind.model_fields, where)
    return parse(kind, values, where)


def from_query(kind: type[SettingsT], request: Request) -> SettingsT:
    return checked(kind, decode(request.query_params.multi_items()))


async def no_query(request: Request) -> None:
    refuse_unknown(request.query_params, [])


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


def _value(name: str, texts: list[str]) -> Any:
    if name in _REPEATED:
        return texts
    if name in COMMA_SEPARATED and not (name == "origins" and "".join(texts).isdigit()):
        return [item.strip() for text in texts for item in text.split(",") if item.strip()]
    if len(set(texts)) > 1:
        raise InputError("invalid_request", f"`{name[:60]}` is given twice; give it once.")
    return _json(name, texts[0]) if name in JSON_TEXT else texts[0]


def _json(name: str, text: str) -> Any:
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise InputError("invalid_json", f"`{name}` is not valid JSON: {error}.") from None
    json_body.check(value)
    return value

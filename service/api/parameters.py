"""Query parameters and body fields, into checked settings. An unknown one is refused by name."""

from collections.abc import Iterable
from typing import Any, get_origin

import orjson
from fastapi import Request
from pydantic import BaseModel, Field

from service.errors import InputError, TooLargeError
from service.formats.inputs.containers import json_text
from service.formats.inputs.settings import ReadSettings
from service.validation import SettingsT, checked, refuse_unknown

MAX_SETTINGS_BYTES = 2**20
COMMA_SEPARATED = ("quantiles", "models", "origins", "completeness", "apart")
JSON_TEXT = ("options", "scenario", "hub_tasks")
# Repeated and never split, since a place may be called "Korea, South".
_REPEATED = [
    "totals",
    "hub_target",
    *(n for n, f in ReadSettings.model_fields.items() if get_origin(f.annotation) is list),
]


class Page(BaseModel):
    limit: int = Field(100, ge=1, le=1000, description="How many to list, newest first.")
    offset: int = Field(0, ge=0, lt=2**31, description="How many to skip.")


def decode(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Query parameters as the values that a JSON body would hold."""
    given: dict[str, list[str]] = {}
    for name, text in pairs:
        given.setdefault(name, []).append(text)
    return {name: _value(name, texts) for name, texts in given.items()}


def from_query(kind: type[SettingsT], request: Request) -> SettingsT:
    return checked(kind, decode(request.query_params.multi_items()))


async def no_query(request: Request) -> None:
    refuse_unknown(request.query_params, [])


def check_size(fields: dict[str, Any]) -> None:
    """Of all but the series, which are too long to walk and have one fixed shape."""
    try:
        size = len(orjson.dumps(fields))
    except orjson.JSONEncodeError:
        raise json_text.too_deep() from None
    if size > MAX_SETTINGS_BYTES:
        largest = max(fields, key=lambda name: len(orjson.dumps(fields[name])))
        raise TooLargeError(
            "settings_too_large",
            f"`{largest[:60]}` is too large: the limit is 1 MB for all fields but `series`.",
        )
    json_text.check(fields)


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
    json_text.check(value)
    return value

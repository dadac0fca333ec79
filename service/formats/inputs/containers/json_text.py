"""JSON texts: fast when they are sound, and with the place of the fault when they are not."""

import json
import math
from typing import Any

import orjson

from service.errors import InputError, TooLargeError

MAX_NESTING = 32
MAX_CONTAINERS = 2_000_000
MAX_VALUES = 16_000_000


def load(body: bytes) -> Any:
    # Three bytes, "[],", cost eighty once parsed, so the body's size alone bounds too little.
    if body.count(b"[") + body.count(b"{") > MAX_CONTAINERS or body.count(b",") > MAX_VALUES:
        raise TooLargeError(
            "too_many_values",
            f"The JSON is past the limit of {MAX_VALUES:,} JSON values, or of {MAX_CONTAINERS:,} "
            "lists and objects. Send it in parts.",
        )
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        return _load_slowly(body)


def check(value: Any, path: tuple[str | int, ...] = ()) -> None:
    """Refuse deep nesting, and what Python's parser lets through but JSON does not allow."""
    if len(path) > MAX_NESTING:
        raise too_deep()
    if isinstance(value, dict):
        for name, item in value.items():
            check(name, path)
            check(item, (*path, name))
    elif isinstance(value, list):
        for at, item in enumerate(value):
            check(item, (*path, at))
    elif isinstance(value, float) and not math.isfinite(value):
        raise InputError(
            "invalid_number",
            f"`{_field_name(path)}` is not a finite number. Write null for what was not reported.",
        )
    elif isinstance(value, str) and value.encode(errors="replace").decode() != value:
        raise InputError(
            "invalid_json",
            f"`{_field_name(path)}` holds half of a surrogate pair; send UTF-8 text.",
        )


def _field_name(path: tuple[str | int, ...]) -> str:
    """As in `series[2].cases[7]`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in path)
    return "".join(steps).removeprefix(".") or "body"


def _load_slowly(body: bytes) -> Any:
    """Python's parser reads NaN and 1e400, which lets us name their field; and BOMs and UTF-16."""
    try:
        value = json.loads(body, parse_int=lambda text: (int if len(text) < 19 else float)(text))
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        raise InputError("invalid_json", f"The text is not valid JSON: {error}.") from None
    check(value)
    return value


def too_deep() -> TooLargeError:
    return TooLargeError(
        "nesting_too_deep", f"The JSON is nested too deeply; the limit is {MAX_NESTING} levels."
    )

"""Flags made from the API's own settings, so that the two never drift apart."""

import datetime as dt
import functools
import inspect
import json
import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from service.errors import InputError
from service.forecasting.settings import ForecastSettings, parse
from service.formats.outputs.settings import WriteSettings

# `--kind` says what the file holds, and `--format` also offers a table.
_RENAMED = {(ForecastSettings, "kind"): "output_kind", (WriteSettings, "format"): None}
_COMMA_SEPARATED = ("quantiles",)
_METAVARS = {dt.date: "DATE", int: "N", float: "X"}
_flags = {"options", "models", "origins", "format"}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each parameter that is a settings model into one flag for each of its fields."""
    own = inspect.signature(command).parameters
    groups = {n: p.annotation for n, p in own.items() if _is_settings(p.annotation)}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            values = {field: _value(field, given.pop(flag)) for field, flag in _fields(group)}
            given[name] = parse(group, {f: v for f, v in values.items() if v not in (None, [])})
        command(**given)

    parameters = [parameter for name, parameter in own.items() if name not in groups]
    for group in groups.values():
        parameters += [_flag(flag, group.model_fields[f]) for f, flag in _fields(group)]
    _flags.update(parameter.name for parameter in parameters)
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def in_flags(message: str) -> str:
    """A message that names `date_order`, as one that names --date-order."""

    def flag(match: re.Match[str]) -> str:
        if match[1] not in _flags:
            return match[0]
        name = "option" if match[1] == "options" else match[1].replace("_", "-")
        return f"--{name} {match[2]}" if match[2] else f"--{name}"

    return re.sub(r"`(\w+)(?:\.(?:\d+|([\w.-]+)))?`", flag, message)


def nested_options(assignments: list[str] | None) -> dict[str, Any]:
    """`fixed.gamma=0.1` as {"fixed": {"gamma": 0.1}}. A value is JSON, or else text."""
    options: dict[str, Any] = {}
    for assignment in assignments or []:
        path, equals, text = assignment.partition("=")
        *outer, name = path.split(".")
        inner = options
        for step in outer:
            inner = inner.setdefault(step, {}) if isinstance(inner, dict) else None
        if not equals or not isinstance(inner, dict):
            raise InputError("invalid_request", f"--option {assignment!r} is not NAME=VALUE.")
        try:
            inner[name] = json.loads(text)
        except ValueError:
            inner[name] = text
    return options


def _is_settings(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _fields(group: type[BaseModel]) -> Iterator[tuple[str, str]]:
    for field in group.model_fields:
        if flag := _RENAMED.get((group, field), field):
            yield field, flag


def _value(field: str, given: Any) -> Any:
    return given.split(",") if given and field in _COMMA_SEPARATED else given


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    """Values arrive as text, for the settings model to check."""
    leaves = list(_leaves(field.annotation))
    choices = [leaf for leaf in leaves if isinstance(leaf, str)]
    metavar = "|".join(choices) or _METAVARS.get(leaves[0], "TEXT")
    spelled, text = "--" + name.replace("_", "-"), (field.description or "").replace("`", "")
    kind: Any = str | None
    if name in _COMMA_SEPARATED:
        metavar, text = "X,X", text or "Levels to report, such as 0.1,0.9."
    elif get_origin(field.annotation) is list:
        kind, text = list[str] | None, f"{text} May be repeated."
    elif leaves[0] is bool:
        kind = bool | None
        spelled += f"/--no-{spelled[2:]}" if field.default is None else ""
    if isinstance(field.default, int | float) and leaves[0] is not bool:
        text += f" Default: {field.default}."
    option = typer.Option(
        spelled,
        help=text,
        metavar=None if leaves[0] is bool else metavar,
        show_default=False,
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _leaves(annotation: Any) -> Iterator[Any]:
    """The plain types and literal values inside an annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from arguments
    elif origin is None:
        yield annotation
    else:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)

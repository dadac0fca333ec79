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
from typer.core import TyperCommand

from service.errors import InputError
from service.forecasting.settings import DataSettings, ForecastSettings
from service.formats.inputs.settings import ReadSettings
from service.formats.outputs.settings import WriteSettings
from service.nowcasting.settings import LateSettings
from service.operations.files import with_documents
from service.operations.requests import beside_table
from service.series.sums.settings import SumSettings

Command = Callable[..., None]

_COMMA_SEPARATED = ("quantiles", "completeness")
_ASSIGNED = ("scenario",)
_METAVARS = {dt.date: "DATE", int: "N", float: "X"}
# Each command spells these in its own way.
_OWN = {"model", "models", "options", "origins", "format"}
_HEADINGS: dict[type[BaseModel], str] = {
    LateSettings: "Late reports",
    DataSettings: "Which data to use",
    ForecastSettings: "What to forecast",
    SumSettings: "Diseases, ages and levels",
    ReadSettings: "How to read the file",
    WriteSettings: "For particular formats",
}
_flags = set(_OWN)


class Grouped(TyperCommand):
    """A command whose help lists the flags under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {name: [] for name in ("Arguments", "Options")}
        sections |= {heading: [] for heading in _HEADINGS.values()}
        for flag in self.get_params(ctx):
            plain = "Options" if flag.param_type_name == "option" else "Arguments"
            heading = getattr(flag, "rich_help_panel", None) or plain
            sections[heading].append(flag.get_help_record(ctx))
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def with_flags(request: type[BaseModel]) -> Callable[[Command], Command]:
    """Add a flag for each setting of the request and the reader. `fields` gets those given."""
    made = {beside_table(n): (n, f) for n, f in request.model_fields.items() if n not in _OWN}
    flags = [_flag(flag, field, _heading(name)) for flag, (name, field) in made.items()]
    flags += [
        _flag(n, f, _HEADINGS[ReadSettings])
        for n, f in ReadSettings.model_fields.items()
        if n not in made
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            values = {flag.name: given.pop(flag.name) for flag in flags}
            fields = {n: _value(n, v) for n, v in values.items() if v not in (None, [])}
            command(**given, fields=with_documents(fields))

        own = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in own if parameter.name != "fields"] + flags
        _flags.update(parameter.name for parameter in parameters)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def in_flags(message: str) -> str:
    """A message that names `date_order`, as one that names --date-order."""

    def flag(match: re.Match[str]) -> str:
        if match[1] not in _flags:
            return match[0]
        name = "option" if match[1] == "options" else match[1].replace("_", "-")
        return f"--{name} {match[2]}" if match[2] else f"--{name}"

    return re.sub(r"`(\w+)(?:\.(?:\d+|([\w.-]+)))?`", flag, message)


def nested_options(assignments: list[str] | None, flag: str = "option") -> dict[str, Any]:
    """`fixed.gamma=0.1` as {"fixed": {"gamma": 0.1}}. A value is JSON, or else text."""
    options: dict[str, Any] = {}
    for assignment in assignments or []:
        path, equals, text = assignment.partition("=")
        *outer, name = path.split(".")
        inner = options
        for step in outer:
            inner = inner.setdefault(step, {}) if isinstance(inner, dict) else None
        if not equals or not isinstance(inner, dict):
            raise InputError("invalid_request", f"--{flag} {assignment!r} is not NAME=VALUE.")
        try:
            inner[name] = json.loads(text)
        except ValueError:
            inner[name] = text
    return options


def _heading(name: str) -> str:
    fitting = (heading for group, heading in _HEADINGS.items() if name in group.model_fields)
    return next(fitting, "Options")


def _value(field: str, given: Any) -> Any:
    if field in _ASSIGNED:
        return nested_options(given, field)
    return given.split(",") if field in _COMMA_SEPARATED else given


def _flag(name: str, field: FieldInfo, heading: str) -> inspect.Parameter:
    """Values arrive as text, for the settings model to check."""
    leaves = list(_leaves(field.annotation))
    choices = [leaf for leaf in leaves if isinstance(leaf, str)]
    metavar = "|".join(choices) or _METAVARS.get(leaves[0], "TEXT")
    spelled, text = "--" + name.replace("_", "-"), (field.description or "").replace("`", "")
    kind: Any = str | None
    if name == "hub_tasks":
        metavar = "FILE"
    elif name in _COMMA_SEPARATED:
        metavar, text = "X,X", text or "Levels to report, such as 0.1,0.9."
    elif name in _ASSIGNED:
        kind, metavar = list[str] | None, "NAME=VALUE"
        text = "A lever to move after fitting, as `epicurve models NAME` lists. May be repeated."
    elif get_origin(field.annotation) is list or name == "hub_target":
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
        rich_help_panel=heading,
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

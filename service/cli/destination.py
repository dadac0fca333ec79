"""Where a command's result goes, and in which format."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import orjson
from pydantic import BaseModel

from service.cli import choosing, terminal
from service.errors import InputError
from service.formats.inputs.settings import ReadError
from service.formats.outputs.saving import as_file, format_of
from service.operations import files
from service.operations.base import Operation, ResultT_co

_TABLE = "table"
_RIVALS_SHOWN = 3


@dataclass(frozen=True)
class Destination:
    asked: str | None
    path: Path | None
    plot: Path | None = None

    @property
    def on_screen(self) -> bool:
        return self.asked is None and self.path is None

    def run(
        self,
        operation: Operation[Any, ResultT_co],
        source: str,
        fields: dict[str, Any],
        view: Callable[[Any], str],
    ) -> ResultT_co:
        def start(how: dict[str, Any]) -> ResultT_co:
            return operation(load(source), fields | how)

        return self.deliver(start, operation.request, source, fields, view)

    def deliver(
        self,
        start: Callable[[dict[str, Any]], ResultT_co],
        request: type[BaseModel],
        source: str,
        fields: dict[str, Any],
        view: Callable[[Any], str],
    ) -> ResultT_co:
        """Nothing is written until all the work has succeeded. `view` makes JSON a table."""
        terminal.check_destinations(source, self.path, self.plot)
        chosen = self._format(get_args(request.model_fields["format"].annotation))
        how = {"format": chosen.replace(_TABLE, "json")}
        try:
            result = start(how)
        except ReadError as error:
            if source == "-":
                raise
            result = start(choosing.ask(error) | how)
        with terminal.progress_bar("Forecasting") as progress:
            picture = self.plot and result.picture(bool(fields.get("log_scale")))
            output = result.answer(progress)
        if output.failure:
            raise output.failure
        body = output.body + b"\n" * (output.extension == "json")
        body = view(orjson.loads(body)).encode() if chosen == _TABLE else body
        body, doubts = as_file(body, "txt" if chosen == _TABLE else output.extension, self.path)
        if picture:
            terminal.deliver(picture.to_bytes(_extension(self.plot)), self.plot)
        terminal.deliver(body, self.path)
        terminal.warn([*output.warnings, *doubts])
        if result.readings and chosen == _TABLE:
            terminal.tell("info", "The file can also be read in these ways:")
            choosing.show(result.readings[:_RIVALS_SHOWN])
        return result

    def _format(self, formats: tuple[str, ...]) -> str:
        path, plot, formats = self.path, self.plot, (_TABLE, *formats)
        chosen = self.asked or (format_of(path) if format_of(path) not in ("", "txt") else _TABLE)
        if chosen not in formats:
            cause = f"`format` is {chosen!r}" if self.asked else f"{path} does not name a format"
            raise InputError("invalid_request", f"{cause}. Set `format` to {', '.join(formats)}.")
        if plot and _extension(plot) not in ("png", "svg"):
            raise InputError("invalid_request", f"`plot` is {plot}; end its name in .png or .svg.")
        if chosen in ("png", "xlsx") and path is None and sys.stdout.isatty():
            raise InputError("invalid_request", f"{chosen} needs a file. Set `output`.")
        return chosen


def load(source: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if source == "-" else files.load(source)
    except FileNotFoundError:
        raise InputError(
            "file_not_found",
            f"There is no file {source}, nor a bundled table of that name in `epicurve datasets`.",
        ) from None


def _extension(path: Path | None) -> str:
    return path.suffix.lower().removeprefix(".") if path else ""

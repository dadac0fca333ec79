"""What the commands do. Nothing is written until all of a command's work has succeeded."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import orjson

from service.cli import terminal, views
from service.datasets import all_datasets
from service.errors import InputError
from service.forecasting import backtest as backtests
from service.forecasting.batch import Failure, forecast_batch
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.formats import writing
from service.formats.outputs.piece import lines, text_cell
from service.formats.reading import Reading, ReadSettings, read
from service.formats.writing import Format, WriteSettings
from service.notices import Notice
from service.series import Count

TABLE: Literal["table"] = "table"
FORECAST_FORMATS: tuple[str, ...] = (TABLE, *get_args(Format))
_PICTURES = ("png", "svg")


@dataclass(frozen=True)
class Destination:
    format: str
    path: Path | None
    plot: Path | None = None

    @classmethod
    def of(
        cls,
        source: str,
        formats: tuple[str, ...],
        asked: str | None,
        path: Path | None,
        plot: Path | None = None,
    ) -> "Destination":
        terminal.check_destinations(source, path, plot)
        chosen = asked or (_extension(path) if _extension(path) not in ("", "txt") else TABLE)
        if chosen not in formats:
            cause = f"`format` is {chosen!r}" if asked else f"{path} does not name a format"
            raise InputError("invalid_request", f"{cause}. Set `format` to {', '.join(formats)}.")
        if plot and _extension(plot) not in _PICTURES:
            raise InputError("invalid_request", f"`plot` is {plot}; end its name in .png or .svg.")
        if chosen == "png" and path is None and sys.stdout.isatty():
            raise InputError("invalid_request", "A picture needs a file. Set `output` or `plot`.")
        return cls(chosen, path, plot)

    def settings(self, shared: WriteSettings) -> WriteSettings:
        """A table is made from what JSON would hold."""
        return shared.model_copy(update={"format": self.format.replace(TABLE, "json")})

    def deliver(self, body: str | bytes, warnings: Iterable[Notice], picture: bytes = b"") -> None:
        if self.plot:
            terminal.deliver(picture, self.plot)
        terminal.deliver(body.encode() if isinstance(body, str) else body, self.path)
        terminal.warn(warnings)


def load(source: str, settings: ReadSettings, target: Count | None) -> Reading:
    """A file, standard input for `-`, or else a bundled table."""
    if source == "-":
        return read(sys.stdin.buffer.read(), settings, target)
    if Path(source).exists():
        return read(Path(source).read_bytes(), settings, target)
    if source not in (bundled := all_datasets()):
        raise InputError(
            "file_not_found",
            f"There is no file {source}, nor a bundled table of that name ({', '.join(bundled)}).",
        )
    return read(orjson.dumps(bundled[source].series.to_dict()), settings, target)


def forecast(
    reading: Reading, task: Task, asked: ForecastSettings, shared: WriteSettings, to: Destination
) -> None:
    output, total = to.settings(shared), len(reading.series)
    if to.plot:
        writing.check_panels(total)
    kept: list[Forecast | Failure] = []
    outcomes = writing.Part()

    def watched() -> Iterator[Forecast | Failure]:
        results = forecast_batch(task, reading.series, writing.adjust(asked, output))
        with terminal.progress_bar("Forecasting") as show:
            for done, result in enumerate(results, start=1):
                show(done, total)
                outcomes.note(result)
                kept.extend([result] if to.plot else [])
                yield result

    written = writing.write(watched(), output, single=False)
    body: str | bytes = written.body
    # JSON holds its own failures and warnings, but whoever ran the command should see them too.
    warnings = written.warnings or writing.review([outcomes])
    if to.format == TABLE:
        replies = [one for one in orjson.loads(body)["forecasts"] if "error" not in one]
        with_quantiles = "quantiles" in asked.model_fields_set
        body = "\n".join(views.forecast(one, with_quantiles=with_quantiles) for one in replies)
    elif output.extension == "json":
        body = written.body + b"\n"
    to.deliver(body, warnings, _picture(kept, shared, to.plot))


def fit(
    reading: Reading, task: Task, asked: ForecastSettings, shared: WriteSettings, to: Destination
) -> None:
    output = to.settings(shared)
    data = task.observe(reading.one())
    fitted = Fit.estimate(task, data, asked.seed)
    asked = writing.adjust(asked, output)
    picture = _picture([fitted.forecast(asked)] if to.plot else [], shared, to.plot)
    if output.format != "json":
        written = writing.write([fitted.forecast(asked)], output, single=True)
        to.deliver(written.body, written.warnings, picture)
        return
    report = fitted.report(asked)
    table = views.fit(report, with_quantiles="quantiles" in asked.model_fields_set)
    to.deliver(table if to.format == TABLE else _json(report), report["warnings"], picture)


def backtest(reading: Reading, settings: backtests.BacktestSettings, to: Destination) -> None:
    with terminal.progress_bar("Backtesting") as show:
        reply = backtests.backtest(reading.one(), settings, show)
    scores: list[Any] = reply["scores"]
    titles = ["model", *views.SCORES]
    rows = [[text_cell(str(s[t])) if s[t] is not None else "" for t in titles] for s in scores]
    bodies: dict[str, str | bytes] = {
        TABLE: views.backtest(reply),
        "json": _json(reply),
        "csv": lines([titles, *rows]),
    }
    to.deliver(bodies[to.format], reply["warnings"])


def show(reading: Reading, to: Destination) -> None:
    body = views.reading(reading) if to.format == TABLE else _json(reading.to_dict())
    to.deliver(body, reading.all_warnings())
    for series in reading.series:
        if isinstance(series, Failure):
            terminal.tell(f"unreadable ({series.error.code})", f"{series.name}: {series.error}")


def _picture(results: list[Forecast | Failure], shared: WriteSettings, path: Path | None) -> bytes:
    if path is None:
        return b""
    settings = shared.model_copy(update={"format": _extension(path)})
    return writing.write(results, settings, single=False).body


def _extension(path: Path | None) -> str:
    return path.suffix.lower().removeprefix(".") if path else ""


def _json(content: Any) -> bytes:
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)

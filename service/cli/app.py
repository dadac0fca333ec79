"""The commands. Each imports the models only when it runs, so that start-up is quick."""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from service.cli import choosing, terminal
from service.cli.flags import Grouped, nested_options, with_flags
from service.cli.owners import owners
from service.errors import EpicurveError, InputError
from service.formats.outputs.settings import Format
from service.operations.requests import (
    AlertRequest,
    BacktestRequest,
    BatchRequest,
    ForecastRequest,
    MonitorRequest,
    NowcastRequest,
    ReadRequest,
)
from service.processes import collect_less_often, use_one_blas_thread

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="CSV, TSV, xlsx or JSON; a bundled table's name; or - for standard input.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Write to this file. Its extension sets the format."),
]
Plot = Annotated[Path | None, typer.Option(help="Also draw the result, in a .png or .svg file.")]
Options = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="A model's option, as `epicurve models NAME` lists."),
]
_FORMAT = ("--format", "-f")
ForecastFormat = Annotated[
    str | None, typer.Option(*_FORMAT, help=f"table, {', '.join(get_args(Format))}.")
]
PlainFormat = Annotated[str | None, typer.Option(*_FORMAT, help="table, json, csv, svg, png.")]
Fields = dict[str, Any]
NEW_ALERT = 3
Name = Annotated[str, typer.Argument(metavar="NAME", help="The monitor's name.")]
Key = Annotated[
    str | None, typer.Option(envvar="EPICURVE_KEY", help="The API key that owns the monitors.")
]


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Fit epidemic models and forecast counts, from a file or as a REST service."""
    if version:
        import importlib.metadata

        print(f"epicurve {importlib.metadata.version('epicurve')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


@app.command(cls=Grouped)
@with_flags(BatchRequest)
def forecast(
    file: Source,
    *,
    model: Annotated[str, typer.Option("--model", "-m", help="See `epicurve models`.")] = "auto",
    option: Options = None,
    format: ForecastFormat = None,
    output: Output = None,
    plot: Plot = None,
    fields: Fields,
) -> None:
    """Forecast every place in a file."""
    from service.cli import destination, views
    from service.operations.forecast import forecast

    to = destination.Destination(format, output, plot)
    view = partial(views.forecasts, with_quantiles="quantiles" in fields, brief=to.on_screen)
    to.run(forecast, file, fields | {"model": model, "options": nested_options(option)}, view)


@app.command(cls=Grouped)
@with_flags(ForecastRequest)
def fit(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="See `epicurve models`.")],
    file: Source,
    *,
    option: Options = None,
    format: ForecastFormat = None,
    output: Output = None,
    plot: Plot = None,
    fields: Fields,
) -> None:
    """Fit one model to one place: parameters, intervals and a forecast."""
    from service.cli import destination, views
    from service.operations.fit import fit

    fields |= {"model": model, "options": nested_options(option)}
    view = partial(views.fit, with_quantiles="quantiles" in fields, curve=fields.get("curve"))
    destination.Destination(format, output, plot).run(fit, file, fields, view)


@app.command(cls=Grouped)
@with_flags(NowcastRequest)
def nowcast(
    file: Source,
    *,
    format: Annotated[
        str | None, typer.Option(*_FORMAT, help="table, json, csv, samples, svg, png.")
    ] = None,
    output: Output = None,
    plot: Plot = None,
    fields: Fields,
) -> None:
    """Complete the latest counts, whose reports are still arriving."""
    from service.cli import destination, views
    from service.operations.nowcast import nowcast

    to = destination.Destination(format, output, plot)
    to.run(nowcast, file, fields, partial(views.nowcasts, brief=to.on_screen))


@app.command(cls=Grouped)
@with_flags(AlertRequest)
def alerts(
    file: Source,
    *,
    fail_on_new: Annotated[
        bool, typer.Option("--fail-on-new", help=f"Exit with {NEW_ALERT} if an alert is new.")
    ] = False,
    format: PlainFormat = None,
    output: Output = None,
    plot: Plot = None,
    fields: Fields,
) -> None:
    """Look for outbreaks in the latest periods."""
    from service.cli import destination, views
    from service.operations.alerts import alerts
    from service.operations.outcomes import successes

    found = destination.Destination(format, output, plot).run(alerts, file, fields, views.alerts)
    if fail_on_new and any(one.is_new for one in successes(found.results)):
        raise typer.Exit(NEW_ALERT)


@app.command(cls=Grouped)
@with_flags(BacktestRequest)
def backtest(
    file: Source,
    *,
    models: Annotated[
        list[str] | None,
        typer.Option("--models", "--model", "-m", help="Comma-separated. Default: auto,baseline."),
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="MODEL.NAME=VALUE", help="A model's option.")
    ] = None,
    origins: Annotated[
        str | None,
        typer.Option(help="How many recent dates to forecast from, or the dates, comma-separated."),
    ] = None,
    format: PlainFormat = None,
    output: Output = None,
    plot: Plot = None,
    fields: Fields,
) -> None:
    """Rank models by how well they would have forecast the places' own past."""
    from service.cli import destination, views
    from service.operations.backtest import backtest

    fields["options"] = nested_options(option)
    if models:
        fields["models"] = ",".join(models).split(",")
    if origins:
        fields["origins"] = origins if origins.isdigit() else origins.split(",")
    destination.Destination(format, output, plot).run(backtest, file, fields, views.backtest)


@app.command(cls=Grouped)
@with_flags(ReadRequest)
def series(
    file: Source,
    *,
    format: PlainFormat = None,
    output: Output = None,
    plot: Plot = None,
    fields: Fields,
) -> None:
    """Show how a file is read, without fitting."""
    from service.cli import destination, views
    from service.operations.read import read

    found = destination.Destination(format, output, plot).run(read, file, fields, views.reading)
    for place in found.reading.failures:
        terminal.tell(f"unreadable ({place.error.code})", f"{place.title}: {place.error}")


@app.command(cls=Grouped)
@with_flags(MonitorRequest)
def monitor(
    name: Name,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The table's new version.")] = "",
    *,
    model: Annotated[
        str | None, typer.Option("--model", "-m", help="See `epicurve models`.")
    ] = None,
    option: Options = None,
    format: ForecastFormat = None,
    output: Output = None,
    plot: Plot = None,
    map: Annotated[Path | None, typer.Option(help="GeoJSON of the places, which is kept.")] = None,
    key: Key = None,
    fields: Fields,
) -> None:
    """Store a table's new version and forecast it. With no FILE, show what was issued."""
    from service.cli import destination, monitors, views
    from service.operations.issuing import Issue
    from service.operations.monitor import Monitor

    fields |= {k: v for k, v in {"model": model, "options": nested_options(option)}.items() if v}
    to = destination.Destination(format, output, plot)
    view = partial(views.forecasts, with_quantiles="quantiles" in fields, brief=to.on_screen)
    with monitors.opened(key) as store:

        def start(how: Fields) -> Issue:
            data = destination.load(file) if file else None
            return Monitor(store, name).visit(data, fields | how, map.read_bytes() if map else None)

        to.deliver(start, MonitorRequest, file, fields, view)


@app.command()
def record(
    name: Name,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON, with every place.")] = False,
    key: Key = None,
) -> None:
    """Score the forecasts that a monitor has issued."""
    from service.cli import monitors, views
    from service.operations.monitor import Monitor

    with monitors.opened(key) as store:
        found = Monitor(store, name).record()
    terminal.deliver((json.dumps(found) + "\n" if as_json else views.record(found)).encode(), None)


@app.command()
def monitors(
    delete: Annotated[str | None, typer.Option(metavar="NAME", help="Delete this one.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="With --delete: only this version.")
    ] = None,
    key: Key = None,
) -> None:
    """List the monitors, with their alerts."""
    from service.cli import monitors, views
    from service.operations.monitor import Monitor

    if as_of is not None and delete is None:
        raise InputError("invalid_request", "--as-of goes with --delete.")
    with monitors.opened(key) as store:
        if delete is not None and as_of is not None:
            Monitor(store, delete).delete(as_of)
        elif delete is not None:
            store.delete(delete)
        terminal.deliver(views.monitors(store.page(10_000, 0)[0]).encode(), None)


@app.command()
def models(
    name: Annotated[str | None, typer.Argument(help="The model to describe.")] = None,
) -> None:
    """List the models, or describe one with its options."""
    from service.cli import views
    from service.models.registry import MODELS, get_model

    text = views.model(get_model(name)) if name else views.models(MODELS.values())
    terminal.deliver(text.encode(), None)


@app.command()
def datasets() -> None:
    """List the bundled tables, whose names can stand for FILE."""
    from service.cli import views
    from service.datasets import all_datasets

    terminal.deliver(views.datasets(all_datasets().values()).encode(), None)


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Server processes.")] = 1,
) -> None:
    """Run the REST service and its web page."""
    from service.api.server import serve

    serve(host, port, workers)


app.command()(owners)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 1 and a one-line cause on bad input, and with 2 on a mistyped command."""
    use_one_blas_thread()
    collect_less_often()
    try:
        status = app(arguments, prog_name="epicurve", standalone_mode=False)
    except EpicurveError as error:
        terminal.tell(f"error ({error.code})", error.detail)
        choosing.show(getattr(error, "readings", ()))
        status = 1
    except typer.TyperException as error:
        terminal.tell("error", f"{error.format_message()} See --help.")
        status = 2
    except OSError as error:
        terminal.tell("error", f"{error.strerror or error}: {error.filename or 'output'}")
        status = 1
    sys.exit(status or 0)

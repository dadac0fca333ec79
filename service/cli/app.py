"""The commands. Each imports the models only when it runs, so that start-up is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from service.cli import terminal
from service.cli.flags import nested_options, with_flags
from service.errors import EpicurveError
from service.forecasting.settings import DataSettings, ForecastSettings, PathSettings, parse
from service.formats.inputs.settings import ReadSettings
from service.formats.outputs.settings import WriteSettings
from service.processes import use_one_blas_thread
from service.series import Count

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

_FORECAST_FORMATS = "table, json, csv, hubverse, dhis2, samples, svg or png"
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
Plot = Annotated[Path | None, typer.Option(help="Also draw the forecast, in a .png or .svg file.")]
Options = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="A model's option, as `epicurve models NAME` lists."),
]
ForecastFormat = Annotated[str | None, typer.Option("--format", "-f", help=f"{_FORECAST_FORMATS}.")]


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


@app.command()
@with_flags
def forecast(
    file: Source,
    *,
    model: Annotated[str, typer.Option("--model", "-m", help="See `epicurve models`.")] = "auto",
    option: Options = None,
    format: ForecastFormat = None,
    output: Output = None,
    plot: Plot = None,
    data: DataSettings,
    asked: ForecastSettings,
    reading: ReadSettings,
    writing: WriteSettings,
) -> None:
    """Forecast every place in a file."""
    from service.cli import work
    from service.forecasting.task import Task

    to = work.Destination.of(file, work.FORECAST_FORMATS, format, output, plot)
    task = Task.of(model, nested_options(option), data)
    work.forecast(work.load(file, reading, data.target), task, asked, writing, to)


@app.command()
@with_flags
def fit(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="See `epicurve models`.")],
    file: Source,
    *,
    option: Options = None,
    format: ForecastFormat = None,
    output: Output = None,
    plot: Plot = None,
    data: DataSettings,
    asked: ForecastSettings,
    reading: ReadSettings,
    writing: WriteSettings,
) -> None:
    """Fit one model to one place: parameters, intervals and a forecast."""
    from service.cli import work
    from service.forecasting.task import Task

    to = work.Destination.of(file, work.FORECAST_FORMATS, format, output, plot)
    task = Task.of(model, nested_options(option), data)
    work.fit(work.load(file, reading, data.target), task, asked, writing, to)


@app.command()
@with_flags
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
    format: Annotated[
        str | None, typer.Option("--format", "-f", help="table, json or csv.")
    ] = None,
    output: Output = None,
    data: DataSettings,
    asked: PathSettings,
    reading: ReadSettings,
) -> None:
    """Rank models by how well they would have forecast one place's own past."""
    from service.cli import work
    from service.forecasting.backtest import BacktestSettings

    to = work.Destination.of(file, (work.TABLE, "json", "csv"), format, output)
    given = data.model_dump(exclude_unset=True) | asked.model_dump(exclude_unset=True)
    given["options"] = nested_options(option)
    if models:
        given["models"] = ",".join(models).split(",")
    if origins:
        given["origins"] = origins if origins.isdigit() else origins.split(",")
    settings = parse(BacktestSettings, given)
    work.backtest(work.load(file, reading, data.target), settings, to)


@app.command()
@with_flags
def series(
    file: Source,
    *,
    target: Annotated[Count | None, typer.Option(help="The count, if the file names none.")] = None,
    format: Annotated[str | None, typer.Option("--format", "-f", help="table or json.")] = None,
    output: Output = None,
    reading: ReadSettings,
) -> None:
    """Show how a file is read, without fitting."""
    from service.cli import work

    to = work.Destination.of(file, (work.TABLE, "json"), format, output)
    work.show(work.load(file, reading, target), to)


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


def main(arguments: list[str] | None = None) -> None:
    """Exits with 1 and a one-line cause on bad input, and with 2 on a mistyped command."""
    use_one_blas_thread()
    try:
        status = app(arguments, prog_name="epicurve", standalone_mode=False)
    except EpicurveError as error:
        terminal.tell(f"error ({error.code})", error.detail)
        status = 1
    except typer.TyperException as error:
        terminal.tell("error", f"{error.format_message()} See --help.")
        status = 2
    except OSError as error:
        terminal.tell("error", f"{error.strerror or error}: {error.filename or 'output'}")
        status = 1
    sys.exit(status or 0)

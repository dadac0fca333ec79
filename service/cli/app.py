"""The commands. Each imports what it needs when it runs, so that start-up is quick."""

from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True)


@app.callback()
def _root() -> None:
    """Fit epidemic models and forecast counts."""


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Server processes.")] = 1,
) -> None:
    """Run the REST service and its web page."""
    from service.api.server import serve

    serve(host, port, workers)


def main() -> None:
    app()

"""Monitors from Python. They are those of a server that has no keys."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from service.forecasting.scores import Record
from service.python import results
from service.python.arguments import Given, to_data

if TYPE_CHECKING:
    from service.operations.monitor import Monitor


def monitor(
    name: str, series: "Given | None" = None, *, database: str | None = None, **settings: Any
) -> results.Forecasts:
    """Store a table's new version and forecast it; or, with no table, give what was issued.

    `database` is a URL, and defaults to EPICURVE_DATABASE_URL.
    """
    with _opened(name, database) as found:
        issue = (
            found.issued(settings) if series is None else found.update(to_data(series), settings)
        )
        return results.Forecasts.of(issue)


def record(name: str, *, database: str | None = None) -> Record:
    """How the monitor's forecasts have done, as `GET /monitors/{name}/record` gives it."""
    with _opened(name, database) as found:
        return found.record()


@contextmanager
def _opened(name: str, url: str | None) -> Iterator["Monitor"]:
    from service.config import load_config
    from service.operations.monitor import Monitor
    from service.storage.database import Database
    from service.storage.monitors import MonitorStore

    with closing(Database(url or load_config().database_url)) as database:
        database.open()
        yield Monitor(MonitorStore(database, owner=""), name)

"""Monitors from Python. They are those of a server that has no keys."""

import datetime as dt
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

from service.operations.files import load, with_documents
from service.python import results
from service.python.arguments import Given, to_data

if TYPE_CHECKING:
    from service.operations.monitor import Monitor


def monitor(
    name: str,
    series: "Given | None" = None,
    *,
    map: str | PathLike[str] | bytes | None = None,
    database: str | None = None,
    **settings: Any,
) -> results.Forecasts:
    """Store a table's new version and forecast it; or, with no table, give what was issued.

    `map` is GeoJSON or its path, and is kept. `database` is a URL, and defaults to
    EPICURVE_DATABASE_URL.
    """
    with _opened(name, database) as found:
        fields = with_documents(settings)
        data = None if series is None else to_data(series)
        issue = found.visit(
            data, fields, map if map is None or isinstance(map, bytes) else load(map)
        )
        shown = results.Forecasts.of(issue)
    shown.changes = issue.reply.get("changes")
    how = issue.how.model_dump(exclude_unset=True) | {"as_of": issue.version.as_of}
    return shown.made_by(partial(_bytes, name, database, how), settings.get("format"))


def record(name: str, *, database: str | None = None) -> results.Record:
    """How the monitor's forecasts have done, as `GET /monitors/{name}/record` gives it."""
    with _opened(name, database) as found:
        return results.Record(found.record())


def delete_version(name: str, as_of: str | dt.date, *, database: str | None = None) -> None:
    """Remove one version of a monitor, and the forecast that was issued from it."""
    with _opened(name, database) as found:
        found.delete(str(as_of))


def _bytes(name: str, url: str | None, fields: dict[str, Any], more: dict[str, Any]) -> bytes:
    with _opened(name, url) as found:
        return found.issued(fields | more).write().body


@contextmanager
def _opened(name: str, url: str | None) -> Iterator["Monitor"]:
    from service.config import load_config
    from service.operations.monitor import Monitor
    from service.storage.database import Database
    from service.storage.monitors import MonitorStore

    with closing(Database(url or load_config().database_url)) as database:
        database.open()
        yield Monitor(MonitorStore(database, owner=""), name)

"""What differs between SQLite and PostgreSQL: how to connect, and how each refuses a write."""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import sqlalchemy as sa

from service.config import bad_setting

Fault = Literal["full", "read_only", "down"]

NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "extract(epoch from clock_timestamp())::float8",
}
# Without these, a host that vanishes holds a connection for a quarter of an hour.
_POSTGRESQL_TIMEOUTS = {"connect_timeout": "3", "keepalives_idle": "5", "tcp_user_timeout": "10000"}
# By SQLite's name for the error, or PostgreSQL's SQLSTATE.
_FAULTS: dict[str, Fault] = {
    "SQLITE_FULL": "full",
    "SQLITE_IOERR_SHMSIZE": "full",
    "53100": "full",
    "SQLITE_READONLY": "read_only",
    "25006": "read_only",
}


def create(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return _postgresql(url)
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return _sqlite(Path(str(url.database)))
    raise bad_setting(
        "database_url", "write it as sqlite:///path/to/file.db or postgresql://user@host/database"
    )


def fault(error: Exception) -> Fault:
    own = getattr(error, "orig", None)
    name = getattr(own, "sqlite_errorname", None) or getattr(own, "sqlstate", None) or ""
    return next((found for start, found in _FAULTS.items() if name.startswith(start)), "down")


def cause(error: Exception) -> str:
    """The driver's first line. Later lines, and SQLAlchemy's own text, may quote users' data."""
    return str(getattr(error, "orig", "no free connection")).partition("\n")[0]


def _postgresql(url: sa.URL) -> sa.Engine:
    # Left to follow an SQL_ASCII database, the driver would give bytes for all text.
    query = {**_POSTGRESQL_TIMEOUTS, **url.query, "client_encoding": "utf8"}
    url = url.set(drivername="postgresql+psycopg", query=query)
    try:
        return sa.create_engine(url, pool_pre_ping=True, pool_timeout=10, hide_parameters=True)
    except ImportError:
        why = "PostgreSQL needs a driver; install epicurve with its `postgres` extra"
        raise bad_setting("database_url", why) from None


def _sqlite(file: Path) -> sa.Engine:
    try:
        file = file.expanduser()
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise bad_setting("database_url", f"cannot make {file.parent}: {error.strerror}") from None
    url = sa.URL.create("sqlite", database=str(file))
    engine = sa.create_engine(url, connect_args={"timeout": 15}, hide_parameters=True)
    sa.event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    # The switch does not wait for locks. It is kept in the file, so whoever wins makes it for all.
    with suppress(sqlite3.OperationalError):
        connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    # Otherwise the log keeps the size of the largest result that ever passed through it.
    connection.execute("PRAGMA journal_size_limit = 8388608")

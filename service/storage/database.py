"""Connections, migrations and outages."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config as AlembicConfig
from alembic.util import CommandError

from service.config import bad_setting
from service.errors import UnavailableError

logger = logging.getLogger(__name__)

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = int.from_bytes(b"epicurve")
_ALEMBIC_IN_USE = threading.Lock()  # Alembic keeps its context in module globals.
_NOW = {
    "sqlite": "((julianday('now') - 2440587.5) * 86400.0)",
    "postgresql": "extract(epoch from clock_timestamp())::float8",
}
# Without these, a host that vanishes holds a connection for a quarter of an hour.
_POSTGRESQL_TIMEOUTS = {"connect_timeout": "3", "keepalives_idle": "5", "tcp_user_timeout": "10000"}


def outage() -> UnavailableError:
    return UnavailableError(
        "database_unavailable",
        "The database cannot be used just now. Try again shortly; POST /forecast works without it.",
    )


class Database:
    def __init__(self, url: str) -> None:
        self._engine = _create_engine(url)
        self._migrated = False
        self._reachable = True
        self.now = sa.literal_column(_NOW[self._engine.name], sa.Double)
        """The database's clock, on which all replicas agree."""

    def open(self) -> None:
        """Migrate now. A database server may still be starting; a file will not mend itself."""
        try:
            self._migrate()
        except sa.exc.DBAPIError as error:
            if self._engine.name == "sqlite":
                cause = f"cannot use {self._engine.url.database}: {_cause(error)}"
                raise bad_setting("database_url", cause) from None
            self._lose(error)

    def close(self) -> None:
        self._engine.dispose()

    def check(self) -> None:
        with self.transaction() as connection:
            connection.execute(sa.text("SELECT version_num FROM alembic_version")).all()

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """Durable once it has ended. An outage raises `UnavailableError`."""
        try:
            if not self._migrated:
                self._migrate()
            with self._engine.begin() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            self._lose(error)
            raise outage() from error
        if not self._reachable:
            self._reachable = True
            logger.info("The database is back.")

    def page(
        self, table: sa.Table, columns: list[Any], owner: str, limit: int, offset: int
    ) -> tuple[list[Any], int]:
        """Some of an owner's rows, newest first, and how many there are in all."""
        mine = table.c.owner == owner
        listed = sa.select(*columns).where(mine).order_by(table.c.created_at.desc(), table.c.id)
        with self.transaction() as connection:
            rows = connection.execute(listed.limit(limit).offset(offset)).all()
            total = connection.execute(sa.select(sa.func.count()).where(mine)).scalar_one()
        return list(rows), total

    def change(self, statement: sa.Executable) -> int:
        """Run one statement, and count the rows that it changed."""
        with self.transaction() as connection:
            return connection.execute(statement).rowcount

    def _lose(self, error: Exception) -> None:
        if self._reachable:
            logger.warning("The database is unavailable.", extra={"cause": _cause(error)})
        # It may come back restored from a backup, with an older schema or none.
        self._reachable = self._migrated = False

    def _migrate(self) -> None:
        """One transaction under the database's lock, so replicas that start together take turns."""
        with self._engine.begin() as connection, _ALEMBIC_IN_USE:
            if self._engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            settings = AlembicConfig(attributes={"connection": connection})
            settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            try:
                command.upgrade(settings, "head")
            except CommandError:
                raise UnavailableError(
                    "newer_database",
                    "The database was written by a newer release, or by another program. Upgrade "
                    "epicurve, or point EPICURVE_DATABASE_URL elsewhere.",
                ) from None
        self._migrated = True


def _cause(error: Exception) -> str:
    """The driver's first line. Later lines, and SQLAlchemy's own text, may quote users' data."""
    return str(getattr(error, "orig", "no free connection")).partition("\n")[0]


def _create_engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return _postgresql_engine(url)
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return _sqlite_engine(Path(str(url.database)))
    raise bad_setting(
        "database_url", "write it as sqlite:///path/to/file.db or postgresql://user@host/database"
    )


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    url = url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_TIMEOUTS, **url.query})
    try:
        return sa.create_engine(url, pool_pre_ping=True, pool_timeout=10, hide_parameters=True)
    except ImportError:
        cause = "PostgreSQL needs a driver; install epicurve with its `postgres` extra"
        raise bad_setting("database_url", cause) from None


def _sqlite_engine(file: Path) -> sa.Engine:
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

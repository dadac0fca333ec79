"""Transactions, migrations and outages."""

import logging
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from alembic import command
from alembic.config import Config as AlembicConfig
from alembic.util import CommandError

from service.config import bad_setting
from service.errors import UnavailableError
from service.storage import engines, owners
from service.storage.engines import Fault
from service.storage.reserve import Reserve
from service.storage.tables import fits, new_id

logger = logging.getLogger(__name__)
T = TypeVar("T")

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = int.from_bytes(b"epicurve")
_ALEMBIC_IN_USE = threading.Lock()  # Alembic keeps its context in module globals.
_TRIAL_BYTES = 2**17
_STATES: dict[Fault, str] = {
    "full": "is full, so nothing new can be stored",
    "read_only": "is read-only, so nothing can be stored or changed",
    "down": "cannot be used just now",
}


class OutageError(UnavailableError):
    fault: Fault = "down"


def outage(fault: Fault = "down") -> OutageError:
    detail = f"The database {_STATES[fault]}. Try again later; POST /forecast works without it."
    error = OutageError("database_unavailable", detail)
    error.fault = fault
    return error


class Database:
    def __init__(self, url: str, heirs: Mapping[str, str] | None = None) -> None:
        """Whatever belongs to an owner among the keys of `heirs` passes to the one it maps to."""
        self._engine = engines.create(url)
        self._heirs = heirs or {}
        is_file = self._engine.name == "sqlite"
        self._reserve = Reserve(Path(str(self._engine.url.database))) if is_file else None
        self._migrated = False
        self._fault: Fault | None = None
        self._in_doubt = False
        self.now = sa.literal_column(engines.NOW[self._engine.name], sa.Double)
        """The database's clock, on which all replicas agree."""

    def open(self) -> None:
        """Migrate now. A database server may still be starting; a file will not mend itself."""
        try:
            self._twice_if_full(self._read_version)
        except OutageError as error:
            if self._engine.name == "sqlite" and isinstance(error.__cause__, Exception):
                cause = f"cannot use {self._engine.url.database}: {engines.cause(error.__cause__)}"
                raise bad_setting("database_url", cause) from None

    def close(self) -> None:
        self._engine.dispose()

    def check(self) -> None:
        """Raises unless a fit could be stored. Only after a failure does that take a real write."""
        trial = fits.c.id == (trial_id := new_id())
        with self.transaction(adds=True) as connection:
            if in_doubt := self._in_doubt:
                # Random, since PostgreSQL would compress anything else into a page that it has.
                filler = f'"{os.urandom(_TRIAL_BYTES).hex()}"'
                row = dict.fromkeys(("owner", "summary", "document"), "")
                connection.execute(
                    sa.insert(fits).values(id=trial_id, created_at=0, reply=filler, **row)
                )
            connection.execute(sa.delete(fits).where(trial))
        if in_doubt:
            self._in_doubt = False

    @contextmanager
    def transaction(self, *, adds: bool = False) -> Iterator[sa.Connection]:
        """Durable once it has ended. One that `adds` to what is stored leaves the reserve alone."""
        if adds and self._reserve and not self._reserve.leaves_room():
            raise self._lose("full", "the disk is nearly full")
        try:
            if not self._migrated:
                self._migrate()
            with self._engine.begin() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            if (fault := engines.fault(error)) == "full" and self._reserve:
                self._reserve.spend()
                self._shorten_log()
            raise self._lose(fault, engines.cause(error)) from error
        if self._fault == "down" or (self._fault and adds):
            self._fault = None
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
        """Update or delete, even on a full disk, and count the rows that this changed."""

        def run() -> int:
            with self.transaction() as connection:
                return connection.execute(statement).rowcount

        return self._twice_if_full(run)

    def _twice_if_full(self, run: Callable[[], T]) -> T:
        """The first failure spends the reserve."""
        try:
            return run()
        except OutageError as error:
            if error.fault != "full" or not self._reserve:
                raise
        return run()

    def _read_version(self) -> None:
        with self.transaction() as connection:
            connection.execute(sa.text("SELECT version_num FROM alembic_version")).all()

    def _shorten_log(self) -> None:
        """SQLite's log keeps the room that a failed write took."""
        with suppress(sa.exc.SQLAlchemyError), self._engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def _lose(self, fault: Fault, cause: str) -> OutageError:
        if fault != self._fault:
            logger.warning("The database is unavailable.", extra={"cause": cause})
        self._fault, self._in_doubt = fault, True
        if fault == "down":
            self._migrated = False  # It may come back from a backup, with an older schema or none.
        if fault == "read_only":
            self._engine.dispose()  # A connection stays read-only after its database no longer is.
        return outage(fault)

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
            for owner, heir in self._heirs.items():
                owners.hand_over(connection, owner, heir)
        self._migrated = True

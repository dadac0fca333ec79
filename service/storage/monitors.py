"""Monitors and their versions. A change counts only if nobody else made one since it was read."""

import json
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql
from typing_extensions import TypedDict

from service.errors import InputError, NotFoundError
from service.storage.database import Database
from service.storage.tables import LONGEST_NAME, iso_time, monitors, new_id
from service.storage.tables import monitor_versions as versions


class MonitorSummary(TypedDict):
    name: str
    created_at: str
    updated_at: str
    as_of: str


class VersionSummary(TypedDict):
    as_of: str
    created_at: str
    places: int


class MonitorReply(MonitorSummary):
    """`settings` are named as beside a file. `versions` are listed oldest first."""

    settings: dict[str, Any]
    versions: list[VersionSummary]


@dataclass(frozen=True)
class Head:
    """A monitor as it was when it was read."""

    id: str
    changes: int
    settings: dict[str, Any]


@dataclass(frozen=True)
class StoredVersion:
    as_of: str
    places: int
    settings: dict[str, Any]
    quantiles: bytes
    reply: bytes


@dataclass(frozen=True)
class MonitorStore:
    """One owner's monitors."""

    database: Database
    owner: str

    def find(self, name: str) -> Head | None:
        with self.database.transaction() as connection:
            row = connection.execute(sa.select(monitors).where(self._named(name))).first()
        return None if row is None else Head(row.id, row.changes, json.loads(row.settings))

    def head(self, name: str) -> Head:
        if (head := self.find(name)) is None:
            raise _unknown(name)
        return head

    def column(self, head: Head, name: str) -> list[tuple[str, bytes]]:
        """Each version's `as_of` with its `counts` or `quantiles`, oldest first."""
        query = sa.select(versions.c.as_of, versions.c[name]).where(versions.c.id == head.id)
        with self.database.transaction() as connection:
            return [(day, bytes(data)) for day, data in connection.execute(query.order_by("as_of"))]

    def version(self, head: Head, as_of: str | None) -> StoredVersion:
        """The one that stood on that day, or the latest."""
        query = sa.select(versions).where(
            versions.c.id == head.id, versions.c.as_of <= (as_of or "9999")
        )
        with self.database.transaction() as connection:
            row = connection.execute(query.order_by(versions.c.as_of.desc()).limit(1)).first()
        if row is None:
            raise NotFoundError(
                "unknown_version", f"The monitor has no version up to `as_of`, {as_of}."
            )
        return StoredVersion(
            row.as_of, row.places, json.loads(row.settings), row.quantiles, row.reply
        )

    def save(
        self, name: str, read: Head | None, new: StoredVersion, counts: dict[str, bytes]
    ) -> bool:
        """All or nothing. False if the monitor is no longer as it was `read`."""
        now, monitor_id = self.database.now, read.id if read else new_id()
        # ASCII, which a database of any encoding can hold.
        shared = {"settings": json.dumps(new.settings), "updated_at": now}
        own = versions.c.id == monitor_id
        with self.database.transaction(adds=True) as connection:
            if read:
                unchanged = sa.update(monitors).where(
                    monitors.c.id == read.id, monitors.c.changes == read.changes
                )
                claim: Any = unchanged.values(changes=read.changes + 1, **shared)
            else:
                row = {
                    "id": monitor_id,
                    "owner": self.owner,
                    "name": name,
                    "created_at": now,
                    "changes": 0,
                }
                claim = _insert_unless_there(connection).values(**row, **shared)
            if not connection.execute(claim.execution_options(preserve_rowcount=True)).rowcount:
                return False
            connection.execute(sa.delete(versions).where(own, versions.c.as_of == new.as_of))
            fields = vars(new) | {"settings": shared["settings"], "counts": counts[new.as_of]}
            connection.execute(sa.insert(versions).values(id=monitor_id, created_at=now, **fields))
            for as_of in counts.keys() - {new.as_of}:
                later = sa.update(versions).where(own, versions.c.as_of == as_of)
                connection.execute(later.values(counts=counts[as_of]))
        return True

    def describe(self, name: str) -> MonitorReply:
        listed = sa.select(versions.c.as_of, versions.c.created_at, versions.c.places)
        with self.database.transaction() as connection:
            row = connection.execute(sa.select(monitors, _LATEST).where(self._named(name))).first()
            if row is None:
                raise _unknown(name)
            rows = connection.execute(listed.where(versions.c.id == row.id).order_by("as_of")).all()
        each = [VersionSummary(as_of=day, created_at=iso_time(at), places=n) for day, at, n in rows]
        return MonitorReply(**_summary(row), settings=json.loads(row.settings), versions=each)

    def page(self, limit: int, offset: int) -> tuple[list[MonitorSummary], int]:
        rows, total = self.database.page(monitors, [monitors, _LATEST], self.owner, limit, offset)
        return [_summary(row) for row in rows], total

    def delete(self, name: str) -> None:
        if not self.database.change(sa.delete(monitors).where(self._named(name))):
            raise _unknown(name)

    def _named(self, name: str) -> sa.ColumnElement[bool]:
        if (
            not 0 < len(name) <= LONGEST_NAME
            or not name.isprintable()
            or "/" in name
            or not name.strip(". ")
        ):
            raise InputError(
                "invalid_request",
                f"A monitor's name has 1 to {LONGEST_NAME} printable characters, and no slash.",
            )
        return sa.and_(monitors.c.owner == self.owner, monitors.c.name == name)


_LATEST = (
    sa.select(sa.func.max(versions.c.as_of))
    .where(versions.c.id == monitors.c.id)
    .scalar_subquery()
    .label("as_of")
)


def _insert_unless_there(connection: sa.Connection) -> sa.Insert:
    if connection.dialect.name == "sqlite":  # It has had ON CONFLICT only since 3.24.
        return sa.insert(monitors).prefix_with("OR IGNORE")
    return postgresql.insert(monitors).on_conflict_do_nothing()


def _summary(row: Any) -> MonitorSummary:
    return MonitorSummary(
        name=row.name,
        created_at=iso_time(row.created_at),
        updated_at=iso_time(row.updated_at),
        as_of=row.as_of,
    )


def _unknown(name: str) -> NotFoundError:
    return NotFoundError("unknown_monitor", f"There is no monitor {name!r} among yours.")

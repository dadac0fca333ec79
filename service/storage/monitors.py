"""Monitors and their versions. A change counts only if nobody else made one since it was read."""

import json
from dataclasses import dataclass
from typing import Any, NotRequired

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql
from typing_extensions import TypedDict

from service.errors import InputError, NotFoundError
from service.storage.database import Database
from service.storage.tables import LONGEST_NAME, iso_time, monitors, new_id
from service.storage.tables import monitor_maps as maps
from service.storage.tables import monitor_versions as versions


class AlertSummary(TypedDict):
    """How many series alerted in the latest version, and the first few of them by their labels."""

    count: int
    places: list[str]


class MonitorSummary(TypedDict):
    """A version that a release before 0.3.0 stored has no `alerts`."""

    name: str
    created_at: str
    updated_at: str
    as_of: str
    title: NotRequired[str]
    alerts: NotRequired[AlertSummary]


class VersionSummary(TypedDict):
    as_of: str
    created_at: str
    places: int


class MonitorReply(MonitorSummary):
    """`settings` are named as beside a file. `versions` are listed oldest first."""

    settings: dict[str, Any]
    versions: list[VersionSummary]
    has_map: bool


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
    alerts: str | None = None
    """An `AlertSummary` as JSON."""


@dataclass(frozen=True)
class Change:
    """A version to store or to remove, and all that goes with it."""

    read: Head | None
    as_of: str
    new: StoredVersion | None
    counts: dict[str, bytes]
    """The documents of this version and the later ones."""
    remembered: dict[str, Any]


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

    def columns(self, head: Head, *names: str) -> list[dict[str, bytes]]:
        """The versions' `counts` or `quantiles` by `as_of`, oldest first."""
        query = sa.select(*versions.c["as_of", *names]).where(versions.c.id == head.id)
        with self.database.transaction() as connection:
            rows = connection.execute(query.order_by("as_of")).all()
        return [{row.as_of: bytes(getattr(row, name)) for row in rows} for name in names]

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

    def save(self, name: str, change: Change) -> bool:
        """All or nothing. False if the monitor is no longer as it was read."""
        read, new, now = change.read, change.new, self.database.now
        monitor_id = read.id if read else new_id()
        # ASCII, which a database of any encoding can hold.
        shared = {"settings": json.dumps(change.remembered), "updated_at": now}
        own = versions.c.id == monitor_id
        with self.database.transaction(adds=new is not None) as connection:
            if read:
                unchanged = sa.update(monitors).where(
                    monitors.c.id == read.id, monitors.c.changes == read.changes
                )
                claim: Any = unchanged.values(changes=read.changes + 1, **shared)
            else:
                row = {"id": monitor_id, "owner": self.owner, "name": name, "created_at": now}
                claim = _insert_unless_there(connection).values(**row, **shared, changes=0)
            if not connection.execute(claim.execution_options(preserve_rowcount=True)).rowcount:
                return False
            connection.execute(sa.delete(versions).where(own, versions.c.as_of == change.as_of))
            if new:
                fields = {"settings": json.dumps(new.settings), "counts": change.counts[new.as_of]}
                insert = sa.insert(versions).values(id=monitor_id, created_at=now)
                connection.execute(insert.values(vars(new) | fields))
            for as_of in change.counts.keys() - {change.as_of}:
                later = sa.update(versions).where(own, versions.c.as_of == as_of)
                connection.execute(later.values(counts=change.counts[as_of]))
            if not connection.scalar(sa.select(sa.exists().where(own))):
                connection.execute(sa.delete(monitors).where(monitors.c.id == monitor_id))
        return True

    def shapes(self, head: Head) -> bytes | None:
        with self.database.transaction() as connection:
            found = connection.scalar(sa.select(maps.c.shapes).where(maps.c.id == head.id))
        return None if found is None else bytes(found)

    def set_shapes(self, name: str, shapes: bytes | None) -> None:
        touch = sa.update(monitors).where(self._named(name)).values(updated_at=self.database.now)
        with self.database.transaction(adds=shapes is not None) as connection:
            connection.execute(touch)  # Which makes others wait for their turn.
            if not (
                monitor_id := connection.scalar(sa.select(monitors.c.id).where(self._named(name)))
            ):
                raise _unknown(name)
            connection.execute(sa.delete(maps).where(maps.c.id == monitor_id))
            if shapes:
                connection.execute(sa.insert(maps).values(id=monitor_id, shapes=shapes))

    def describe(self, name: str) -> MonitorReply:
        listed = sa.select(versions.c.as_of, versions.c.created_at, versions.c.places)
        mapped = sa.exists().where(maps.c.id == monitors.c.id).label("has_map")
        about = sa.select(monitors, *_LATEST, mapped).where(self._named(name))
        with self.database.transaction() as connection:
            if (row := connection.execute(about).first()) is None:
                raise _unknown(name)
            rows = connection.execute(listed.where(versions.c.id == row.id).order_by("as_of")).all()
        each = [VersionSummary(as_of=day, created_at=iso_time(at), places=n) for day, at, n in rows]
        settings = json.loads(row.settings)
        return MonitorReply(
            **_summary(row), settings=settings, versions=each, has_map=bool(row.has_map)
        )

    def page(self, limit: int, offset: int) -> tuple[list[MonitorSummary], int]:
        rows, total = self.database.page(monitors, [monitors, *_LATEST], self.owner, limit, offset)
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


_LATEST = [
    sa.select(column)
    .where(versions.c.id == monitors.c.id)
    .order_by(versions.c.as_of.desc())
    .limit(1)
    .scalar_subquery()
    .label(column.name)
    for column in (versions.c.as_of, versions.c.alerts)
]


def _insert_unless_there(connection: sa.Connection) -> sa.Insert:
    if connection.dialect.name == "sqlite":  # It has had ON CONFLICT only since 3.24.
        return sa.insert(monitors).prefix_with("OR IGNORE")
    return postgresql.insert(monitors).on_conflict_do_nothing()


def _summary(row: Any) -> MonitorSummary:
    found = MonitorSummary(
        name=row.name,
        created_at=iso_time(row.created_at),
        updated_at=iso_time(row.updated_at),
        as_of=row.as_of,
    )
    if title := json.loads(row.settings).get("title"):
        found["title"] = title
    return found | {"alerts": json.loads(row.alerts)} if row.alerts else found


def _unknown(name: str) -> NotFoundError:
    return NotFoundError("unknown_monitor", f"There is no monitor {name!r} among yours.")

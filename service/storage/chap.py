"""What CHAP asks for again by its id. Only the newest are kept, so the table has a bound."""

import gzip
from dataclasses import dataclass
from typing import Any, Literal

import orjson
import sqlalchemy as sa

from service.errors import NotFoundError
from service.storage.database import Database
from service.storage.tables import chap_objects as objects

Kind = Literal["config", "training", "prediction"]
MOST: dict[Kind, int] = {"config": 500, "training": 500, "prediction": 50}
_MOST_BYTES = 128 * 2**20


@dataclass(frozen=True)
class ChapStore:
    database: Database

    def add(self, kind: Kind, document: dict[str, Any]) -> None:
        body = gzip.compress(orjson.dumps(document), compresslevel=1)
        row = {"id": document["id"], "kind": kind, "body": body, "size": len(body)}
        alike = objects.c.kind == kind
        with self.database.transaction(adds=True) as connection:
            connection.execute(sa.insert(objects).values(**row, created_at=self.database.now))
            newest_first = (
                sa.select(objects.c.id, objects.c.size)
                .where(alike)
                .order_by(objects.c.created_at.desc())
            )
            held, old = 0, []
            for at, (object_id, size) in enumerate(connection.execute(newest_first).all()):
                held += size
                if object_id != row["id"] and (at >= MOST[kind] or held > _MOST_BYTES):
                    old.append(object_id)
            connection.execute(sa.delete(objects).where(objects.c.id.in_(old)))

    def get(self, object_id: str, *kinds: Kind) -> bytes:
        """As JSON text."""
        return gzip.decompress(self._read(objects.c.body, object_id, kinds))

    def require(self, object_id: str, *kinds: Kind) -> None:
        self._read(objects.c.size, object_id, kinds)

    def configs(self) -> list[bytes]:
        query = sa.select(objects.c.body).where(objects.c.kind == "config").order_by(objects.c.id)
        with self.database.transaction() as connection:
            return [gzip.decompress(body) for body in connection.scalars(query)]

    def delete_config(self, object_id: str) -> None:
        self.require(object_id, "config")
        self.database.change(sa.delete(objects).where(objects.c.id == object_id))

    def _read(self, column: sa.ColumnElement[Any], object_id: str, kinds: tuple[Kind, ...]) -> Any:
        query = sa.select(column).where(objects.c.id == object_id, objects.c.kind.in_(kinds))
        found = None
        if object_id.isascii() and object_id.isalnum():
            with self.database.transaction() as connection:
                found = connection.scalar(query)
        if found is None:
            raise NotFoundError(
                "unknown_chap_object",
                f"There is no {' or '.join(kinds)} {object_id[:60]!r}. Only the newest are "
                "kept, so make it again.",
            )
        return found

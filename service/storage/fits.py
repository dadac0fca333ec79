"""Stored fits: the reply as it was sent, and all that is needed to forecast again."""

from dataclasses import dataclass
from typing import Any

import orjson
import sqlalchemy as sa
from typing_extensions import TypedDict

from service.errors import NotFoundError
from service.forecasting.fit import Fit, FitReport, InputSummary
from service.forecasting.settings import ForecastSettings
from service.series import Count
from service.storage.database import Database
from service.storage.tables import fits, iso_time, new_id, owned


class FitSummary(TypedDict):
    id: str
    created_at: str
    model: str
    target: Count
    input: InputSummary


@dataclass(frozen=True)
class FitRecord:
    """A fit as JSON text, so that storing it takes no more computing."""

    id: str
    summary: str
    document: str
    reply: str

    @classmethod
    def of(cls, fit: Fit, settings: ForecastSettings, report: FitReport) -> "FitRecord":
        fit_id = new_id()
        asked = settings.model_dump(mode="json", exclude_unset=True)
        return cls(
            id=fit_id,
            summary=_text({name: dict(report)[name] for name in ("model", "target", "input")}),
            document=_text({"fit": fit.to_document(), "settings": asked}),
            reply=_text({"id": fit_id, **report}),
        )


def restore(document: str) -> tuple[Fit, ForecastSettings]:
    """A stored fit, and the settings of the forecast in its reply."""
    stored = orjson.loads(document)
    return Fit.from_document(stored["fit"]), ForecastSettings(**stored["settings"])


@dataclass(frozen=True)
class FitStore:
    database: Database

    def add(self, owner: str, record: FitRecord) -> None:
        row = {"owner": owner, "created_at": self.database.now, **vars(record)}
        with self.database.transaction(adds=True) as connection:
            connection.execute(sa.insert(fits).values(row))

    def reply(self, owner: str, fit_id: str) -> str:
        return self._read(fits.c.reply, owner, fit_id)

    def document(self, owner: str, fit_id: str) -> str:
        return self._read(fits.c.document, owner, fit_id)

    def page(self, owner: str, limit: int, offset: int) -> tuple[list[FitSummary], int]:
        columns = [fits.c.id, fits.c.created_at, fits.c.summary]
        rows, total = self.database.page(fits, columns, owner, limit, offset)
        summaries: list[Any] = [
            {"id": row.id, "created_at": iso_time(row.created_at), **orjson.loads(row.summary)}
            for row in rows
        ]
        return summaries, total

    def delete(self, owner: str, fit_id: str) -> None:
        if not self.database.change(sa.delete(fits).where(owned(fits, owner, fit_id))):
            raise _unknown(fit_id)

    def expire(self, seconds: float) -> int:
        old = fits.c.created_at < self.database.now - seconds
        return self.database.change(sa.delete(fits).where(old))

    def _read(self, column: sa.ColumnElement[str], owner: str, fit_id: str) -> str:
        with self.database.transaction() as connection:
            text = connection.scalar(sa.select(column).where(owned(fits, owner, fit_id)))
        if text is None:
            raise _unknown(fit_id)
        return text


def _text(value: Any) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _unknown(fit_id: str) -> NotFoundError:
    return NotFoundError("unknown_fit", f"There is no fit {fit_id[:60]!r}. GET /fits lists yours.")

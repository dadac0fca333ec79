"""A job's input as it is stored: versioned JSON, gzipped, with its file already read."""

import gzip
from typing import Any

import orjson

from service.errors import InputError
from service.forecasting.batch import Failure
from service.operations.backtest import backtest
from service.operations.base import Batch, Divisible, Operation, Split
from service.operations.forecast import forecast
from service.operations.nowcast import nowcast
from service.series import Series

VERSION = 1
OPERATIONS: dict[str, Operation[Any, Divisible]] = {
    operation.name: operation for operation in (forecast, nowcast, backtest)
}


def dump(job_type: str, work: Divisible) -> bytes:
    document = {
        "version": VERSION,
        "type": job_type,
        "settings": work.request.model_dump(mode="json", exclude_unset=True),
        # One at a time, since a large batch as Python lists takes several times its JSON.
        "series": [orjson.Fragment(orjson.dumps(_entry(series))) for series in work.batch],
    }
    return gzip.compress(orjson.dumps(document), compresslevel=1)


def load(stored: bytes) -> tuple[Operation[Any, Divisible], Batch, dict[str, Any]]:
    """The operation, and the series and settings to call it with."""
    document = orjson.loads(gzip.decompress(stored))
    if document["version"] > VERSION:
        raise InputError(
            "newer_format", "This job was stored by a newer release; upgrade epicurve."
        )
    return OPERATIONS[document["type"]], [*map(_series, document["series"])], document["settings"]


def size(stored: bytes) -> int:
    """In bytes once unpacked, as gzip's last field gives it."""
    return int.from_bytes(stored[-4:], "little")


def split(stored: bytes) -> Split:
    operation, batch, fields = load(stored)
    return operation(batch, fields).split()


def _entry(series: Series | Failure) -> dict[str, Any]:
    if isinstance(series, Failure):
        return dict(series.to_dict())
    return {**series.to_dict(revisions=True), "notices": series.notices}


def _series(entry: dict[str, Any]) -> Series | Failure:
    if error := entry.get("error"):
        return Failure(entry["name"], InputError(error["code"], error["message"]))
    return Series(**entry)

"""A job's input as it is stored: versioned JSON, gzipped, with its file already read."""

import gzip
from functools import partial
from itertools import chain
from typing import Any

import orjson

from service.blocks import unpacked_size
from service.errors import InputError
from service.operations.alerts import alerts
from service.operations.backtest import backtest
from service.operations.base import Batch, Divisible, Operation, Split, chunks
from service.operations.forecast import forecast
from service.operations.issuing import Sent
from service.operations.nowcast import nowcast
from service.pacing import paced
from service.series import Series
from service.series.failures import Failure

VERSION = 1
_BYTES_OF_A_UNIT = 16_000  # Of work, when they are read.
OPERATIONS: dict[str, Operation[Any, Divisible]] = {
    operation.name: operation for operation in (forecast, nowcast, alerts, backtest)
}


def dump(job_type: str, batch: Batch, settings: dict[str, Any]) -> bytes:
    document = {
        "version": VERSION,
        "type": job_type,
        "settings": settings,
        # One at a time, since a large batch as Python lists takes several times its JSON.
        "series": [orjson.Fragment(orjson.dumps(_entry(series))) for series in paced(batch)],
    }
    return gzip.compress(orjson.dumps(document), compresslevel=1)


def load(stored: bytes) -> tuple[Operation[Any, Divisible], Batch, dict[str, Any]]:
    """The operation, and the series and settings to call it with."""
    document = _open(stored)
    return OPERATIONS[document["type"]], _batch(document["series"]), document["settings"]


def load_version(stored: bytes) -> Sent:
    """Of a job that updates a monitor."""
    document = _open(stored)
    return Sent(_batch(document["series"]), document["settings"])


def split(stored: bytes) -> Split:
    """Steps that read the series, and lead to the operation's own."""
    document = _open(stored)
    entries = document["series"]
    steps = chunks(entries, unpacked_size(stored) / _BYTES_OF_A_UNIT)
    then = partial(_split, document["type"], document["settings"])
    return Split([(partial(_read, orjson.dumps(some)), 0) for some in steps], then)


def _open(stored: bytes) -> Any:
    document = orjson.loads(gzip.decompress(stored))
    if document["version"] > VERSION:
        raise InputError(
            "newer_format", "This job was stored by a newer release; upgrade epicurve."
        )
    return document


def _read(entries: bytes) -> Batch:
    return _batch(orjson.loads(entries))


def _batch(entries: list[dict[str, Any]]) -> Batch:
    return [*map(_series, paced(entries))]


def _split(job_type: str, fields: dict[str, Any], batches: list[Batch]) -> Split:
    return OPERATIONS[job_type]([*chain(*batches)], fields).split()


def _entry(series: Series | Failure) -> dict[str, Any]:
    if isinstance(series, Failure):
        return dict(series.to_dict())
    return {**series.to_dict(revisions=True), "notices": series.notices}


def _series(entry: dict[str, Any]) -> Series | Failure:
    return Failure.from_dict(entry) if "error" in entry else Series(**entry)

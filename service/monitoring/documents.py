"""What a monitor stores is versioned JSON, gzipped."""

import gzip
from typing import Any

import numpy as np
import orjson

from service.arrays import Floats
from service.errors import InputError

VERSION = 3


def pack(document: dict[str, Any]) -> bytes:
    text = orjson.dumps({"version": VERSION, **document}, option=orjson.OPT_SERIALIZE_NUMPY)
    return gzip.compress(text, 6, mtime=0)


def numbers(values: Floats) -> orjson.Fragment:
    """A flat list, with null for NaN and without a needless `.0`."""
    text = orjson.dumps(np.ascontiguousarray(values).ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
    return orjson.Fragment(text.replace(b".0,", b","))


def unpack(stored: bytes) -> dict[str, Any]:
    document: dict[str, Any] = orjson.loads(gzip.decompress(stored))
    if document["version"] > VERSION:
        raise InputError(
            "newer_format", "This monitor was stored by a newer release; upgrade epicurve."
        )
    return document

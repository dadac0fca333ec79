"""A table given by name: a path, or else a bundled table."""

from os import PathLike
from pathlib import Path

import orjson

from service.datasets import all_datasets


def load(name: str | PathLike[str]) -> bytes:
    if not Path(name).exists() and name in (bundled := all_datasets()):
        return orjson.dumps(bundled[str(name)].series.to_dict())
    return Path(name).expanduser().read_bytes()

"""A table given by name: a path, or else a bundled table."""

from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from service.datasets import all_datasets
from service.formats.inputs.containers import json_text


def load(name: str | PathLike[str]) -> bytes:
    if not Path(name).exists() and name in (bundled := all_datasets()):
        return orjson.dumps(bundled[str(name)].series.to_dict())
    return Path(name).expanduser().read_bytes()


def with_documents(fields: dict[str, Any]) -> dict[str, Any]:
    """With a path in `hub_tasks` replaced by its JSON. Only for doors on the user's own machine."""
    if not isinstance(path := fields.get("hub_tasks"), str | PathLike) or not path:
        return fields
    return fields | {"hub_tasks": json_text.load(Path(path).expanduser().read_bytes())}

"""JSON files that hold a table: DHIS2's two shapes, and plain lists of records."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from service.formats.inputs import limits
from service.formats.inputs.containers import json_text
from service.formats.inputs.containers.cells import tabulate_typed
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table

# After a comment or a code fence too: broken JSON must not pass for a table.
_OPENING = re.compile(r'\s*+(?:(?:```|//).*+\s*+)?(\{|\[\s*+[\[\]{"])')
# An opening bracket as +1, a closing one as −1 and a quotation mark as 0.
_MARKS = bytes.maketrans(b'[{]}"', b"\x01\x01\xff\xff\x00")
_OTHER_BYTES = bytes(set(range(256)) - set(b'[{]}"'))
_VALUE_FIELDS = (
    *("dataElement", "period", "orgUnit"),
    *("categoryOptionCombo", "attributeOptionCombo", "value", "deleted"),
)
_DIMENSIONS = {"dx": "dataElement", "pe": "period", "ou": "orgUnit", "value": "value"}
# Analytics adds these to explain an indicator's value. They are not dimensions.
_EXPLANATIONS = ("numerator", "denominator", "factor", "multiplier", "divisor")


def is_json(text: str) -> bool:
    return _OPENING.match(text) is not None


def load(text: str) -> Any:
    data = text.encode(errors="replace")
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(_MARKS, _OTHER_BYTES), np.int8)
    outside_texts = ~np.logical_xor.accumulate(marks == 0)
    if np.cumsum(marks[outside_texts], dtype=np.int32).max(initial=0) > json_text.MAX_NESTING:
        raise json_text.too_deep()
    return json_text.load(data)


def to_table(document: Any) -> Table:
    if isinstance(document, dict) and ("dataValues" in document or "dataValueSets" in document):
        return _data_values(_objects(document.get("dataValueSets", [document]), "dataValueSets"))
    if isinstance(document, dict) and "headers" in document:
        return _analytics(document)
    lists = document.values() if isinstance(document, dict) else [document]
    records = [v for v in lists if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(records) != 1:
        raise ReadError(
            "unsupported_file",
            "The JSON holds no series (`kind`, `dates` and a count), DHIS2 `dataValues`, DHIS2 "
            "analytics (`headers` and `rows`) or list of records.",
        )
    titles = list(dict.fromkeys(name for one in _objects(records[0], "records") for name in one))
    limits.check_cells(len(records[0]), len(titles))
    return _table(titles, (map(one.get, titles) for one in records[0]), "record")


def _data_values(sets: list[dict[str, Any]]) -> Table:
    # A set's own period and orgUnit hold for every value that has none.
    rows = (
        [outer.get(name, "") if (own := value.get(name)) is None else own for name in _VALUE_FIELDS]
        for outer in sets
        for value in _objects(outer.get("dataValues", []), "dataValues")
    )
    return _table(list(_VALUE_FIELDS), rows, "data value")


def _analytics(document: dict[str, Any]) -> Table:
    names = [str(header.get("name")) for header in _objects(document["headers"], "headers")]
    if "pe" not in names or "value" not in names:
        raise ReadError(
            "missing_date_column",
            "The analytics `headers` need `pe` and `value`. Ask DHIS2 for the periods as a "
            "dimension (dimension=pe:…), not as a filter.",
        )
    rows = document.get("rows", [])
    if not isinstance(rows, list) or any(
        not isinstance(r, list) or len(r) != len(names) for r in rows
    ):
        raise ReadError("invalid_json", "Each of `rows` must have one entry for each of `headers`.")
    columns = {name: [row[at] for row in rows] for at, name in enumerate(names)}
    for name in ("dx", "ou"):
        only = _dig(document, "metaData", "dimensions", name)
        filtered = only[0] if isinstance(only, list) and len(only) == 1 else ""
        columns.setdefault(name, [filtered] * len(rows))
    # Every other dimension, such as age or ownership, splits a count as a category does.
    others = [n for n in names if n not in (*_DIMENSIONS, *_EXPLANATIONS)]
    combos = ["/".join(map(str, row)) for row in zip(*(columns[n] for n in others), strict=True)]
    table = {title: columns[name] for name, title in _DIMENSIONS.items()}
    table |= {"categoryOptionCombo": combos} if combos else {}
    for name in ("dx", "ou"):
        called = [_dig(document, "metaData", "items", str(uid), "name") for uid in columns[name]]
        table[f"{_DIMENSIONS[name]}Name"] = called
    asked_for = _dig(document, "metaData", "dimensions", "pe")
    periods = tuple(map(str, asked_for)) if isinstance(asked_for, list) else ()
    return replace(_table(list(table), zip(*table.values(), strict=True), "row"), periods=periods)


def _table(titles: list[str], rows: Iterable[Iterable[Any]], unit: str) -> Table:
    if not len(table := tabulate_typed(rows)):
        raise ReadError("empty_file", "The file holds no values. Check its periods and places.")
    return replace(table, titles=titles, unit=unit)


def _objects(given: Any, name: str) -> list[dict[str, Any]]:
    if not isinstance(given, list) or not all(isinstance(one, dict) for one in given):
        raise ReadError("invalid_json", f"`{name}` must be a list of objects.")
    return given


def _dig(value: Any, *path: str) -> Any:
    for name in path:
        value = value.get(name) if isinstance(value, dict) else None
    return value

"""One forecast as text, and the CSV spelling that several formats share."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import orjson

from service.arrays import Floats
from service.notices import Notice

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


@dataclass(frozen=True)
class Piece:
    text: str
    header: str = ""
    """The first line of a CSV file that holds this piece."""
    warnings: list[Notice] = field(default_factory=list)


def text_cell(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text and never runs as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def number_rows(values: Floats) -> list[str]:
    """Each row of a matrix as CSV cells, without float noise or a needless `.0`."""
    listed = orjson.dumps(
        np.ascontiguousarray(np.round(values, 6)), option=orjson.OPT_SERIALIZE_NUMPY
    ).decode()
    return listed.replace(".0,", ",").replace(".0]", "]")[2:-2].split("],[")


def lines(rows: Iterable[Iterable[object]]) -> str:
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def evenly(paths: Floats, wanted: int) -> Floats:
    """A model may order its paths, so a part of them is taken evenly and not from the top."""
    wanted = min(wanted, len(paths))
    return paths[(2 * np.arange(wanted) + 1) * len(paths) // (2 * wanted)]

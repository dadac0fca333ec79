"""Rows of text to a `Table`."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, count, islice
from typing import Any

import numpy as np

from service.formats.inputs import limits
from service.formats.inputs.table import EMPTY, Codes, Table

Chunk = tuple[Sequence[Sequence[str]], Iterable[int]]
"""Some rows, and their line numbers."""

_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_EXCEL_TEXT = re.compile(r'="(.*)"')
CHUNK_ROWS = 250
"""Few enough to be gone before the garbage collector looks at them twice."""
_BATCH_CELLS = 50_000
_MOST_DIGITS = 9


def tabulate(chunks: Iterable[Chunk]) -> Table:
    """A table without titles or empty rows."""
    codes: dict[str, int] = defaultdict(count(1).__next__, {"": EMPTY})
    batches: list[Codes] = []
    pending: list[str] = []
    lengths: list[int] = []
    lines: list[Any] = [np.zeros(0, dtype=np.int64)]
    width = 1
    for rows, numbers in chunks:
        sizes = list(map(len, rows))
        lengths += filter(None, sizes)
        lines.append(np.fromiter(compress(numbers, sizes), np.int64))
        width = max([width, *sizes])
        limits.check_cells(len(lengths), width)
        pending += chain.from_iterable(rows)
        if len(pending) > _BATCH_CELLS:
            batches.append(_encode(pending, codes))
            pending.clear()
    flat, texts = _renumber(np.concatenate([*batches, _encode(pending, codes)]), list(codes))
    written = np.array(lengths, dtype=np.int64)
    cells = np.zeros((len(written), width), dtype=np.int32)
    cells[np.arange(width) < written[:, None]] = flat
    table = Table(cells, texts, np.concatenate(lines), written)
    filled = np.asarray(cells.any(axis=1))
    return table if filled.all() else table.take(filled)


def tabulate_typed(rows: Iterable[Iterable[Any]], first_line: int = 1) -> Table:
    """The same from a workbook's or a JSON document's values."""
    spelled = ([c if isinstance(c, str) else spell(c) for c in row] for row in rows)

    def chunks() -> Iterator[Chunk]:
        for start in count(first_line, CHUNK_ROWS):
            if not (some := list(islice(spelled, CHUNK_ROWS))):
                return
            yield some, range(start, start + len(some))

    return tabulate(chunks())


def encode(texts: list[str]) -> tuple[Codes, list[str]]:
    """Each text's code, and the tidied texts that the codes stand for."""
    codes: dict[str, int] = defaultdict(count(1).__next__, {"": EMPTY})
    return _renumber(_encode(texts, codes), list(codes))


def _encode(cells: list[str], codes: dict[str, int]) -> Codes:
    """A plain whole number n becomes −1 − n, and any other text its code.

    Most cells are such numbers, and a dict of a million of them would take most of the time.
    """
    sizes = np.fromiter(map(len, cells), np.int64, len(cells))
    digits = np.frombuffer("".join(cells).encode("ascii", "replace"), np.uint8) - ord("0")
    short = np.flatnonzero((sizes > 0) & (sizes <= _MOST_DIGITS))
    starts, sizes = (np.cumsum(sizes) - sizes)[short], sizes[short]
    plain = (digits[starts] > 0) | (sizes == 1)
    values = np.zeros(len(short), dtype=np.int64)
    for place in range(sizes.max(initial=0)):
        digit = digits[starts + np.minimum(place, sizes - 1)]
        plain &= digit < 10
        values = np.where(place < sizes, 10 * values + digit, values)
    encoded = np.zeros(len(cells), dtype=np.int32)
    encoded[short[plain]] = -1 - values[plain]
    other = encoded == 0
    encoded[other] = list(map(codes.__getitem__, compress(cells, other.tolist())))
    return encoded


def _renumber(flat: Codes, raw: list[str]) -> tuple[Codes, list[str]]:
    """One code for each tidied text, with the whole numbers after all the others."""
    codes: dict[str, int] = defaultdict(count(1).__next__, {"": EMPTY})
    tidied = _encode(list(map(_tidy, raw)), codes)
    flat = np.where(flat < 0, flat, tidied[np.maximum(flat, 0)])
    numbers, places = np.unique(-1 - flat[flat < 0], return_inverse=True)
    flat[flat < 0] = places + len(codes)
    return flat, [*codes, *map(str, numbers.tolist())]


def _tidy(cell: str) -> str:
    if not cell.isascii():
        # Texts that look the same may differ in their spaces, or in how accents are composed.
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    if cell[:1] == "=" and (guarded := _EXCEL_TEXT.fullmatch(cell)):
        cell = guarded[1]  # Exports write ="01" to keep a leading zero.
    return cell.strip(_PADDING)


def spell(cell: Any) -> str:
    """A value as text that can be read in only one way."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if cell.is_integer():
        return str(int(cell))
    text = repr(cell)
    return text + "0" if text[-4:-3] == "." else text  # 1.234 could pass for a thousand

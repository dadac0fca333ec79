"""CSV, TSV and their kin, split into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from service.formats.inputs.containers.cells import CHUNK_ROWS, Chunk, tabulate
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table
from service.formats.inputs.values.date_spellings import is_date

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([\t;|,])"?(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LINES = 100


def split(text: str) -> Table:
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    separator = declared[1] if declared else _find_separator(text)
    text = text.replace("\t", " ") if separator == " " else text
    data = text.encode(errors="replace")
    try:
        table = tabulate(_chunks(data, separator, strict=True))
    except ReadError:
        # A stray quote is harmless unless it swallows the lines after it.
        table = tabulate(_chunks(data, separator, strict=False))
        if any("\n" in cell or "\r" in cell for cell in table.texts):
            raise
    return replace(table, separator=separator)


def resplit(table: Table) -> Table:
    """A spreadsheet that opened a CSV file wrongly holds each whole line in its first column."""
    if table.cells[:, 1:].any():
        return table
    again = split("\n".join(text.replace("\n", " ") for text in table.spell(table.cells[:, 0])))
    if again.cells.shape[1] == 1 or not len(again) or again.lengths.min() == 1:
        return table
    return replace(
        again, lines=table.lines[again.lines - 1], sheet=table.sheet, notices=table.notices
    )


def _find_separator(text: str) -> str:
    lines = [line[:2000] for line in text[:500_000].splitlines() if line.strip()][:_SAMPLE_LINES]

    def rows(separator: str) -> list[list[str]]:
        return [next(csv.reader([s], delimiter=separator, skipinitialspace=True)) for s in lines]

    def merit(separator: str) -> int:
        """Rows of one width, and dates that come out whole."""
        several = [row for row in rows(separator) if len(row) > 1]
        alike = max(Counter(map(len, several)).values(), default=0)
        return alike + sum(any(is_date(cell.strip()) for cell in row[:20]) for row in several)

    best = max(_SEPARATORS, key=merit)
    # Columns that were lined up by eye may mix tabs with spaces.
    by_eye = (
        best == "\t"
        and best not in "".join(lines[:1])
        and len({len(s.split()) for s in lines}) == 1
    )
    if by_eye:
        return " "
    if merit(best) > len(lines) / 4:
        return best
    widths = {len(list(filter(None, row))) for row in rows(" ")}
    aligned = (
        len(widths) == 1 and widths != {1} and not any(is_date(line.strip()) for line in lines)
    )
    return " " if aligned else best


def _chunks(data: bytes, separator: str, *, strict: bool) -> Iterator[Chunk]:
    file = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=None)
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=strict)
    while True:
        first = reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows.extend(islice(reader, CHUNK_ROWS))
        except csv.Error:
            raise ReadError(
                "invalid_csv",
                f"Line {_line_numbers(rows, first)[-1]} cannot be split into cells: a quotation "
                "mark is not closed, or a cell is far too long. Mend that line.",
            ) from None
        if not rows:
            return
        one_each = reader.line_num + 1 - first == len(rows)
        yield rows, range(first, first + len(rows)) if one_each else _line_numbers(rows, first)[:-1]


def _line_numbers(rows: list[list[str]], first: int) -> list[int]:
    """The line on which each row starts, and the one after them. Quoted cells may span lines."""
    numbers = [first]
    for row in rows:
        numbers.append(numbers[-1] + 1 + sum(cell.count("\n") for cell in row))
    return numbers

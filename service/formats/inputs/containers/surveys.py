"""What a packed workbook holds, learnt from its markup before memory is taken for its cells.

The library that reads it allocates every cell up to a sheet's farthest.
"""

import io
import re
import zipfile
from dataclasses import dataclass, field
from functools import reduce
from typing import IO
from xml.parsers import expat

from service.errors import TooLargeError
from service.formats.inputs import limits
from service.formats.inputs.settings import ReadError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?>(?:[^<>]*?\s)?r\s*=\s*["'](\w+))[^<>]*+(?<!/)>""")
_BARE_CELL = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br\s*=)[^<>]*)?>")
_ROW = re.compile(rb"""<(?:\w+:)?row\s(?:[^<>]*?\s)?r\s*=\s*["'](\d{1,12})""")
_UNSAVED_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
_LETTERS, _DIGITS = bytes(range(65, 96)), b"0123456789"
_BLOCK = 4 * 2**20
_CHEAP_CELLS = 200_000
_SPARSEST = 50


@dataclass
class Survey:
    data: bytes
    """The workbook to open."""
    cells: int = 0
    filled: int = 0
    from_1904: bool = False
    unsaved_formulas: bool = False
    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    """If empty rows and columns were closed up, where the others stood, from 1."""

    @property
    def sparse(self) -> bool:
        return self.cells > max(_CHEAP_CELLS, _SPARSEST * self.filled)


def survey(data: bytes) -> Survey:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (size := sum(m.file_size for m in archive.infolist())) > limits.MAX_UNPACKED_BYTES:
            raise TooLargeError(
                "workbook_too_large",
                f"The workbook unpacks to {size // 2**20:,} MB; the limit is "
                f"{limits.MAX_UNPACKED_BYTES // 2**20} MB. Save the sheet as CSV.",
            )
        if "xl/workbook.xml" in archive.namelist():
            found = _xlsx(archive, data)
            found = _closed_up(archive) if found.sparse else found
        elif "content.xml" in archive.namelist():
            found = _ods(archive, data)
        else:
            raise ReadError(
                "unsupported_file",
                "The file is an archive, but no xlsx or ods workbook. Save it as one, or as CSV.",
            )
    if found.sparse:
        raise TooLargeError(
            "too_many_cells",
            f"The sheets span {found.cells:,} cells, of which {found.filled:,} are filled. Delete "
            "stray far-off cells, or save the sheet that you need as CSV.",
        )
    return found


def _add_sheet(found: Survey, rows: int, columns: int) -> None:
    limits.check_cells(rows, columns, limits.MAX_SHEET_CELLS)
    found.cells += rows * columns
    if found.cells > limits.MAX_SHEET_CELLS:
        raise TooLargeError(
            "too_many_cells",
            f"The sheets span more than {limits.MAX_SHEET_CELLS:,} cells together, which is the "
            "limit. Save the sheet that you need as CSV.",
        )


def _xlsx(archive: zipfile.ZipFile, data: bytes) -> Survey:
    found = Survey(data, from_1904=bool(_FROM_1904.search(archive.read("xl/workbook.xml"))))
    for member in archive.infolist():
        with archive.open(member) as file:
            _xlsx_part(file, found)
    return found


def _xlsx_part(file: IO[bytes], found: Survey) -> None:
    rows, columns, tail = 0, 0, b""
    while block := file.read(_BLOCK):
        xml, tail = tail + block, block[-1000:]
        found.unsaved_formulas |= bool(_UNSAVED_FORMULA.search(xml))
        numbers, widths = _used(addresses := _FILLED_CELL.findall(xml))
        found.filled += len(addresses)
        if bare := len(_BARE_CELL.findall(xml)):
            found.filled += bare
            numbers.update(map(int, _ROW.findall(xml)))
            widths.update(len(_BARE_CELL.findall(row)) for row in xml.split(b"row>"))
        rows, columns = max([rows, *numbers]), max([columns, *widths])
        limits.check_cells(rows, columns, limits.MAX_SHEET_CELLS)
    _add_sheet(found, rows, columns)


def _used(addresses: list[bytes]) -> tuple[set[int], set[int]]:
    """The rows and the columns of addresses such as B7."""
    joined = b" ".join(addresses).upper()
    numbers, names = (set(joined.translate(None, drop).split()) for drop in (_LETTERS, _DIGITS))
    return {int(number[:12]) for number in numbers}, set(map(_column_number, names))


def _column_number(name: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, name[:8], 0)


def _column_name(number: int) -> bytes:
    return _column_name((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""


def _closed_up(archive: zipfile.ZipFile) -> Survey:
    """The workbook without its empty rows and columns, so that a far-off cell costs nothing."""
    parts = {name: archive.read(name) for name in archive.namelist()}
    addresses = [address for xml in parts.values() for address in _FILLED_CELL.findall(xml)]
    rows, columns = map(sorted, _used(addresses))
    new_rows = {row: b"%d" % at for at, row in enumerate(rows, start=1)}
    new_columns = {column: _column_name(at) for at, column in enumerate(columns, start=1)}

    def moved(cell: re.Match[bytes]) -> bytes:
        (row,), (column,) = _used([cell[1]])
        start, stop = (at - cell.start() for at in cell.span(1))
        return cell[0][:start] + new_columns[column] + new_rows[row] + cell[0][stop:]

    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name, xml in parts.items():
            copy.writestr(name, _FILLED_CELL.sub(moved, xml))
        found = _xlsx(copy, b"")
    found.data, found.rows, found.columns = file.getvalue(), rows, columns
    return found


@dataclass
class _Cursor:
    """In ods, one element stands for any number of equal rows or cells."""

    found: Survey
    row: int = 0
    column: int = 0
    rows: int = 0
    columns: int = 0

    def enter(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self.leave_sheet()
        elif name == "table:table-row":
            self.row += max(int(attributes.get("table:number-rows-repeated", 1)), 0)
            self.column = 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.column += max(int(attributes.get("table:number-columns-repeated", 1)), 0)
            if any(one.startswith("office:") or one == "table:formula" for one in attributes):
                self.found.filled += 1
                self.rows, self.columns = self.row, max(self.columns, self.column)

    def leave_sheet(self) -> None:
        _add_sheet(self.found, self.rows, self.columns)
        self.row = self.rows = self.columns = 0


def _ods(archive: zipfile.ZipFile, data: bytes) -> Survey:
    cursor, parser = _Cursor(Survey(data)), expat.ParserCreate()
    parser.StartElementHandler = cursor.enter
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    cursor.leave_sheet()
    return cursor.found

"""An xlsx workbook's sheets, split into cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import IO

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from service.errors import TooLargeError
from service.formats.inputs import limits
from service.formats.inputs.containers.cells import tabulate_typed
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table
from service.formats.inputs.values.numbers import is_number
from service.formats.inputs.vocabulary import fold
from service.formats.wording import listed, quoted

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?>(?:[^<>]*?\s)?r\s*=\s*["'](\w+))[^<>]*+(?<!/)>""")
_BARE_CELL = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br\s*=)[^<>]*)?>")
_ROW = re.compile(rb"""<(?:\w+:)?row\s(?:[^<>]*?\s)?r\s*=\s*["'](\d{1,12})""")
_UNSAVED_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
_BLOCK = 4 * 2**20


@dataclass
class _Survey:
    """What is in the packed XML. The reader allocates every cell up to a sheet's farthest."""

    cells: int = 0
    from_1904: bool = False
    unsaved_formulas: bool = False


def sheets(data: bytes, wanted: str | None) -> Iterator[Table]:
    """The wanted sheet, or every visible one."""
    with _damage_refused():
        survey = _survey(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in _choose(book, wanted):
        with _damage_refused():
            table = _read_sheet(book, name)
        if survey.unsaved_formulas:
            table.warn(
                "formulas_without_values",
                "The workbook has formulas whose results were not saved, which read as empty "
                "cells. Open it in a spreadsheet program and save it again.",
            )
        yield replace(table, unit="row", sheet=name, from_1904=survey.from_1904)


@contextmanager
def _damage_refused() -> Iterator[None]:
    expected = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
    try:
        yield
    except BaseException as error:
        # A panic in the reader's Rust code arrives as a BaseException that cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not panic and not isinstance(error, (*expected, ValueError, OverflowError)):
            raise
        raise ReadError(
            "invalid_workbook", "The workbook is damaged or cut short. Save it again, or as CSV."
        ) from None


def _choose(book: CalamineWorkbook, wanted: str | None) -> list[str]:
    grids = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in grids]
    if wanted is None:
        if len(names) > limits.MAX_SHEETS:
            raise TooLargeError(
                "too_many_sheets",
                f"The workbook has {len(names)} sheets; up to {limits.MAX_SHEETS} are read at "
                "once. Pick one with `sheet`.",
            )
        return [sheet.name for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
    if found := [name for name in names if fold(name) == fold(wanted)]:
        return found[:1]
    detail = f"`sheet` is {quoted(wanted)}, but the workbook has {listed(names, 30)}."
    raise ReadError("unknown_sheet", detail, "sheet", names)


def _read_sheet(book: CalamineWorkbook, name: str) -> Table:
    sheet = book.get_sheet_by_name(name)
    top, left = sheet.start or (0, 0)
    table = tabulate_typed(sheet.to_python(), top + 1)
    for (first, column), (last, _) in sheet.merged_cell_ranges or []:
        start, stop = np.searchsorted(table.lines, [first + 1, last + 2])
        if start < stop and table.lines[start] == first + 1 and 0 <= column - left < sheet.width:
            # A label merged over rows holds for each. A number would be counted several times.
            code = table.cells[start, column - left]
            if not is_number(table.texts[code]):
                table.cells[start:stop, column - left] = code
    return table


def _survey(data: bytes) -> _Survey:
    survey = _Survey()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ReadError(
                "unsupported_file",
                "The file is a zip archive but no xlsx workbook. Unpack it, or save it as xlsx or "
                "CSV.",
            )
        if (size := sum(m.file_size for m in archive.infolist())) > limits.MAX_UNPACKED_BYTES:
            raise TooLargeError(
                "workbook_too_large",
                f"The workbook unpacks to {size // 2**20:,} MB; the limit is "
                f"{limits.MAX_UNPACKED_BYTES // 2**20} MB. Save the sheet as CSV.",
            )
        survey.from_1904 = bool(_FROM_1904.search(archive.read("xl/workbook.xml")))
        for member in archive.infolist():
            with archive.open(member) as file:
                _survey_part(file, survey)
    return survey


def _survey_part(file: IO[bytes], survey: _Survey) -> None:
    rows, columns, tail = 0, 0, b""
    while block := file.read(_BLOCK):
        xml, tail = tail + block, block[-1000:]
        survey.unsaved_formulas |= bool(_UNSAVED_FORMULA.search(xml))
        addresses = b" ".join(_FILLED_CELL.findall(xml)).upper()
        numbers = set(addresses.translate(None, bytes(range(65, 96))).split())
        letters = set(addresses.translate(None, b"0123456789").split())
        widths = [reduce(lambda n, letter: 26 * n + letter - 64, name[:8], 0) for name in letters]
        if _BARE_CELL.search(xml):
            numbers.update(_ROW.findall(xml))
            widths += [len(_BARE_CELL.findall(row)) for row in xml.split(b"row>")]
        rows = max([rows, *(int(number[:12]) for number in numbers)])
        columns = max([columns, *widths])
        limits.check_cells(rows, columns, limits.MAX_SHEET_CELLS)
    survey.cells += rows * columns
    if survey.cells > limits.MAX_SHEET_CELLS:
        raise TooLargeError(
            "too_many_cells",
            f"The sheets span more than {limits.MAX_SHEET_CELLS:,} cells together, which is the "
            "limit. Save the sheet that you need as CSV.",
        )

"""The sheets of an xlsx, ods or xls workbook, split into cells."""

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.parsers.expat import ExpatError

import numpy as np

from service.errors import EpicurveError, TooLargeError
from service.formats.inputs import limits
from service.formats.inputs.containers.cells import tabulate_typed
from service.formats.inputs.containers.surveys import Survey, survey
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table
from service.formats.inputs.values.numbers import is_number
from service.formats.inputs.vocabulary import fold
from service.formats.wording import listed, quoted

XLS = b"\xd0\xcf\x11\xe0"


def sheets(data: bytes, wanted: str | None) -> Iterator[Table]:
    """The wanted sheet, or every visible one."""
    return _xls_sheets(data, wanted) if data.startswith(XLS) else _packed_sheets(data, wanted)


def _packed_sheets(data: bytes, wanted: str | None) -> Iterator[Table]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _damage_refused(CalamineError):
        found = survey(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(found.data))
    visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    for name in _choose(visible, wanted):
        with _damage_refused(CalamineError):
            table = _read_sheet(book.get_sheet_by_name(name), found)
        if found.unsaved_formulas:
            table.warn(
                "formulas_without_values",
                "The workbook has formulas whose results were not saved, which read as empty "
                "cells. Open it in a spreadsheet program and save it again.",
            )
        yield replace(table, unit="row", sheet=name, from_1904=found.from_1904)


def _read_sheet(sheet: Any, found: Survey) -> Table:
    top, left = sheet.start or (0, 0)
    table = tabulate_typed(sheet.to_python(), top + 1)
    if found.rows:
        table = replace(table, lines=np.array(found.rows)[table.lines - 1])
    stood = (found.columns or range(1, left + sheet.width + 1))[left:]
    columns = {number - 1: at for at, number in enumerate(stood)}
    merged = [
        (first, last, columns[column])
        for (first, column), (last, _) in sheet.merged_cell_ranges or []
        if column in columns
    ]
    return _unmerged(table, merged)


def _xls_sheets(data: bytes, wanted: str | None) -> Iterator[Table]:
    """xlrd keeps only the cells that are there, so an xls workbook needs no survey."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        how = {"ragged_rows": True, "formatting_info": True, "logfile": io.StringIO()}
        book = xlrd.open_workbook(file_contents=data, on_demand=True, **how)
        for name in _choose(dict.fromkeys(book.sheet_names(), True), wanted):
            sheet = book.sheet_by_name(name)
            book.unload_sheet(name)
            if sheet.visibility and not wanted:
                continue
            rows = (map(value, sheet.row(at)) for at in range(sheet.nrows))
            merged = [(first, stop - 1, column) for first, stop, column, _ in sheet.merged_cells]
            table = _unmerged(tabulate_typed(rows), merged)
            yield replace(table, unit="row", sheet=name, from_1904=bool(book.datemode))
    except EpicurveError:
        raise
    except Exception:  # xlrd meets damage with whatever Python raises on the way.
        raise ReadError(
            "unsupported_file",
            "The file is an old Office document that is damaged, has a password or is no "
            "workbook. Save it as xlsx or CSV.",
        ) from None


def _unmerged(table: Table, merged: Iterable[tuple[int, int, int]]) -> Table:
    """A label merged over rows holds for each. A number would be counted several times."""
    for first, last, column in merged:
        start, stop = np.searchsorted(table.lines, [first + 1, last + 2])
        if start < stop and table.lines[start] == first + 1 and column < table.cells.shape[1]:
            code = table.cells[start, column]
            if not is_number(table.texts[code]):
                table.cells[start:stop, column] = code
    return table


@contextmanager
def _damage_refused(own: type[Exception]) -> Iterator[None]:
    expected = (own, zipfile.BadZipFile, zlib.error, ExpatError, EOFError, OSError, RuntimeError)
    try:
        yield
    except BaseException as error:
        # A panic in the reader's Rust code arrives as a BaseException that cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not panic and not isinstance(error, (*expected, ValueError, OverflowError, IndexError)):
            raise
        raise ReadError(
            "invalid_workbook", "The workbook is damaged or cut short. Save it again, or as CSV."
        ) from None


def _choose(visible: dict[str, bool], wanted: str | None) -> list[str]:
    names = list(visible)
    if wanted is None:
        if len(names) > limits.MAX_SHEETS:
            raise TooLargeError(
                "too_many_sheets",
                f"The workbook has {len(names)} sheets; up to {limits.MAX_SHEETS} are read at "
                "once. Pick one with `sheet`.",
            )
        return [name for name in names if visible[name]]
    if found := [name for name in names if fold(name) == fold(wanted)]:
        return found[:1]
    detail = f"`sheet` is {quoted(wanted)}, but the workbook has {listed(names, 30)}."
    raise ReadError("unknown_sheet", detail, "sheet", names)

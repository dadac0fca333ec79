"""A file's bytes to series. Whatever is assumed is a warning; whatever is ambiguous is refused."""

from service.formats.inputs.assembly import json_series
from service.formats.inputs.assembly.sheets import read_workbook
from service.formats.inputs.assembly.table_series import read_table
from service.formats.inputs.containers import delimited, encodings, json_tables
from service.formats.inputs.layout.header import find_header
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.table import Table
from service.series import Count

_ZIP = b"PK\x03\x04"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"PAR1": "in Parquet",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
}


def read(data: bytes | Table, settings: ReadSettings, target: Count | None = None) -> Reading:
    """Read CSV, TSV, xlsx, JSON or a DataFrame's cells. Raises if no place at all can be read.

    `target` is the count of a table that does not name its own.
    """
    if isinstance(data, Table):
        return read_table(data if data.titles else find_header(data, settings), settings, target)
    if data.startswith(_ZIP):
        return read_workbook(data, settings, target)
    for mark, what in _NOT_READ.items():
        if data.startswith(mark):
            raise ReadError("unsupported_file", f"The file is {what}. Send CSV, xlsx or JSON.")
    text, notices = encodings.decode(data, settings.encoding)
    if json_tables.is_json(text):
        document = json_tables.load(text)
        if (series := json_series.own_series(document, settings)) is not None:
            return Reading(series, notices).usable()
        table = json_tables.to_table(document)
    else:
        table = find_header(delimited.resplit(delimited.split(text)), settings)
    table.notices.extend(notices)
    return read_table(table, settings, target)

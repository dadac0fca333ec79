"""A file's bytes to series. Whatever is assumed is a warning; whatever is ambiguous is refused."""

from service.formats.inputs.assembly import json_series
from service.formats.inputs.assembly.sheets import read_workbook
from service.formats.inputs.assembly.table_series import read_table
from service.formats.inputs.containers import archives, delimited, encodings, json_tables, workbook
from service.formats.inputs.layout.header import find_header
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import Asked, ReadError, ReadSettings
from service.formats.inputs.table import Table
from service.series import Count

_PARQUET = b"PAR1"
_NOT_READ = {
    archives.GZIP: "an archive within an archive",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"7z\xbc\xaf": "a 7z archive",
    b"%PDF": "a PDF",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
}


def read(
    data: bytes | Table,
    settings: ReadSettings,
    target: Count | None = None,
    *,
    hub_target: str | None = None,
) -> Reading:
    """Read a file or a DataFrame's cells. Raises if no place at all can be read.

    `target` is the count of a table that does not name its own, and `hub_target` picks the rows
    of a table that holds several targets.
    """
    asked = Asked.model_construct(**vars(settings), target=target, hub_target=hub_target)
    if isinstance(data, Table):
        return read_table(data if data.titles else find_header(data, asked), asked)
    data, asked.sheet = archives.unpack(data, asked.sheet)
    if data.startswith((archives.ZIP, workbook.XLS)):
        return read_workbook(data, asked)
    if data.startswith(_PARQUET):
        from service.formats.inputs.containers import parquet

        return read_table(parquet.to_table(data), asked)
    for mark, what in _NOT_READ.items():
        if data.startswith(mark):
            detail = f"The file is {what}. Send CSV, a workbook, Parquet or JSON."
            raise ReadError("unsupported_file", detail)
    text, notices = encodings.decode(data, asked.encoding)
    if json_tables.is_json(text):
        document = json_tables.load(text)
        if (series := json_series.own_series(document, asked)) is not None:
            return Reading(series, notices).usable()
        table = json_tables.to_table(document)
    else:
        table = find_header(delimited.resplit(delimited.split(text)), asked)
    table.notices.extend(notices)
    return read_table(table, asked)

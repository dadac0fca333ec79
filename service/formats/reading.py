"""A file's bytes to series. Whatever is assumed is a warning; whatever is ambiguous is refused."""

from service.formats.inputs import delimited, documents, encodings
from service.formats.inputs.assembly import read_table
from service.formats.inputs.header import find_header
from service.formats.inputs.result import Layout, Reading, ReadingReply, SeriesReply
from service.formats.inputs.settings import Question, ReadError, ReadSettings
from service.formats.inputs.sheets import read_workbook
from service.series import Count

__all__ = [
    "Layout",
    "Question",
    "ReadError",
    "ReadSettings",
    "Reading",
    "ReadingReply",
    "SeriesReply",
    "read",
]

_ZIP = b"PK\x03\x04"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"PAR1": "in Parquet",
    b"<?xml": "XML",
    b"<!DOCTYPE": "a web page",
}


def read(data: bytes, settings: ReadSettings, target: Count | None = None) -> Reading:
    """Read CSV, TSV, xlsx or JSON. `target` is the count of a table that does not name its own.

    Raises if no place at all can be read.
    """
    if data.startswith(_ZIP):
        return read_workbook(data, settings, target)
    for mark, what in _NOT_READ.items():
        if data.startswith(mark):
            raise ReadError("unsupported_file", f"The file is {what}. Send CSV, xlsx or JSON.")
    text, notices = encodings.decode(data, settings.encoding)
    if documents.is_json(text):
        document = documents.load(text)
        if (series := documents.own_series(document, settings)) is not None:
            layout = Layout(source=None, shape="series", sheet=None, columns=[], used={})
            return Reading(series, notices, layout)
        table = documents.to_table(document)
    else:
        table = find_header(delimited.resplit(delimited.split(text)), settings)
    table.notices.extend(notices)
    return read_table(table, settings, target)

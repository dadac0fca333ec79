"""A file's bytes to series. Whatever is assumed is a warning; whatever is in doubt, a question."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from service.formats.inputs.assembly import json_series
from service.formats.inputs.assembly.sheets import headed, read_sheets
from service.formats.inputs.assembly.table_series import read_table
from service.formats.inputs.containers import archives, delimited, encodings, json_tables, workbook
from service.formats.inputs.layout.header import find_header
from service.formats.inputs.readings import search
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
    hub_targets: Sequence[str] = (),
    level_tags: bool = True,
    rivals: bool = True,
) -> Reading:
    """Read a file or a DataFrame's cells. Raises if no place at all can be read.

    `target` is the count of a table that does not name its own, and `hub_targets` pick the rows
    of a table that holds several targets. Without `rivals`, a file that is read gets no `readings`.
    """
    more: dict[str, Any] = {
        "target": target,
        "hub_targets": tuple(hub_targets),
        "level_tags": level_tags,
    }
    asked = Asked.model_construct(**vars(settings) | more)
    if isinstance(data, Table):
        table = data if data.titles else find_header(data, asked)
        return search.best(partial(read_table, table), asked, rivals=rivals)
    opened = cache(partial(_open, data))
    return search.best(
        lambda tried: opened(tried.sheet, tried.encoding)(tried), asked, rivals=rivals
    )


def _open(data: bytes, sheet: str | None, encoding: str | None) -> Callable[[Asked], Reading]:
    """What reads the file, with all the work done that no other setting changes."""
    data, sheet = archives.unpack(data, sheet)
    if data.startswith((archives.ZIP, workbook.XLS)):
        return partial(read_sheets, list(workbook.sheets(data, sheet)))
    if data.startswith(_PARQUET):
        from service.formats.inputs.containers import parquet

        return partial(read_table, parquet.to_table(data))
    for mark, what in _NOT_READ.items():
        if data.startswith(mark):
            detail = f"The file is {what}. Send CSV, a workbook, Parquet or JSON."
            raise ReadError("unsupported_file", detail)
    text, notices = encodings.decode(data, encoding)
    if not json_tables.is_json(text):
        (grid := delimited.split(text)).notices.extend(notices)
        return lambda asked: read_table(headed(grid, asked), asked)
    document = json_tables.load(text)
    table = cache(lambda: replace(json_tables.to_table(document), notices=notices))

    def of_json(asked: Asked) -> Reading:
        series = json_series.own_series(document, asked)
        return read_table(table(), asked) if series is None else Reading(series, notices).usable()

    return of_json

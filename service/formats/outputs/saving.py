"""A result as the file that its name promises."""

import gzip
import io
from pathlib import PurePath

from service.errors import InputError
from service.formats.outputs.output import MEDIA_TYPES
from service.notices import Notice, notice

_TEXTS = ("name", "label", "location", "target", "output_type", "output_type_id", "warnings")


def format_of(path: PurePath | None) -> str:
    """The format that a file's name asks for, if any."""
    extension = _extension(path.with_suffix("") if path and _extension(path) == "gz" else path)
    return "csv" if extension == "parquet" else extension


def as_file(body: bytes, extension: str, path: PurePath | None) -> tuple[bytes, list[Notice]]:
    """`extension` is that of the body as it stands."""
    if path and _extension(path) == "gz":
        body, doubts = as_file(body, extension, path.with_suffix(""))
        return gzip.compress(body, mtime=0), doubts
    if (named := _extension(path)) == "parquet":
        if extension != "csv":
            detail = (
                "Only a table can be saved as Parquet. Set `format` to csv, samples or hubverse."
            )
            raise InputError("invalid_request", detail)
        return _parquet(body), []
    if named != extension and named in (*MEDIA_TYPES, "xls", "pdf", "zip", "tsv", "arrow"):
        message = f"The file's name ends in .{named}, but it holds {extension.upper()}."
        return body, [notice("misleading_name", message)]
    return body, []


def _parquet(table: bytes) -> bytes:
    """Codes such as 01 stay text, and a hub's columns have the types that hubs check for."""
    import pyarrow as pa
    import pyarrow.parquet as pq
    from pyarrow import csv

    parsing = csv.ParseOptions(newlines_in_values=True)
    titles = csv.open_csv(io.BytesIO(table), parse_options=parsing).schema.names
    dated = next((at for at, title in enumerate(titles) if title in ("date", "origin")), 0)
    types = dict.fromkeys([*_TEXTS, *titles[:dated]], pa.string())
    if "output_type" in titles:
        types |= dict.fromkeys(titles[titles.index("location") : -1], pa.string())
        types |= {"horizon": pa.int32(), "target_end_date": pa.date32(), "value": pa.float64()}
    converting = csv.ConvertOptions(column_types=types, null_values=["", "NA"])
    read = csv.read_csv(io.BytesIO(table), parse_options=parsing, convert_options=converting)
    pq.write_table(read, written := io.BytesIO())
    return written.getvalue()


def _extension(path: PurePath | None) -> str:
    return path.suffix.lower().removeprefix(".") if path else ""

"""The one table in a gzip or zip archive."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from service.formats.inputs import limits
from service.formats.inputs.settings import ReadError, doubt
from service.formats.inputs.vocabulary import fold
from service.formats.wording import listed, pasted, quoted

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".json", ".parquet")
_OFFICE_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


def unpack(data: bytes, wanted: str | None) -> tuple[bytes, str | None]:
    """The file inside, or the data as they are; and `wanted`, unless it served to pick the file."""
    try:
        if data.startswith(GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                data = file.read(limits.MAX_UNPACKED_FILE + 1)
            limits.check_unpacked(len(data), limits.MAX_UNPACKED_FILE)
        elif data.startswith(ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if _OFFICE_PARTS.isdisjoint(archive.namelist()):
                    name, wanted = _member(archive.namelist(), wanted)
                    data = _extract(archive, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise ReadError(
            "invalid_workbook" if data.startswith(ZIP) else "unsupported_file",
            "The workbook or archive is damaged, cut short or has a password. Save it again, or "
            "send the table as CSV.",
        ) from None
    return data, wanted


def _extract(archive: zipfile.ZipFile, name: str) -> bytes:
    member = archive.getinfo(name)
    limits.check_unpacked(member.file_size, limits.MAX_UNPACKED_FILE)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # Python unpacks the other methods without a bound on the size.
        raise ReadError("unsupported_file", "The zip archive uses a rare method. Unpack it first.")
    with archive.open(member) as file:
        return file.read(member.file_size)


def _member(names: list[str], wanted: str | None) -> tuple[str, str | None]:
    paths = {name: PurePosixPath(fold(name)) for name in names if not name.endswith("/")}
    files = [n for n, path in paths.items() if not path.name.startswith(".")]
    tables = [name for name in files if paths[name].suffix in _TABLES] or files
    for name in files if wanted else ():
        if fold(wanted or "") in (str(paths[name]), paths[name].name, paths[name].stem):
            return name, None
    if len(tables) == 1:
        return tables[0], wanted
    if not tables:
        raise ReadError("empty_file", "The zip archive holds no file.")
    cause = f"`sheet` is {quoted(wanted)}, but the" if wanted else "The"
    raise (ReadError if wanted else doubt)(
        "unknown_sheet" if wanted else "ambiguous_sheet",
        f"{cause} zip archive holds {listed(tables, 30)}. Pick one with `sheet`, as in "
        f"{pasted('sheet', tables[0])}.",
        "sheet",
        tables,
    )

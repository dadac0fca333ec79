"""The memory that a request will take, in bytes, judged before it is taken.

The rates are measured peaks, rounded up. `benchmarks/memory.py` sets them beside real requests.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

from pydantic import BaseModel

from service import pacing
from service.config import MEGABYTE
from service.forecasting.blocks import BLOCK_STEPS
from service.forecasting.settings import PathSettings
from service.formats.inputs import limits
from service.formats.inputs.containers import archives, json_text, workbook
from service.formats.outputs import plots
from service.formats.outputs.settings import WriteSettings
from service.formats.outputs.writing import MAX_OUTPUT_BYTES
from service.models.auto.history import WEEKS
from service.models.base import PATHS
from service.models.registry import MODELS
from service.operations import sizing
from service.operations.requests import ReadRequest
from service.operations.sizing import Extent
from service.series import Series
from service.series.failures import Failure
from service.series.sums.settings import SumSettings
from service.surveillance.detector import CELL_BYTES, CELLS

_SEPARATORS = (b",", b";", b"\t", b"|", b" ")
_VALUE_ENDS = (b"</v>", b":v>", b"</t>", b"</text:p>")
_SAMPLES, _SAMPLE_BYTES = 8, 2**15
_STEP = 8 * PATHS  # One period of every path.


def of_reading(data: bytes) -> int:
    """Of parsing a body or a file. It is 0 for what the reader will refuse at a glance."""
    # Damage is for the reader to name.
    with suppress(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        if data.startswith(archives.GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                return _of_packed(file)
        if data.startswith(archives.ZIP) and not _is_workbook(data):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                # Of several tables any one may be picked, and the largest stands for it.
                member = max(archive.infolist(), key=lambda member: member.file_size)
                if not _is_bounded(member):
                    return 0
                with archive.open(member) as entry:
                    return _of_packed(entry)
        return _of_file(data)
    return 0


def claim(batch: Sequence[Series | Failure], request: BaseModel, later: bool = False) -> None:
    """In a server, wait for the memory to work on the series, or with `later` to hold them."""
    if pacing.pacer.get() is None:
        return
    extents = sizing.extents(
        batch, request if isinstance(request, PathSettings) else PathSettings()
    )
    pacing.need("input", sum(64 * extent.points + 100 * extent.revisions for extent in extents))
    if extents and not later:
        if isinstance(request, SumSettings):  # A total takes what one more series does.
            extents += [max(extents, key=lambda e: e.points)] * sizing.totals(batch, request)
        pacing.need("work", _of_work(extents, request) + _of_picture(extents, request))


def _of_packed(file: IO[bytes] | gzip.GzipFile) -> int:
    unpacked = bytearray()
    while block := file.read(4 * MEGABYTE):
        if len(unpacked) + len(block) > limits.MAX_UNPACKED_FILE:
            return 2 * limits.MAX_UNPACKED_FILE
        unpacked += block
        pacing.need("input", 2 * len(unpacked), at_least=True)
    return len(unpacked) + _of_file(bytes(unpacked))


def _of_file(data: bytes) -> int:
    if data.startswith(archives.ZIP):
        return _of_workbook(data)
    if data.startswith(workbook.XLS):  # A number can take as little as six bytes there.
        return 20 * len(data)
    if data.startswith(b"PAR1"):
        return _of_parquet(data)
    return _of_json(data) if re.match(rb"(\xef\xbb\xbf)?\s*[\[{]", data) else _of_delimited(data)


def _is_workbook(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(name.endswith(".xml") for name in archive.namelist())


def _of_workbook(data: bytes) -> int:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [one for one in archive.infolist() if one.filename.endswith(".xml")]
        markup, values = sum(part.file_size for part in parts), 0
        if markup > limits.MAX_UNPACKED_BYTES or not all(map(_is_bounded, parts)):
            return 0
        for part in parts:
            with archive.open(part) as file:
                while block := file.read(MEGABYTE):
                    values += sum(map(block.count, _VALUE_ENDS))
                    pacing.checkpoint()
    return 2 * markup + 170 * values


def _is_bounded(member: zipfile.ZipInfo) -> bool:
    """Python unpacks other methods without a bound on the size, so the reader refuses them."""
    return member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def _of_parquet(data: bytes) -> int:
    """Values that differ cost most, and they are also what the columns' size is made of."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with suppress(pa.ArrowException):
        about = pq.read_metadata(pa.BufferReader(data))
        cells = about.num_rows * about.num_columns
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        if cells <= limits.MAX_SHEET_CELLS and size <= limits.MAX_UNPACKED_BYTES:
            return int(66 * cells + 2 * size + 250 * min(cells, size / 8))
    return 0


def _of_json(data: bytes) -> int:
    values, containers = data.count(b","), data.count(b"{") + data.count(b"[")
    if values > json_text.MAX_VALUES or containers > json_text.MAX_CONTAINERS:
        return 0
    return 4 * len(data) + 66 * values + 260 * containers


def _of_delimited(data: bytes) -> int:
    """Empty cells cost least, and texts that differ most. A sample gives their shares."""
    starts = range(0, len(data), max(len(data) // _SAMPLES, _SAMPLE_BYTES))
    sample = b"\n".join(data[start : start + _SAMPLE_BYTES] for start in starts)
    separator = max(_SEPARATORS, key=sample.count)
    cells = [cell for line in sample.splitlines() for cell in line.split(separator)] or [b""]
    filled = 1 - cells.count(b"") / len(cells)
    distinct = sum(not cell.isdigit() for cell in set(cells)) / len(cells)
    count = data.count(separator) + max(data.count(b"\n"), data.count(b"\r"))
    return 2 * len(data) + int(min(count, limits.MAX_CELLS) * (24 + 42 * filled + 200 * distinct))


def _of_work(extents: list[Extent], request: BaseModel) -> float:
    if isinstance(request, ReadRequest):
        each = 400 if request.format == "csv" else 50
        return each * sum(e.values + 2 * e.revisions * request.revisions for e in extents)
    names = getattr(request, "models", None) or [getattr(request, "model", None)]
    known = [name for name in names if name in MODELS]
    refits = any(not MODELS[name].includes_model_error for name in known)
    one = max((14_000 if refits else 3000) * e.points + 16 * _STEP * e.steps for e in extents)
    delays = 24 * MEGABYTE * any(extent.revisions for extent in extents)
    together = sum(100_000 if extent.revisions else 10_000 for extent in extents)
    longest = min(max(extent.blocks for extent in extents), WEEKS.memory)
    sample = min(max(MODELS[name].sample_rows for name in known), len(extents)) if known else 1
    together += 800 * sample * longest
    block = 2 * _STEP * min(sample * max(extent.steps for extent in extents), BLOCK_STEPS)
    judged = CELL_BYTES * max(
        min(sum(e.points for e in extents), CELLS), *(e.points for e in extents)
    )
    return one + block + judged + delays + together + _of_forecasts(extents, request)


def _of_forecasts(extents: list[Extent], request: BaseModel) -> float:
    if not isinstance(request, WriteSettings):
        return 0
    quantiles = len(getattr(request, "quantiles", ()))
    rows = sum(5 + e.horizon + e.points * bool(request.curve) for e in extents)
    rows *= 2 if getattr(request, "scenario", None) else 1
    if request.format in ("html", "xlsx"):  # Built as objects, and only then written.
        return rows * (
            1500 + 120 * quantiles if request.format == "html" else 4000 + 350 * quantiles
        )
    wide = {"samples": 8 * request.samples, "hubverse": 2500, "dhis2": 700}
    return min(rows * wide.get(request.format, 400 + 16 * quantiles), MAX_OUTPUT_BYTES)


def _of_picture(extents: list[Extent], request: BaseModel) -> float:
    """Every panel's paths are in memory together."""
    if getattr(request, "format", None) not in ("svg", "png"):
        return 0
    drawn = extents[: plots.MAX_PANELS + 1]
    return 16 * MEGABYTE + sum(2 * MEGABYTE + 1.5 * _STEP * e.steps + 200 * e.points for e in drawn)

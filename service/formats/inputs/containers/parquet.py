"""A Parquet file as a table of cells."""

from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from service.formats.inputs import limits
from service.formats.inputs.containers import cells
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table, numbered


def to_table(data: bytes) -> Table:
    try:
        return _read(data)
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        detail = "The Parquet file is damaged or cut short. Export it again, or as CSV."
        raise ReadError("unsupported_file", detail) from None


def _read(data: bytes) -> Table:
    plain = pq.ParquetFile(pa.BufferReader(data))
    about, titles = plain.metadata, [f.name for f in plain.schema_arrow if _holds_cells(f)]
    limits.check_cells(about.num_rows, about.num_columns, limits.MAX_SHEET_CELLS)
    size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    limits.check_unpacked(size, limits.MAX_UNPACKED_BYTES)
    if not about.num_rows or not titles:
        raise ReadError("empty_file", "The Parquet file has no rows, or no plain columns.")
    # As dictionaries, texts take their room once, however many rows repeat them.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=titles)
    codes, texts = np.zeros((about.num_rows, len(titles)), dtype=np.int32), [""]
    for at, title in enumerate(titles):
        column = file.read([title], use_threads=False).column(0)
        if pa.types.is_float32(column.type):
            column = column.cast(pa.string()).cast(pa.float64())  # 0.1, and not 0.10000000149
        column = column.dictionary_encode().combine_chunks()
        found = column.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        codes[:, at] = np.where(found < 0, 0, found + len(texts))
        texts += map(_spell, column.dictionary.to_pylist())
    tidied, texts = cells.encode(texts)
    rows, width = np.arange(1, len(codes) + 1), np.full(len(codes), len(titles))
    table = Table(tidied[codes], texts, rows, width, numbered(titles), unit="row")
    return table.take(np.asarray(table.cells.any(axis=1)))


def _holds_cells(field: Any) -> bool:
    """Lists and records do not, nor the numbers that pandas gives its rows."""
    row_numbers = field.name.startswith("__index_level_") and pa.types.is_integer(field.type)
    return not (row_numbers or pa.types.is_nested(field.type) or pa.types.is_null(field.type))


def _spell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return cells.spell(float(value) if isinstance(value, Decimal) else value)

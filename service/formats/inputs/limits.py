"""How large a file may be once it is unpacked."""

from service.errors import TooLargeError

MAX_SERIES = 50_000
MAX_CELLS = 40_000_000
MAX_COLUMNS = 16_384
MAX_SHEETS = 100
MAX_SHEET_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 256 * 2**20
"""Of a workbook's markup or a Parquet file's columns."""
MAX_UNPACKED_FILE = 64 * 2**20
"""Of a file in a gzip or zip archive."""


def check_series(count: int) -> None:
    if count > MAX_SERIES:
        raise TooLargeError(
            "too_many_series",
            f"The file holds {count:,} series; the limit is {MAX_SERIES:,}. Pick some with "
            "`location` or `where`, or split the file.",
        )


def check_cells(rows: int, columns: int, limit: int = MAX_CELLS) -> None:
    if rows * columns > limit or columns > MAX_COLUMNS:
        raise TooLargeError(
            "too_many_cells",
            f"The table spans {rows:,} rows by {columns:,} columns; the limit is {limit:,} cells "
            f"and {MAX_COLUMNS:,} columns. Delete stray far-off cells, or split the file.",
        )


def check_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError(
            "unpacked_too_large",
            f"The file unpacks to over {limit // 2**20} MB, which is the limit. Send fewer places "
            "or columns at a time.",
        )

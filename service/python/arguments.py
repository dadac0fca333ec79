"""What a caller may pass as data."""

import sys
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from service.errors import InputError
from service.operations import files
from service.operations.base import Data
from service.series import Series
from service.series.failures import Failure

if TYPE_CHECKING:
    import pandas as pd

Tabular: TypeAlias = "pd.DataFrame | pd.Series[Any] | str | PathLike[str] | bytes | IO[Any]"
Given: TypeAlias = "Series | Iterable[Series] | Tabular"


class WrongTypeError(InputError, TypeError):
    pass


def to_data(given: Any) -> Data:
    if isinstance(given, Series):
        return [given]
    # Whoever holds a frame has imported pandas, and nobody else should wait for it.
    if (pandas := sys.modules.get("pandas")) and isinstance(
        given, pandas.DataFrame | pandas.Series
    ):
        from service.formats.inputs.containers import frames

        return frames.to_table(given)
    if isinstance(given, str) and "\n" in given:
        raise _wrong("text with line ends", " For a table's text, pass io.StringIO(text).")
    if isinstance(given, str | PathLike):
        return files.load(given)
    if isinstance(content := given.read() if hasattr(given, "read") else given, str | bytes):
        return content.encode() if isinstance(content, str) else content
    if hasattr(given, "to_pandas"):
        return to_data(given.to_pandas())
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise _wrong(f"of type {type(given).__name__}")
    batch = list(given)
    if stray := [type(one).__name__ for one in batch if not isinstance(one, Series | Failure)]:
        raise _wrong(f"of type {type(given).__name__} and hold {stray[0]}")
    return batch


def _wrong(what: str, hint: str = "") -> WrongTypeError:
    return WrongTypeError(
        "invalid_type",
        f"The data are {what}. Pass a pandas DataFrame, a path, an open file, an epicurve.Series "
        f"or a list of those series.{hint}",
    )

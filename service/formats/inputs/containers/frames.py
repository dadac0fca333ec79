"""A pandas DataFrame as a table of cells, so that it is read like any file."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from service.formats.inputs import limits, vocabulary
from service.formats.inputs.containers import cells
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table, numbered
from service.formats.inputs.values.date_spellings import is_date


def to_table(given: "pd.DataFrame | pd.Series[Any]") -> Table:
    """A frame whose columns are only numbered gets no titles: its header may be in a row."""
    frame = given.to_frame(given.name or "value") if isinstance(given, pd.Series) else given
    if frame.empty:
        raise ReadError("empty_file", "The DataFrame has no rows, or no columns.")
    frame = _with_index_as_columns(_with_one_header_row(frame))
    limits.check_cells(*frame.shape)
    codes, texts = np.zeros(frame.shape, dtype=np.int32), [""]
    kinds = np.array([str(dtype) for dtype in frame.dtypes])
    # Each distinct value is spelled once, however many columns hold it.
    for kind in dict.fromkeys(kinds):
        places = np.flatnonzero(kinds == kind)
        column = pd.concat([frame.iloc[:, at] for at in places.tolist()], ignore_index=True)
        found, values = pd.factorize(column.map(_spell) if kind == "object" else column)
        codes[:, places] = np.where(found < 0, 0, found + len(texts)).reshape(len(places), -1).T
        texts += map(_spell, values.tolist())
    tidied, texts = cells.encode(texts)
    titles = [_spell(title) or f"column {at + 1}" for at, title in enumerate(frame.columns)]
    rows, width = np.arange(len(frame)), np.full(len(frame), frame.shape[1])
    titles = [] if isinstance(frame.columns, pd.RangeIndex) else numbered(titles)
    table = Table(tidied[codes], texts, rows, width, titles, unit="row")
    return table.take(np.asarray(table.cells.any(axis=1)))


def _with_one_header_row(frame: pd.DataFrame) -> pd.DataFrame:
    """Of a pivot table's levels of titles, one names the counts. The others move to the index."""
    if (columns := frame.columns).nlevels == 1:
        return frame
    levels = range(columns.nlevels)
    titles = [list(map(_spell, columns.unique(level))) for level in levels]
    kept = max(levels, key=lambda at: (any(map(vocabulary.count_of, titles[at])), -len(titles[at])))
    stacked = frame.stack([level for level in levels if level != kept], future_stack=True)
    return pd.DataFrame(stacked)


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An unnamed index of whole numbers only numbers the rows."""
    for level in reversed(range(frame.index.nlevels)):
        values = frame.index.get_level_values(level)
        if values.name is None and pd.api.types.is_integer_dtype(values):
            continue
        dated = any(is_date(_spell(value)) for value in values[:20])
        title = values.name if values.name is not None else "date" if dated else "location"
        if values.name is None or title not in frame.columns:
            # A new list of titles, since dates across the top would refuse a word among them.
            frame = frame.set_axis(pd.Index(list(frame.columns), dtype=object), axis=1)
            frame.insert(0, title, values, allow_duplicates=True)
    return frame


def _spell(value: Any) -> str:
    if value is pd.NaT or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, pd.Period):
        return str(value.end_time.date()) if value.freqstr[0] in "DW" else str(value)
    if isinstance(value, dt.datetime):
        return str(value.date() if value.time() == dt.time() else value.replace(tzinfo=None))
    return cells.spell(value.item() if isinstance(value, np.number) else value).strip()

"""Lists of dates and numbers, as callers write them, to checked arrays."""

import datetime as dt
from functools import lru_cache
from typing import Any

import numpy as np

from service.arrays import Dates, Floats
from service.errors import InputError

# Wide enough for historical outbreaks, and leaves room for forecasts within four-digit years.
_EARLIEST, _LATEST = np.datetime64("1500-01-01"), np.datetime64("2499-12-31")
_DIGITS_AS_ZERO = str.maketrans("123456789", "0" * 9)


def parse_dates(given: Any, field: str = "dates") -> Dates:
    if len(given) == 0:
        raise InputError("no_dates", f"`{field}` is empty; send at least one date.")
    # Dates with a time zone have another type, and go one by one so that each keeps its own day.
    if isinstance(dtype := getattr(given, "dtype", None), np.dtype) and dtype.kind == "M":
        return _in_range(np.asarray(given, dtype="datetime64[D]"), field)
    given = given if isinstance(given, list) else list(given)
    try:
        return _parse_shaped(" ".join(given), len(given), field).copy()
    except (TypeError, ValueError):
        days = [_parse_date(at, day, field) for at, day in enumerate(given)]
        return _in_range(np.array(days, dtype="datetime64[D]"), field)


def _in_range(dates: Dates, field: str) -> Dates:
    days = dates.view(np.int64)  # NaT is the lowest number.
    if len(wrong := np.flatnonzero((days < _EARLIEST.view("i8")) | (days > _LATEST.view("i8")))):
        raise InputError(
            "invalid_date",
            f"`{field}[{wrong[0]}]` is {dates[wrong[0]]}; dates run from {_EARLIEST} to {_LATEST}.",
        )
    return dates


@lru_cache(maxsize=1)
def _parse_shaped(text: str, size: int, field: str) -> Dates:
    """The places of a request mostly have the same dates, so the last ones are remembered."""
    # numpy also reads "2020", "today" and times of day, so it gets only text shaped YYYY-MM-DD.
    if (spaced := text + " ").translate(_DIGITS_AS_ZERO) != "0000-00-00 " * size:
        raise ValueError
    return _in_range(np.frombuffer(spaced.encode(), "S10, S1")["f0"].astype("M8[D]"), field)


def _parse_date(at: int, given: Any, field: str) -> dt.date:
    if isinstance(given, dt.date):
        return given.date() if isinstance(given, dt.datetime) else given
    try:
        date = dt.date.fromisoformat(str(given))
        if date.isoformat() == str(given):
            return date
    except ValueError:
        pass
    raise InputError(
        "invalid_date", f"`{field}[{at}]` is {str(given)[:40]!r}; write dates as YYYY-MM-DD."
    )


def parse_values(count: str, given: Any, dates: Dates, most: float) -> Floats:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("invalid_number", f"`{count}` must hold numbers or null.") from None
    if values.shape != dates.shape:
        raise InputError(
            "unequal_lengths",
            f"`{count}` has {values.size} values for {len(dates)} `dates`; send one for each "
            "date, with null where none was reported.",
        )
    if len(wrong := (np.abs(values) > most).nonzero()[0]):
        raise InputError(
            "invalid_number",
            f"`{count}` on {dates[wrong[0]]} is {values[wrong[0]]:g}; the limit is {most:g}.",
        )
    return values

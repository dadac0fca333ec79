"""A series as its sender meant it: checked and sorted, with nothing repaired yet."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from service.arrays import Dates, Floats
from service.errors import InputError, TooLargeError
from service.limits import MAX_COUNT, MAX_SERIES_DAYS, MAX_SERIES_YEARS
from service.notices import Notice, name_dates, notice

Kind = Literal["cumulative", "incident"]
Count = Literal["cases", "deaths", "recovered", "admissions"]
COUNTS: tuple[Count, ...] = get_args(Count)
Values = Sequence[float | None] | ArrayLike

# Wide enough for historical outbreaks, and leaves room for forecasts within four-digit years.
_EARLIEST, _LATEST = np.datetime64("1500-01-01"), np.datetime64("2499-12-31")


class Series:
    """Dated counts for one place. `None` or NaN means "not reported", never zero."""

    def __init__(
        self,
        *,
        kind: Kind,
        dates: Sequence[str] | Sequence[dt.date] | ArrayLike,
        name: str = "",
        cases: Values | None = None,
        deaths: Values | None = None,
        recovered: Values | None = None,
        admissions: Values | None = None,
        notices: Iterable[Notice] = (),
    ) -> None:
        if kind not in get_args(Kind):
            raise InputError("invalid_kind", f"`kind` is {kind!r}; use cumulative or incident.")
        self.name = name
        self.kind: Kind = kind
        self.notices = list(notices)
        self.dates = _parse_dates(dates)
        given = zip(COUNTS, (cases, deaths, recovered, admissions), strict=True)
        self.counts: dict[Count, Floats] = {
            count: _parse_values(count, values, self.dates)
            for count, values in given
            if values is not None
        }
        if not self.counts:
            raise InputError("no_counts", f"The series needs one of {', '.join(COUNTS)}.")
        if np.any(self.dates[1:] <= self.dates[:-1]):
            self._sort_and_merge()
        if self.dates[-1] - self.dates[0] > np.timedelta64(MAX_SERIES_DAYS, "D"):
            raise TooLargeError(
                "series_too_long",
                f"`dates` run from {self.dates[0]} to {self.dates[-1]}; the limit is "
                f"{MAX_SERIES_YEARS} years a series. Check those two dates, or send fewer years.",
            )

    def __repr__(self) -> str:
        counts = ", ".join(self.counts)
        return f"<Series {self.name!r}: {self.kind} {counts}, {self.dates[0]} to {self.dates[-1]}>"

    def between(
        self,
        start: dt.date | np.datetime64 | None = None,
        end: dt.date | np.datetime64 | None = None,
    ) -> "Series":
        """The part from `start` to `end`, both included."""
        if start is None and end is None:
            return self
        keep = np.ones(len(self.dates), dtype=bool)
        if start is not None:
            keep &= self.dates >= np.datetime64(start)
        if end is not None:
            keep &= self.dates <= np.datetime64(end)
        if not keep.any():
            raise InputError(
                "empty_range",
                f"No date lies between `start` and `end`; the series runs from {self.dates[0]} "
                f"to {self.dates[-1]}.",
            )
        counts: dict[str, Any] = {count: values[keep] for count, values in self.counts.items()}
        return Series(
            name=self.name, kind=self.kind, dates=self.dates[keep], notices=self.notices, **counts
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `Series(**form)` reads back."""
        return {
            "name": self.name,
            "kind": self.kind,
            "dates": np.datetime_as_string(self.dates).tolist(),
            **{count: json_numbers(values) for count, values in self.counts.items()},
        }

    def _sort_and_merge(self) -> None:
        order = np.argsort(self.dates, kind="stable")
        dates, firsts, copies = np.unique(self.dates[order], return_index=True, return_counts=True)
        for count, values in self.counts.items():
            low = np.fmin.reduceat(values[order], firsts)
            high = np.fmax.reduceat(values[order], firsts)
            if len(clashes := np.flatnonzero(low < high)):
                at = clashes[0]
                raise InputError(
                    "duplicate_date",
                    f"{dates[at]} appears more than once with different `{count}` "
                    f"({low[at]:.10g} and {high[at]:.10g}). Keep one value for each date.",
                )
            self.counts[count] = low
        self.dates = dates
        if len(repeated := dates[copies > 1]):
            message = f"Repeated dates with equal values were merged: {name_dates(repeated)}."
            self.notices.append(notice("duplicate_dates_merged", message, repeated))


def json_numbers(values: Floats) -> list[float | None]:
    """Whole numbers as integers, and `None` for NaN."""
    missing = np.isnan(values)
    filled = np.where(missing, 0, values)
    whole = np.all(filled == np.rint(filled))
    numbers: list[float | None] = (filled.astype(np.int64) if whole else filled).tolist()
    for at in np.flatnonzero(missing):
        numbers[at] = None
    return numbers


def _parse_dates(given: Any) -> Dates:
    if len(given) == 0:
        raise InputError("no_dates", "`dates` is empty; send at least one date.")
    # Dates with a time zone have another type, and go one by one so that each keeps its own day.
    if isinstance(dtype := getattr(given, "dtype", None), np.dtype) and dtype.kind == "M":
        dates: Dates = np.asarray(given, dtype="datetime64[D]")
    else:
        dates = _parse_iso_dates(list(given))
    if len(wrong := np.flatnonzero(~((dates >= _EARLIEST) & (dates <= _LATEST)))):
        raise InputError(
            "invalid_date",
            f"`dates[{wrong[0]}]` is {dates[wrong[0]]}; dates run from {_EARLIEST} to {_LATEST}.",
        )
    return dates


def _parse_iso_dates(given: list[Any]) -> Dates:
    # numpy also reads "2020", "today" and times of day, so it gets only text shaped YYYY-MM-DD.
    try:
        text = "".join(given)
        dashes = "-" * len(given)
        shaped = set(map(len, given)) == {10} and text[4::10] == dashes == text[7::10]
        if shaped and text.replace("-", "").isdigit():
            return np.array(given, dtype="datetime64[D]")
    except (TypeError, ValueError):
        pass
    return np.array([_parse_date(at, d) for at, d in enumerate(given)], dtype="datetime64[D]")


def _parse_date(at: int, given: Any) -> dt.date:
    if isinstance(given, dt.date):
        return given.date() if isinstance(given, dt.datetime) else given
    try:
        date = dt.date.fromisoformat(str(given))
        if date.isoformat() == str(given):
            return date
    except ValueError:
        pass
    raise InputError(
        "invalid_date", f"`dates[{at}]` is {str(given)[:40]!r}; write dates as YYYY-MM-DD."
    )


def _parse_values(count: Count, given: Any, dates: Dates) -> Floats:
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
    if len(wrong := np.flatnonzero(np.abs(values) > MAX_COUNT)):
        raise InputError(
            "invalid_number",
            f"`{count}` on {dates[wrong[0]]} is {values[wrong[0]]:g}; counts go up to "
            f"{MAX_COUNT:g}.",
        )
    return values

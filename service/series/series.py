"""A series as its sender meant it: checked and sorted, with nothing repaired yet."""

import dataclasses
import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from service.arrays import Dates, Floats
from service.errors import InputError, TooLargeError
from service.limits import (
    LONGEST_NAME,
    MAX_COUNT,
    MAX_INDICATORS,
    MAX_SERIES_DAYS,
    MAX_SERIES_YEARS,
    MAX_VALUE,
)
from service.notices import Notice, name_dates, notice
from service.series import calendar
from service.series import tags as tagging
from service.series.parsing import parse_dates, parse_values
from service.series.revisions import Form, Revisions
from service.series.terms import COUNTS, STOCK, Count, Kind, Unit

Values = Sequence[float | None] | ArrayLike
Days = Sequence[str] | Sequence[dt.date] | ArrayLike
Day = dt.date | np.datetime64


class Series:
    """Dated counts for one place. `None` or NaN means "not reported", never zero.

    With `reported` or `version`, `dates` repeats. `counts` then holds each period's value as it
    stands, and `revisions` how it got there.
    """

    def __init__(
        self,
        *,
        kind: Kind,
        dates: Days,
        name: str = "",
        cases: Values | None = None,
        deaths: Values | None = None,
        recovered: Values | None = None,
        admissions: Values | None = None,
        occupancy: Values | None = None,
        indicators: Mapping[str, Values] | None = None,
        threshold: float | None = None,
        label: str | None = None,
        tags: Mapping[str, str] | None = None,
        population: float | None = None,
        unit: Unit = "count",
        reported: Days | None = None,
        version: Days | None = None,
        incomplete: int = 0,
        notices: Iterable[Notice] = (),
    ) -> None:
        self.tags = tagging.checked(tags)
        self.name = name or tagging.name_of(self.tags)
        self.label, self.population = label or None, population
        self.threshold = threshold
        self.kind: Kind = kind
        self.unit: Unit = unit
        self.incomplete = incomplete
        """How many of the last periods the sender flags as not final."""
        self.notices = list(notices)
        self.dates = parse_dates(dates)
        given = zip(COUNTS, (cases, deaths, recovered, admissions, occupancy), strict=True)
        most = MAX_VALUE.get(unit, MAX_COUNT)
        self.counts: dict[Count, Floats] = {
            count: parse_values(count, values, self.dates, most)
            for count, values in given
            if values is not None
        }
        if not self.counts:
            raise InputError("no_counts", f"The series needs one of {', '.join(COUNTS)}.")
        days = self.dates.view(np.int64)
        in_order = (days[1:] > days[:-1]).all()
        if (days[-1] - days[0] if in_order else np.ptp(days)) > MAX_SERIES_DAYS:
            raise TooLargeError(
                "series_too_long",
                f"`dates` run from {self.dates.min()} to {self.dates.max()}; the limit is "
                f"{MAX_SERIES_YEARS} years a series. Check those two dates, or send fewer years.",
            )
        signals, sent = _indicators(indicators or {}, self.dates), self.dates
        self.revisions = self._revisions(reported, version, signals)
        if self.revisions:
            signals, sent = self.revisions.indicators, self.revisions.dates
            self.dates, self.counts = self.revisions.latest()
        elif not in_order:
            self._sort_and_merge()
        self.indicators = {name: _on(self.dates, sent, own) for name, own in signals.items()}
        """Other signals along `dates`. Of several entries for a date, the last one stands."""
        self._check()

    def __repr__(self) -> str:
        counts = ", ".join(self.counts)
        return f"<Series {self.name!r}: {self.kind} {counts}, {self.dates[0]} to {self.dates[-1]}>"

    @property
    def title(self) -> str:
        """What people call the place."""
        return self.label or self.name

    def replace(self, **attributes: Any) -> "Series":
        """A copy with other attributes, which are taken unchecked."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **attributes)
        if self.indicators and "dates" in attributes and "indicators" not in attributes:
            moved = self.indicators.items()
            changed.indicators = {name: _on(changed.dates, self.dates, own) for name, own in moved}
        return changed

    def about_count(self, count: Count) -> "Series":
        """With a `kind` that is true of this count: a stock is no running total."""
        if count != STOCK or self.kind != "cumulative":
            return self
        new = {c: np.diff(v, prepend=np.nan) for c, v in self.counts.items() if c != STOCK}
        past = self.revisions and dataclasses.replace(
            self.revisions, values={STOCK: self.revisions.values[STOCK]}
        )
        counts = ({} if past else new) | {STOCK: self.counts[STOCK]}
        return self.replace(kind="incident", counts=counts, revisions=past)

    def between(self, start: Day | None = None, end: Day | None = None) -> "Series":
        """The part from `start` to `end`, both included."""
        if start is None and end is None:
            return self
        first = self.dates[0] if start is None else np.datetime64(start)
        last = self.dates[-1] if end is None else np.datetime64(end)
        if not (keep := (self.dates >= first) & (self.dates <= last)).any():
            raise InputError(
                "empty_range",
                f"No date lies between `start` and `end`; the series runs from {self.dates[0]} "
                f"to {self.dates[-1]}.",
            )
        past = self.revisions
        return self.replace(
            dates=self.dates[keep],
            counts={count: values[keep] for count, values in self.counts.items()},
            revisions=past and past.take((past.dates >= first) & (past.dates <= last)),
            incomplete=max(self.incomplete - int((self.dates > last).sum()), 0),
        )

    def as_of(self, day: Day) -> "Series":
        """As it stood on that day. Without revisions, only later dates are left out."""
        known = self.revisions.days if self.revisions else self.dates
        if not (keep := known <= np.datetime64(day)).any():
            raise InputError(
                "empty_range", f"`as_of` is {day}, before the first report on {known.min()}."
            )
        if self.revisions is None:
            return self.between(end=day)
        past = self.revisions.take(keep)
        dates, counts = past.latest()
        signals = {name: _on(dates, past.dates, own) for name, own in past.indicators.items()}
        return self.replace(dates=dates, counts=counts, revisions=past, indicators=signals)

    def doubt_withdrawals(self) -> list[Notice]:
        """A warning for each count of which more was withdrawn than had been reported."""
        found = []
        for count, values in self.counts.items() if self.revisions else ():
            if self.kind == "incident" and (below := values < 0).any():
                dates, own = self.dates[below], values[below]
                message = f"Withdrawals take `{count}` below zero on {name_dates(dates, own)}."
                found.append(notice("negative_count", message, dates, own))
        return found

    def about(self) -> dict[str, Any]:
        """The fields of the JSON form that are no lists."""
        optional = {
            "label": self.label,
            "tags": self.tags,
            "population": self.population,
            "unit": None if self.unit == "count" else self.unit,
            "incomplete": self.incomplete,
        }
        stated = {k: v for k, v in optional.items() if v}
        stated |= {} if self.threshold is None else {"threshold": self.threshold}
        return {"name": self.name, "kind": self.kind} | stated

    def to_dict(self, *, revisions: bool = False) -> dict[str, Any]:
        """The JSON form, which `Series(**form)` reads back: as it stands, or with every report."""
        days, counts, indicators = {"dates": self.dates}, self.counts, self.indicators
        if revisions and (past := self.revisions):
            days = {"dates": past.dates, past.form: past.days}
            counts, indicators = past.as_sent(), past.indicators
        signals = {name: json_numbers(own) for name, own in indicators.items()}
        return {
            **self.about(),
            **{field: calendar.spelled(dates) for field, dates in days.items()},
            **{count: json_numbers(values) for count, values in counts.items()},
            **({"indicators": signals} if signals else {}),
        }

    def _revisions(
        self, reported: Days | None, version: Days | None, indicators: dict[str, Floats]
    ) -> Revisions | None:
        if reported is None and version is None:
            return None
        whole = version is not None or self.kind == "cumulative" or STOCK in self.counts
        if reported is not None and whole:
            raise InputError(
                "invalid_request",
                "`reported` dates what was added to new counts, so it goes with `kind` incident "
                "and without `version` or `occupancy`. For whole values as they stood, use "
                "`version` alone.",
            )
        form: Form = "version" if reported is None else "reported"
        days = parse_dates(version if reported is None else reported, form)
        if len(days) != len(self.dates):
            raise InputError(
                "unequal_lengths",
                f"`{form}` has {len(days)} dates for {len(self.dates)} `dates`; send one for each.",
            )
        return Revisions.of(form, self.dates, days, self.counts, indicators)

    def _check(self) -> None:
        if self.kind not in get_args(Kind):
            raise InputError(
                "invalid_kind", f"`kind` is {self.kind!r}; use cumulative or incident."
            )
        if self.unit not in get_args(Unit):
            detail = f"`unit` is {self.unit!r}; use count, rate or proportion."
            raise InputError("invalid_request", detail)
        if self.population is not None and not 1 <= self.population <= MAX_COUNT:
            detail = f"`population` is {self.population}; it runs from 1 to {MAX_COUNT:g}."
            raise InputError("invalid_number", detail)
        if self.threshold is not None and not 0 <= self.threshold <= MAX_VALUE[self.unit]:
            detail = f"`threshold` is {self.threshold}; it runs from 0 to {MAX_VALUE[self.unit]:g}."
            raise InputError("invalid_number", detail)
        if STOCK in self.counts and len(wrong := np.flatnonzero(self.counts[STOCK] < 0)):
            detail = f"`{STOCK}` on {self.dates[wrong[0]]} is negative. Mend it, or send null."
            raise InputError("invalid_number", detail)
        for count, values in self.counts.items() if self.unit == "proportion" else ():
            if len(wrong := np.flatnonzero((values < 0) | (values > 1))):
                raise InputError(
                    "invalid_number",
                    f"`{count}` on {self.dates[wrong[0]]} is {values[wrong[0]]:g}, but a "
                    "proportion lies from 0 to 1. Divide percentages by 100, or use `unit` rate.",
                )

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


def _indicators(given: Mapping[str, Values], dates: Dates) -> dict[str, Floats]:
    named = isinstance(given, Mapping) and all(
        isinstance(name, str) and 0 < len(name) <= LONGEST_NAME for name in given
    )
    if not named or len(given) > MAX_INDICATORS:
        raise InputError(
            "invalid_request",
            f"`indicators` takes up to {MAX_INDICATORS} lists of numbers, each under a name of up "
            f"to {LONGEST_NAME} characters.",
        )
    return {
        name: parse_values(f"indicators.{name}", values, dates, MAX_VALUE["rate"])
        for name, values in given.items()
    }


def _on(dates: Dates, own: Dates, values: Floats) -> Floats:
    """For each of `dates` the last value that has it among its `own`, or NaN."""
    if not len(sent := np.flatnonzero(~np.isnan(values))):
        return np.full(len(dates), np.nan)
    sent = sent[np.argsort(own[sent], kind="stable")]
    at = sent[np.searchsorted(own[sent], dates, "right") - 1]
    return np.where(own[at] == dates, values[at], np.nan)


def json_numbers(values: Floats) -> list[float | None]:
    """Whole numbers as integers, and `None` for NaN."""
    missing = np.isnan(values)
    filled = np.where(missing, 0, values)
    whole = np.all(filled == np.rint(filled))
    numbers: list[float | None] = (filled.astype(np.int64) if whole else filled).tolist()
    for at in np.flatnonzero(missing):
        numbers[at] = None
    return numbers

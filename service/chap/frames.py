"""CHAP's frames, which are columns and rows, to series and to the periods that are asked for."""

import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import BaseModel

from service.errors import InputError
from service.formats import periods
from service.formats.inputs import limits
from service.formats.wording import quoted
from service.limits import LONGEST_NAME, MAX_INDICATORS, MAX_VALUE
from service.series import Period, Series

_PERIOD = re.compile(r"(\d{4})-?(W|S|SunW)?(\d\d?)")
_NO_COVARIATES = ("time_period", "location", "disease_cases", "population", "parent")


class Frame(BaseModel):
    columns: list[str]
    data: list[list[Any]]

    def pick(self, *names: str) -> list[tuple[Any, ...]]:
        if absent := [name for name in names if name not in self.columns]:
            raise InputError("invalid_request", f"A frame lacks the column `{absent[0]}`.")
        if any(len(row) != len(self.columns) for row in self.data):
            raise InputError(
                "unequal_lengths", "Each row of a frame needs a value for each column."
            )
        places = [self.columns.index(name) for name in names]
        return [tuple(row[at] for at in places) for row in self.data]


class Calendar:
    """The periods of one request, which are all weeks or all months."""

    def __init__(self) -> None:
        self.period: Period | None = None
        self._ends: dict[str, np.datetime64] = {}

    def end(self, label: object) -> np.datetime64:
        if (text := str(label)) not in self._ends:
            self._ends[text] = self._parse(text)
        return self._ends[text]

    def _parse(self, text: str) -> np.datetime64:
        if match := _PERIOD.fullmatch(text):
            year, week, number = int(match[1]), match[2], int(match[3])
            self.period = self.period or ("week" if week else "month")
            first = periods.MONDAY if week == "W" else periods.SUNDAY
            with suppress(ValueError):
                if self.period == "month" and not week:
                    return np.datetime64(periods.month_end(year, number))
                if self.period == "week" and week:
                    return np.datetime64(periods.week_end(year, number, first))
        raise InputError(
            "invalid_date",
            f"`time_period` is {quoted(text)}. Send all months, as 2012-03, or all weeks, as "
            "2021-W05.",
        )


def history(frame: Frame, calendar: Calendar) -> list[Series]:
    """The places that have reported anything, with the covariates as their indicators."""
    covariates = [name for name in frame.columns if name not in _NO_COVARIATES]
    covariates = [name for name in covariates if _holds_numbers(frame, name)][:MAX_INDICATORS]
    reports: dict[str, list[list[Any]]] = defaultdict(list)
    for label, place, *values in frame.pick(
        "time_period", "location", "disease_cases", *covariates
    ):
        reports[str(place)].append([calendar.end(label), *values])
    limits.check_series(len(reports))
    return [
        Series(
            name=name,
            kind="incident",
            dates=np.array(dates),
            cases=cases,
            indicators=dict(zip(covariates, signals, strict=True)),
        )
        for name, rows in reports.items()
        for dates, cases, *signals in [zip(*rows, strict=True)]
        if any(count is not None for count in cases)
    ]


def _holds_numbers(frame: Frame, name: str) -> bool:
    values = [value for (value,) in frame.pick(name) if value is not None]
    usable = all(type(one) in (int, float) and abs(one) <= MAX_VALUE["rate"] for one in values)
    return bool(values) and usable and 0 < len(name) <= LONGEST_NAME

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
from service.series import Period, Series

_PERIOD = re.compile(r"(\d{4})-?(W|S|SunW)?(\d\d?)")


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
    """The places that have reported anything."""
    reports: dict[str, list[tuple[np.datetime64, Any]]] = defaultdict(list)
    for label, place, cases in frame.pick("time_period", "location", "disease_cases"):
        if cases is not None:
            reports[str(place)].append((calendar.end(label), cases))
    limits.check_series(len(reports))
    return [
        Series(
            name=name,
            kind="incident",
            dates=np.array([d for d, _ in rows]),
            cases=[n for _, n in rows],
        )
        for name, rows in reports.items()
    ]

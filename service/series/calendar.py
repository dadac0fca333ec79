"""Which period a list of dates has, and the dates of the periods around it."""

from functools import lru_cache
from typing import Literal

import numpy as np

from service.arrays import DAY, Dates, Ints

Period = Literal["day", "week", "month"]
PERIOD_DAYS: dict[Period, float] = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}


def spelled(dates: Dates) -> list[str]:
    """As YYYY-MM-DD. Most series of a table have the same dates, and spelling them is slow."""
    return _spelled(dates.tobytes()).copy()


@lru_cache(maxsize=2)
def _spelled(dates: bytes) -> list[str]:
    texts: list[str] = np.datetime_as_string(np.frombuffer(dates, "M8[D]")).tolist()
    return texts


def weekday(dates: Dates) -> Ints:
    """0 for Monday to 6 for Sunday."""
    return (dates.astype(np.int64) + 3) % 7


def filled_period(dates: Dates) -> Period | None:
    """Of dates that leave no day or week out. Most series of a table have the same ones."""
    return _filled_period(dates.tobytes())


@lru_cache(maxsize=16)
def _filled_period(dates: bytes) -> Period | None:
    steps = np.diff(np.frombuffer(dates, np.int64))
    if len(steps) and steps[0] in (1, 7) and (steps == steps[0]).all():
        return "day" if steps[0] == 1 else "week"
    return None


def infer_period(dates: Dates) -> Period:
    """The period of sorted dates. Uneven dates lie on a daily calendar.

    Reports stay weekly when a minority of them slip by a day or two, as around holidays.
    """
    if period := "day" if len(dates) < 2 else filled_period(dates):
        return period
    steps = (dates[1:] - dates[:-1]).astype(np.int64)
    shortest, weekly = steps.min(), np.count_nonzero(steps == 7) / len(steps)
    if shortest < 3 and weekly < 0.75:
        return "day"
    if shortest >= 26:
        months = dates.astype("datetime64[M]")
        from_start = (dates - months.astype("datetime64[D]")).astype(np.int64)
        to_end = (month_ends(dates) - dates).astype(np.int64)
        if np.ptp(from_start) <= 3 or to_end.max() <= 3:
            return "month"
    on_grid = weekday(dates) == np.bincount(weekday(dates)).argmax()
    if on_grid.mean() > 0.6 and np.all(np.diff(_week_numbers(dates)) > 0):
        return "week"
    return "day"


def lay_out(dates: Dates, period: Period) -> tuple[Dates, Ints]:
    """The regular calendar that spans the dates, and each date's place on it."""
    if period == "month":
        numbers = dates.astype("datetime64[M]").astype(np.int64)
        places = numbers - numbers[0]
        grid = shift(dates[-1], period, np.arange(-places[-1], 1), dates)
        grid[places] = dates
        return grid, places
    if period == "week":
        numbers = _week_numbers(dates)
        places = numbers - numbers[0]
        first = 7 * numbers[0] + _week_phase(dates)
        return (first + 7 * np.arange(places[-1] + 1)).astype("datetime64[D]"), places
    places = (dates - dates[0]).astype(np.int64)
    return dates[0] + np.arange(places[-1] + 1), places


def shift(date: np.datetime64, period: Period, steps: Ints, like: Dates) -> Dates:
    """The dates `steps` periods from `date`. Months keep the day of the month that `like` has."""
    if period != "month":
        return date + steps * int(PERIOD_DAYS[period])
    starts: Dates = (date.astype("datetime64[M]") + steps).astype("datetime64[D]")
    if np.all(like == month_ends(like)):
        return month_ends(starts)
    day = date - date.astype("datetime64[M]").astype("datetime64[D]")
    shifted: Dates = np.minimum(starts + day, month_ends(starts))
    return shifted


def month_ends(dates: Dates) -> Dates:
    following = dates.astype("datetime64[M]") + np.timedelta64(1, "M")
    ends: Dates = following.astype("datetime64[D]") - DAY
    return ends


def period_starts(dates: Dates, period: Period) -> Dates:
    """The first day of each period. A week is dated by its last day, a month by any."""
    if period == "month":
        return dates.astype("datetime64[M]").astype("datetime64[D]")
    return dates - 6 * DAY * (period == "week")


def period_ends(dates: Dates, period: Period) -> Dates:
    return month_ends(dates) if period == "month" else dates


def _week_phase(dates: Dates) -> int:
    return int(np.bincount(dates.astype(np.int64) % 7).argmax())


def _week_numbers(dates: Dates) -> Ints:
    """Each date's nearest week. One that finds it taken has the week on its other side, if free."""
    weeks, slips = np.divmod(dates.astype(np.int64) - _week_phase(dates) + 3, 7)
    slips -= 3
    shared = np.flatnonzero(np.diff(weeks) == 0)
    if len(shared) > len(dates) / 8:
        return weeks
    for first in shared.tolist():
        at = first + int(abs(slips[first + 1]) > abs(slips[first]))
        other = weeks[at] + np.sign(slips[at])
        if weeks[0] < other < weeks[-1] and other not in weeks:
            weeks[at] = other
    return weeks

"""Numbered weeks and months, as ISO, MMWR and DHIS2 count them."""

import calendar
import datetime as dt

MONDAY, SUNDAY = 0, 6
DHIS2_WEEKS = {"W": MONDAY, "WedW": 2, "ThuW": 3, "FriW": 4, "SatW": 5, "SunW": SUNDAY}
"""The first weekday of each of DHIS2's weekly period types."""


def week_end(year: int, week: int, first_weekday: int) -> dt.date:
    """The last day of a numbered week; `ValueError` if the year has no such week."""
    start = _week_one(year, first_weekday) + dt.timedelta(weeks=week - 1)
    if week < 1 or start >= _week_one(year + 1, first_weekday):
        raise ValueError(f"{year} has no week {week}")
    return start + dt.timedelta(days=6)


def week_number(end: dt.date) -> tuple[int, int]:
    """The year and number of the week that ends on this day."""
    middle = end - dt.timedelta(days=3)
    return middle.year, (middle.timetuple().tm_yday + 6) // 7


def month_end(year: int, month: int) -> dt.date:
    return dt.date(year, month, calendar.monthrange(year, month)[1])


def _week_one(year: int, first_weekday: int) -> dt.date:
    """Week 1 holds 4 January, whichever day weeks start on."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta(days=(fourth.weekday() - first_weekday) % 7)

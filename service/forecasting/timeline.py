"""Which future periods a forecast reports, and how the data's own periods add up to them."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from service.arrays import DAY, Dates, Floats, Ints
from service.errors import InputError
from service.forecasting.settings import ForecastSettings, Weekday
from service.limits import MAX_HORIZON
from service.series import Counts, Period, calendar

DEFAULT_HORIZON: dict[Period, int] = {"day": 14, "week": 4, "month": 3}


@dataclass(frozen=True)
class Timeline:
    period: Period
    dates: Dates
    ends: Ints
    """For each date, how many of the data's periods lie between the last report and it."""
    reported: float = 0.0
    """What has already been reported of the first period."""
    inside: int = 0
    """How many of the data's last periods that is."""
    stock: bool = False
    """Whether a period has the value of its last day, and not the sum of its days."""
    skipped: int = 0
    """How many of the data's periods come before the first: they are over, but not reported."""
    awaited: int = 0
    """Those, and the ones of the first period itself."""

    @property
    def steps(self) -> int:
        return int(self.ends[-1])

    def sum(self, paths: Floats) -> Floats:
        """New counts per reported period, without what is already in."""
        if self.steps == len(self.ends):
            return paths
        if self.stock:
            return paths[:, self.ends - 1]
        return np.add.reduceat(paths, np.concatenate([[self.skipped], self.ends[:-1]]), axis=1)


def plan(counts: Counts, settings: ForecastSettings, awaited: int = 0) -> Timeline:
    """It begins after the last report, and after the `awaited` periods that follow it."""
    period = settings.period or counts.period
    horizon = settings.horizon or DEFAULT_HORIZON[period]
    if horizon > MAX_HORIZON[period]:
        raise InputError(
            "horizon_too_long",
            f"`horizon` is {horizon} {period}s; the limit is {MAX_HORIZON[period]} (two years).",
        )
    if period == counts.period:
        _check_week_ends(counts, settings)
        dates = counts.future_dates(awaited + horizon)[awaited:]
        return Timeline(
            period, dates, awaited + np.arange(1, horizon + 1), skipped=awaited, awaited=awaited
        )
    if counts.period != "day":
        raise InputError(
            "period_unavailable",
            f"`period` is {period}, but the data come once a {counts.period}. Only daily data "
            f"can be summed to another period; ask for {counts.period}.",
        )
    if counts.unit != "count" and not counts.stock:
        raise InputError(
            "period_unavailable", f"A {counts.unit} is not added up. Leave `period` out."
        )
    first_end = period_ends(counts.dates[-1:] + (1 + awaited) * DAY, settings)
    bounds = calendar.shift(first_end[0], period, np.arange(-1, horizon), first_end)
    inside = counts.dates > bounds[0]
    inside[0] &= counts.kind == "incident"
    ends = (bounds[1:] - counts.dates[-1]).astype(np.int64)
    if counts.stock:
        return Timeline(period, bounds[1:], ends, stock=True, awaited=awaited)
    reported, skipped = (
        float(np.round(counts.new[inside].sum(), 6)),
        (bounds[0] - counts.dates[-1]) // DAY,
    )
    return Timeline(
        period,
        bounds[1:],
        ends,
        reported,
        int(inside.sum()),
        skipped=max(int(skipped), 0),
        awaited=awaited,
    )


def period_ends(days: Dates, settings: ForecastSettings) -> Dates:
    """The last day of the month, or else of the week, that each day is summed into."""
    if settings.period == "month":
        return calendar.month_ends(days)
    last_day = get_args(Weekday).index(settings.week_ends or "saturday")
    return days + (last_day - calendar.weekday(days)) % 7


def _check_week_ends(counts: Counts, settings: ForecastSettings) -> None:
    if counts.period != "week" or settings.week_ends is None:
        return
    own = get_args(Weekday)[calendar.weekday(counts.dates[-1:])[0]]
    if own != settings.week_ends:
        raise InputError(
            "period_unavailable",
            f"`week_ends` is {settings.week_ends}, but weekly data keep their own weekday, {own}. "
            "Leave `week_ends` out.",
        )

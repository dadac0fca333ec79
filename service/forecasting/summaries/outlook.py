"""Where an epidemic is heading, and when it peaks, as its sample paths have it."""

from collections.abc import Sequence
from typing import Literal, NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import DAY, Dates, Floats
from service.errors import InputError
from service.forecasting import timeline
from service.forecasting.settings import ForecastSettings
from service.forecasting.timeline import Timeline
from service.inference.quantiles import Range, band_levels, path_quantiles, ranks
from service.limits import MAX_HORIZON
from service.nowcasting.revisions import revised
from service.series import PERIOD_DAYS, Counts, calendar

Direction = Literal["rising", "falling", "unclear"]
_LIKELY = 0.7
_ROUNDING = 5e-10


class Trend(TypedDict):
    """The chance that the second week ahead, or the next month, exceeds the `latest` one.

    `turns` says that by the end of the forecast, the median is on the other side of `latest`.
    """

    direction: Direction
    probability_higher: float
    latest: float
    turns: NotRequired[bool]


class DateRange(TypedDict):
    median: str
    lower: str
    upper: str


class Peak(TypedDict):
    """The season's highest period of new counts, whether reported or still to come."""

    height: Range
    date: DateRange
    probability_passed: float


def steps_needed(counts: Counts, settings: ForecastSettings, awaited: int = 0) -> int:
    """How many of the data's periods the horizon, the trend and the peak look ahead."""
    line, season = timeline.plan(counts, settings, awaited), _season(counts, settings)
    return max(line.steps, _trend_steps(counts), season.steps if season else 0)


def trends(
    histories: Sequence[Counts],
    futures: Sequence[Floats],
    shifts: Sequence[Floats | None],
    horizon: int,
) -> list[Trend]:
    """Of rows of one form."""
    first = histories[0]
    block, steps, untold = first.block, _trend_steps(first), first.kind == "cumulative"
    block = 1 if first.stock else block
    days = [counts.new[untold:][-block:].tolist() for counts in histories]
    latest = np.array([sum(own) * block / max(len(own), 1) for own in days])
    change = np.empty((len(futures), len(futures[0])))
    for own, future, moved in zip(change, futures, shifts, strict=True):
        np.add.reduce(future[:, steps - block : steps], axis=1, out=own)
        if moved is not None:
            own -= moved[:, -block:].sum(axis=1)
    change -= latest[:, None]
    higher, lower = (np.mean(c > _ROUNDING, axis=1).tolist() for c in (change, -change))
    found = []
    for up, down, now, future in zip(higher, lower, latest.tolist(), futures, strict=True):
        way: Direction = "rising" if up >= _LIKELY else "falling" if down >= _LIKELY else "unclear"
        # Rates of several days are averaged, where counts add up.
        shown = round(now / (1 if first.unit == "count" else block), 6)
        found.append(Trend(direction=way, probability_higher=up, latest=shown))
        if way != "unclear" and horizon > steps:
            ends = future[:, horizon - block : horizon].sum(axis=1)
            if np.mean(ends < now if way == "rising" else ends > now) > 0.5:
                found[-1]["turns"] = True
    return found


def peak(
    counts: Counts, future: Floats, shifts: Floats | None, settings: ForecastSettings
) -> Peak | None:
    if (season := season_paths(counts, future, shifts, settings)) is None:
        return None
    (dates, course), levels = season, band_levels(settings.level)
    when = np.sort(dates[course.argmax(axis=1)])
    tops = heights(counts, dates, course, shifts)
    median, lower, upper = path_quantiles(tops, levels)[0].tolist()
    middle, early, late = map(str, when[ranks(levels, len(when))])
    return Peak(
        height=Range(median=median, lower=lower, upper=upper),
        date=DateRange(median=middle, lower=early, upper=late),
        probability_passed=float(np.mean(when <= counts.dates[-1])),
    )


def heights(counts: Counts, dates: Dates, course: Floats, shifts: Floats | None) -> Floats:
    """Paths × 1. A peak that has passed may be revised, and one at the latest report may grow."""
    tops, when = course.max(axis=1), dates[course.argmax(axis=1)]
    final = revised(tops, when, counts, shifts)
    return np.where(when < counts.dates[-1], final, np.maximum(final, tops))[:, None]


def season_paths(
    counts: Counts, future: Floats, shifts: Floats | None, settings: ForecastSettings
) -> tuple[Dates, Floats] | None:
    """The season's periods, and paths × periods of their new counts, past and to come."""
    if (line := _season(counts, settings)) is None:
        return None
    start, end = np.datetime64(settings.season_start), np.datetime64(settings.season_end)
    first = max(int(np.searchsorted(counts.dates, start)) - 31, int(counts.kind == "cumulative"))
    past = np.tile(counts.new[first:], (len(future), 1))
    if shifts is not None and past.size:
        past[:, -shifts.shape[1] :] += shifts[:, -past.shape[1] :]
    course = np.hstack([past, future[:, : line.steps]])
    dates = np.append(counts.dates[first:], counts.future_dates(line.steps))
    if line.period != counts.period:
        dates, starts = np.unique(timeline.period_ends(dates, settings), return_index=True)
        lasts = np.append(starts[1:], course.shape[1]) - 1
        course = course[:, lasts] if counts.stock else np.add.reduceat(course, starts, axis=1)
    inside = (calendar.period_ends(dates, line.period) >= start) & (dates <= end)
    if not inside.any():
        raise InputError(
            "empty_range",
            f"No {line.period} of the series lies from `season_start` to `season_end`.",
        )
    return dates[inside], course[:, inside]


def _trend_steps(counts: Counts) -> int:
    return 1 if counts.period == "month" else 2 * counts.block


def _season(counts: Counts, settings: ForecastSettings) -> Timeline | None:
    """The periods from the last report to the season's end."""
    start, end = settings.season_start, settings.season_end
    if start is None and end is None:
        return None
    if start is None or end is None or start > end:
        raise InputError(
            "invalid_request", "Give both `season_start` and `season_end`, the earlier one first."
        )
    period = settings.period or counts.period
    ahead = int((np.datetime64(end) - counts.dates[-1]) / DAY / PERIOD_DAYS[period]) + 1
    if ahead > MAX_HORIZON[period]:
        raise InputError(
            "horizon_too_long",
            f"`season_end` is over two years after the last report, {counts.dates[-1]}.",
        )
    return timeline.plan(counts, settings.model_copy(update={"horizon": max(ahead, 1)}))

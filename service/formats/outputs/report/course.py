"""The few numbers behind a chart: reports, earlier seasons, completed counts and the forecast."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Dates, Floats
from service.forecasting.forecast import Forecast
from service.formats.outputs.plots.history import completed, history_of
from service.inference.results import Band
from service.series import PERIOD_DAYS

_LEAST_HISTORY = {"day": 56, "week": 26, "month": 12}
_SEASONS = 5


@dataclass(frozen=True)
class Course:
    past_dates: Dates
    reported: Floats
    late_dates: Dates
    late: Floats
    """Median, lower and upper of the periods whose reports are still arriving."""
    dates: Dates
    ahead: Floats
    """Median, lower and upper, and then the limits of the 50 % band."""
    seasons: Floats
    """Years back × (`past_dates` and then `dates`): what was reported at that time of year."""

    @classmethod
    def of(cls, forecast: Forecast) -> "Course":
        none = np.zeros(0)
        past = history_of(forecast, Band(forecast.dates[:0], none, none, none))
        past, late_dates, late = completed(forecast, past) or (
            past,
            past.dates[:0],
            np.zeros((0, 3)),
        )
        shown = slice(-max(_LEAST_HISTORY[forecast.period], 3 * len(forecast.dates)), None)
        # Copies, so that years of history need not stay in memory for each of many places.
        dates, reported = past.dates[shown].copy(), past.reported[shown].copy()
        seasons = _seasons(forecast, past.dates, past.reported, np.append(dates, forecast.dates))
        ahead = forecast.quantiles([*forecast.band_levels, 0.25, 0.75])
        return cls(dates, reported, late_dates[shown], late[shown], forecast.dates, ahead, seasons)


def _seasons(forecast: Forecast, dates: Dates, reported: Floats, shown: Dates) -> Floats:
    step = PERIOD_DAYS[forecast.period]
    if forecast.kind == "cumulative" or len(dates) * step < 300:
        return np.zeros((0, len(shown)))
    if forecast.period == "day":  # Weekdays fall on other dates each year.
        reported = np.convolve(reported, np.full(7, 1 / 7), "same")
    back = (shown - dates[0]).astype(np.int64) - 365.25 * np.arange(1, _SEASONS + 1)[:, None]
    at = np.rint(back / step).astype(np.int64)
    seasons = np.append(reported, np.nan)[np.where((at < 0) | (at >= len(dates)), -1, at)]
    found: Floats = seasons[: np.isfinite(seasons).any(axis=1).sum()]
    return found

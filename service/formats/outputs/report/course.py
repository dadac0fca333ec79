"""The few numbers behind a small chart: recent reports, completed counts and the forecast."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from service.arrays import Dates, Floats
from service.forecasting.forecast import Forecast
from service.formats.outputs.plots.history import History, completed, history_of

_LEAST_HISTORY = {"day": 42, "week": 12, "month": 12}


@dataclass(frozen=True)
class Course:
    past: History
    late_dates: Dates
    late: Floats
    """Median, lower and upper of the periods whose reports are still arriving."""
    dates: Dates
    ahead: Floats
    """Median, lower and upper, and then the limits of the 50 % band."""

    @classmethod
    def of(cls, forecast: Forecast) -> "Course":
        past = history_of(forecast)
        past, late_dates, late = completed(forecast, past) or (
            past,
            past.dates[:0],
            np.zeros((0, 3)),
        )
        shown = max(_LEAST_HISTORY[forecast.period], 3 * len(forecast.dates))
        # A copy, so that years of history need not stay in memory for each of many places.
        past = deepcopy(past.latest(shown))
        ahead = forecast.quantiles([*forecast.band_levels, 0.25, 0.75])
        return cls(past, late_dates[-shown:], late[-shown:], forecast.dates, ahead)

"""Epidemic forecasts from a DataFrame, a file or a `Series`.

forecasts = epicurve.forecast(frame, horizon=4)
forecasts.to_frame()
forecasts.plot()
"""

from service.errors import EpicurveError, InputError
from service.python import (
    Series,
    alerts,
    backtest,
    dataset,
    delete_version,
    fit,
    forecast,
    forecast_many,
    monitor,
    nowcast,
    read,
    record,
)

__all__ = [
    "EpicurveError",
    "InputError",
    "Series",
    "alerts",
    "backtest",
    "dataset",
    "delete_version",
    "fit",
    "forecast",
    "forecast_many",
    "monitor",
    "nowcast",
    "read",
    "record",
]

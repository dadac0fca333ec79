"""The Python door: what `import epicurve` gives."""

from service.python.functions import (
    alerts,
    backtest,
    dataset,
    fit,
    forecast,
    forecast_many,
    nowcast,
    read,
)
from service.python.monitors import delete_version, monitor, record
from service.series import Series

__all__ = [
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

"""epicurve in Python: `fit`, `forecast` and `backtest` on a DataFrame, a file or a `Series`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from service.errors import EpicurveError, InputError

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    """Load the numerical code on first use, so that `epicurve --help` stays quick."""
    if name in __all__:
        return getattr(import_module("service.python"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

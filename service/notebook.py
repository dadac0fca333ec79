"""The public Python functions. Their keyword settings are the HTTP requests' fields."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from service.datasets import get_dataset
from service.errors import InputError
from service.forecasting import backtest as backtesting
from service.forecasting.batch import Failure, forecast_batch
from service.forecasting.fit import Fit, FitReport
from service.forecasting.forecast import Forecast
from service.forecasting.settings import DataSettings, ForecastSettings, parse
from service.forecasting.task import Task
from service.formats import reading
from service.series import Count, Series

Options = Mapping[str, Any] | None


class _Settings(DataSettings, ForecastSettings):
    pass


def dataset(name: str) -> Series:
    """A bundled table."""
    return get_dataset(name).series


def read(
    path: str | PathLike[str], *, target: Count | None = None, **settings: Any
) -> list[Series]:
    """A file's series, one for each place. A place that cannot be read raises."""
    found = reading.read(Path(path).read_bytes(), parse(reading.ReadSettings, settings), target)
    for place in found.series:
        if isinstance(place, Failure):
            raise InputError(place.error.code, f"{place.name}: {place.error.detail}")
    return [place for place in found.series if isinstance(place, Series)]


def fit(
    series: Series, model: str = "auto", *, options: Options = None, **settings: Any
) -> FitReport:
    """Parameters, derived values, curves and a forecast: the reply of `POST /fit/{model}`."""
    checked = parse(_Settings, settings)
    task = Task.of(model, options, checked)
    return Fit.estimate(task, task.observe(series), checked.seed).report(checked)


def forecast(
    series: Series, model: str = "auto", *, options: Options = None, **settings: Any
) -> Forecast:
    """A forecast with its sample paths."""
    (result,) = forecast_many([series], model, options=options, **settings)
    if isinstance(result, Failure):
        raise result.error
    return result


def forecast_many(
    series: Sequence[Series], model: str = "auto", *, options: Options = None, **settings: Any
) -> list[Forecast | Failure]:
    """Forecasts in the order given, which may learn from each other. A bad series fails alone."""
    checked = parse(_Settings, settings)
    return list(forecast_batch(Task.of(model, options, checked), series, checked))


def backtest(series: Series, models: Sequence[str], **settings: Any) -> backtesting.BacktestReply:
    """Scores of the models at past origins: the reply of `POST /backtest`."""
    checked = parse(backtesting.BacktestSettings, {"models": models, **settings})
    return backtesting.backtest(series, checked)

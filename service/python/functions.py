"""The public Python functions. Their keyword settings are the HTTP requests' fields."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

from service.datasets import get_dataset
from service.errors import InputError
from service.operations import alerts as alerting
from service.operations import backtest as backtesting
from service.operations import fit as fitting
from service.operations import forecast as forecasting
from service.operations import nowcast as nowcasting
from service.operations import read as reading
from service.operations.files import with_documents
from service.python import results
from service.python.arguments import Given, Tabular, to_data
from service.series import Count, Series

Options = Mapping[str, Any] | None


def dataset(name: str) -> Series:
    """A bundled table."""
    return get_dataset(name).series


def read(path: Tabular, *, target: Count | None = None, **settings: Any) -> results.Places:
    """The series of a DataFrame, a path or an open file. A place that cannot be read raises.

    If the table is in doubt, the error lists `readings`, each with the settings that choose it.
    """
    found = reading.read(to_data(path), _fields(settings, target=target)).reading
    for place in found.failures:
        raise InputError(place.error.code, f"{place.name}: {place.error.detail}")
    places = results.Places(found.good)
    places.readings = found.readings
    return places


def fit(
    series: Given, model: str = "auto", *, options: Options = None, **settings: Any
) -> results.Fit:
    """One place's parameters, derived values, curves and forecast, as `POST /fit/{model}` gives."""
    fields = _fields(settings, model=model, options=options)
    return results.Fit(fitting.fit(to_data(series), fields))


@overload
def forecast(
    series: Series, model: str = ..., *, options: Options = ..., **settings: Any
) -> results.Forecast: ...
@overload
def forecast(
    series: "Iterable[Series] | Tabular",
    model: str = ...,
    *,
    options: Options = ...,
    **settings: Any,
) -> results.Forecasts: ...
def forecast(
    series: Given, model: str = "auto", *, options: Options = None, **settings: Any
) -> results.Forecast | results.Forecasts:
    """Forecast every place of a DataFrame, a path or an open file, or else one `Series`.

    Settings include `horizon`, `target`, `level`, `quantiles`, `period` and `threshold`, and for a
    table also `location`, `kind` and the others that say how to read it.
    """
    found = forecast_many(series, model, options=options, **settings)
    first, *_ = found.successes()
    return first if isinstance(series, Series) else found


def forecast_many(
    series: Given, model: str = "auto", *, options: Options = None, **settings: Any
) -> results.Forecasts:
    """Forecasts in the order given, which may learn from each other. A bad series fails alone."""
    fields = _fields(settings, model=model, options=options)
    work = forecasting.forecast(to_data(series), fields)
    return results.Forecasts.of(work)


def nowcast(series: Given, **settings: Any) -> results.Nowcasts:
    """Complete each place's latest counts, from its report dates or versions.

    Settings include `as_of`, `max_delay`, `window`, `target`, `level` and `quantiles`.
    """
    found = results.Nowcasts.of(nowcasting.nowcast(to_data(series), settings).placed)
    found.successes()
    return found


def alerts(series: Given, **settings: Any) -> results.Alerts:
    """Judge each place's latest periods for outbreaks.

    Settings include `last`, `false_alarms`, `as_of`, `target` and `totals`.
    """
    found = results.Alerts.of(alerting.alerts(to_data(series), settings).placed)
    found.successes()
    return found


def backtest(
    series: Given, models: Sequence[str] | None = None, **settings: Any
) -> results.Backtest:
    """Scores of the models at past origins, as `POST /backtest` gives them."""
    fields = _fields(settings, models=[models] if isinstance(models, str) else models)
    return results.Backtest(backtesting.backtest(to_data(series), fields).reply())


def _fields(settings: dict[str, Any], **named: Any) -> dict[str, Any]:
    return with_documents(settings) | {
        name: value for name, value in named.items() if value is not None
    }

"""The public Python functions. Their keyword settings are the HTTP requests' fields."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Generic, TypeVar, overload

from service.datasets import get_dataset
from service.errors import InputError
from service.operations import alerts as alerting
from service.operations import backtest as backtesting
from service.operations import fit as fitting
from service.operations import forecast as forecasting
from service.operations import nowcast as nowcasting
from service.operations import read as reading
from service.operations.base import Data, Operation, ResultT_co
from service.operations.files import with_documents
from service.python import results
from service.python.arguments import Given, Tabular, to_data
from service.python.shown import Shown
from service.series import Count, Series

Options = Mapping[str, Any] | None
ShownT = TypeVar("ShownT", bound=Shown)


def dataset(name: str) -> Series:
    """A bundled table."""
    return get_dataset(name).series


def read(path: Tabular, *, target: Count | None = None, **settings: Any) -> results.Places:
    """The series of a DataFrame, a path or an open file. A place that cannot be read raises.

    If the table is in doubt, the error lists `readings`, each with the settings that choose it.
    """
    call = _Call(reading.read, path, settings, target=target)
    found = call.result.reading
    for place in found.failures:
        raise InputError(place.error.code, f"{place.name}: {place.error.detail}")
    places = results.Places(found.good)
    places.readings = found.readings
    return call.gave(places)


def fit(
    series: Given, model: str = "auto", *, options: Options = None, **settings: Any
) -> results.Fit:
    """One place's parameters, derived values, curves and forecast, as `POST /fit/{model}` gives."""
    call = _Call(fitting.fit, series, settings, model=model, options=options)
    return call.gave(results.Fit(call.result))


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
    call = _Call(forecasting.forecast, series, settings, model=model, options=options)
    first, *_ = (found := results.Forecasts.of(call.result)).successes()
    return call.gave(first) if isinstance(series, Series) else call.gave(found)


def forecast_many(
    series: Given, model: str = "auto", *, options: Options = None, **settings: Any
) -> results.Forecasts:
    """Forecasts in the order given, which may learn from each other. A bad series fails alone."""
    call = _Call(forecasting.forecast, series, settings, model=model, options=options)
    return call.gave(results.Forecasts.of(call.result))


def nowcast(series: Given, **settings: Any) -> results.Nowcasts:
    """Complete each place's latest counts, from its report dates or versions.

    Settings include `as_of`, `max_delay`, `window`, `target`, `level` and `quantiles`.
    """
    call = _Call(nowcasting.nowcast, series, settings)
    found = call.gave(results.Nowcasts.of(call.result.placed))
    found.successes()
    return found


def alerts(series: Given, **settings: Any) -> results.Alerts:
    """Judge each place's latest periods for outbreaks.

    Settings include `last`, `false_alarms`, `as_of`, `target` and `totals`.
    """
    call = _Call(alerting.alerts, series, settings)
    found = call.gave(results.Alerts.of(call.result.placed))
    found.successes()
    return found


def backtest(
    series: Given, models: Sequence[str] | None = None, **settings: Any
) -> results.Backtest:
    """Scores of the models at past origins, as `POST /backtest` gives them."""
    named = [models] if isinstance(models, str) else models
    call = _Call(backtesting.backtest, series, settings, models=named)
    return call.gave(results.Backtest(call.result.reply()))


class _Call(Generic[ResultT_co]):
    def __init__(
        self,
        operation: Operation[Any, ResultT_co],
        given: Given,
        settings: dict[str, Any],
        **named: Any,
    ) -> None:
        fields = with_documents(settings) | {k: v for k, v in named.items() if v is not None}
        self.result = operation(data := to_data(given), fields)
        self._again, self._format = partial(_bytes, operation, data, fields), fields.get("format")

    def gave(self, shown: ShownT) -> ShownT:
        return shown.made_by(self._again, self._format)


def _bytes(
    operation: Operation[Any, Any], data: Data, fields: dict[str, Any], more: dict[str, Any]
) -> bytes:
    body: bytes = operation(data, fields | more).answer().body
    return body

"""Fit one model to one series, or forecast again from such a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from service.errors import InputError
from service.forecasting.batch import Pipeline
from service.forecasting.fit import Fit, FitReport
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.forecasting.stays import in_beds
from service.formats.inputs.result import Reading
from service.formats.outputs import plots, writing
from service.formats.outputs.curves import NamedCurve
from service.formats.outputs.hub.rounds import with_round
from service.formats.outputs.output import Output
from service.formats.outputs.settings import WriteSettings
from service.operations.base import Operation, Progress, Result, unwatched
from service.operations.forecast import interpret
from service.operations.requests import ForecastRequest
from service.validation import part

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture


@dataclass
class Fitted(Result):
    fit: Fit
    asked: ForecastSettings
    how: WriteSettings

    @cached_property
    def report(self) -> FitReport:
        if self.how.curve:
            NamedCurve.of(self.forecast, self.how.curve)
        return self.fit.report(self.asked)

    @cached_property
    def forecast(self) -> Forecast:
        return in_beds(self.fit.forecast(self.asked))

    def write(self, progress: Progress = unwatched) -> Output:
        """JSON holds the whole fit, and the other formats its forecast."""
        return Output.of_reply(self.report) if self.how.format == "json" else self.write_forecast()

    def write_forecast(self) -> Output:
        return writing.write_one(self.forecast, self.how)

    def picture(self, log_scale: bool = False) -> "Picture":
        return plots.of_forecasts([self.forecast], log_scale, self.how.curve)


def again(fitted: Fit, earlier: ForecastSettings, request: ForecastRequest) -> Fitted:
    """Settings that the request leaves out stay as they were when the fit was made."""
    free = {*ForecastSettings.model_fields, *WriteSettings.model_fields}
    if fixed := sorted(request.model_fields_set - free):
        raise InputError(
            "invalid_request",
            f"`{fixed[0]}` cannot go with `fit_id`, since a stored fit keeps its model and data. "
            "Leave one of them out, or fit again.",
        )
    request = with_round(request, [fitted.data.series])
    asked, counts = writing.adjust(part(ForecastSettings, request), request), fitted.data.target
    # A horizon of 14 days is not one of 14 weeks, nor is a threshold of totals one of new counts.
    lapsed: list[str] = []
    if asked.period not in (None, earlier.period or counts.period):
        lapsed += ["horizon", "week_ends", "threshold", "threshold_date"]
    if asked.kind not in (None, earlier.kind or counts.kind):
        lapsed += ["threshold", "threshold_date"]
    kept = earlier.model_dump(exclude_unset=True, exclude=set(lapsed))
    merged = ForecastSettings(**kept | asked.model_dump(exclude_unset=True))
    return Fitted(fitted, writing.adjust(merged, request), request)


def _fit(found: Reading, request: ForecastRequest) -> Fitted:
    request = with_round(request, found.series)
    task, asked = interpret(request)
    series = found.one()
    return Fitted(Pipeline.of(task, asked, [series]).fit(series), asked, request)


fit = Operation("fit", ForecastRequest, _fit)

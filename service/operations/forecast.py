"""Forecast many series together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from service.errors import InputError
from service.forecasting.batch import Failure, Member, forecast_member, gather
from service.forecasting.forecast import Forecast
from service.forecasting.scenario import changes_of
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.task import Task
from service.forecasting.total import Total
from service.formats.inputs.result import Reading
from service.formats.outputs import hubverse, plots, writing
from service.formats.outputs.output import Output
from service.operations import sizing
from service.operations.base import Divisible, Operation, Progress, Split, unwatched
from service.operations.requests import BatchRequest, ForecastRequest
from service.validation import part

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture


@dataclass
class Forecasts(Divisible):
    request: BatchRequest
    task: Task
    asked: ForecastSettings

    def __iter__(self) -> Iterator[Forecast | Failure]:
        """One at a time, so that only one matrix of paths need be in memory. The total is last."""
        members = gather(self.task, self.batch)
        return results_of(self.task, self.asked, self.request.total, members)

    @property
    def total(self) -> int:
        return len(self.batch)

    def weigh(self) -> float:
        extents, request = sizing.extents(self.batch, self.asked), self.request
        wide = {"samples": request.samples, "hubverse": 23}
        columns = 5 + wide.get(request.format, len(request.quantiles))
        sizing.check_output(columns * sum(extent.horizon for extent in extents))
        return sum(extent.work(self.task.model) for extent in extents)

    def write(self, progress: Progress = unwatched, *, single: bool = False) -> Output:
        """`single` writes the only forecast by itself, and not as a batch."""

        def watched() -> Iterator[Forecast | Failure]:
            for done, result in enumerate(self, start=1):
                progress(min(done, self.total), self.total)
                yield result

        return writing.write(watched(), self.request, single=single, total=self.request.total)

    def picture(self, log_scale: bool = False) -> "Picture":
        plots.check_panels(self.total)
        return plots.of_forecasts(writing.successes(list(self)), log_scale, self.request.curve)

    def split(self) -> Split:
        members = gather(self.task, self.batch)
        chunks = (
            self.chunks(members)
            if self.request.splittable and not self.request.total
            else [members]
        )
        write = partial(_write_members, self.task, self.asked, self.request)
        steps = [(partial(write, chunk), len(chunk)) for chunk in chunks]
        return Split(
            [*steps], partial(writing.join, settings=self.request, total=self.request.total)
        )


def interpret(request: ForecastRequest) -> tuple[Task, ForecastSettings]:
    """What to fit, and what to read off its paths for the request's format."""
    task = Task.of(request.model, request.options, part(DataSettings, request))
    if request.scenario:
        changes_of(task.model, request.scenario)
    return task, writing.adjust(part(ForecastSettings, request), request)


def _forecast(found: Reading, request: BatchRequest) -> Forecasts:
    if request.total and request.format in ("hubverse", "dhis2"):
        raise InputError(
            "invalid_request",
            f"The `total` has no code in {request.format}. Leave it out, or change `format`.",
        )
    if request.total and (request.scenario or request.curve):
        raise InputError(
            "invalid_request",
            "The `total` has no model of its own, so it cannot go with `scenario` or `curve`. "
            "Send the sum of the places as one series.",
        )
    request = hubverse.with_round(request, found.good)
    return Forecasts(found.series, request, *interpret(request))


def results_of(
    task: Task, asked: ForecastSettings, with_total: bool, members: Sequence[Member | Failure]
) -> Iterator[Forecast | Failure]:
    total = Total(members, asked) if with_total else None
    for member in members:
        result = forecast_member(task, member, asked)
        if total:
            total.add(result)
        yield result
    if total:
        yield total.forecast()


def _write_members(
    task: Task, asked: ForecastSettings, how: BatchRequest, members: Sequence[Member | Failure]
) -> writing.Part:
    return writing.write_part(results_of(task, asked, how.total, members), how, how.total)


forecast = Operation("forecast", BatchRequest, _forecast)

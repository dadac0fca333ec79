"""Forecast many series together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from service.forecasting.batch import Failure, Member, forecast_batch, forecast_member, gather
from service.forecasting.forecast import Forecast
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.task import Task
from service.formats.inputs.result import Reading
from service.formats.outputs import plots, writing
from service.formats.outputs.output import Output
from service.formats.outputs.settings import WriteSettings
from service.operations import sizing
from service.operations.base import Divisible, Operation, Progress, Split, unwatched
from service.operations.requests import ForecastRequest
from service.validation import part

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture


@dataclass
class Forecasts(Divisible):
    request: ForecastRequest
    task: Task
    asked: ForecastSettings

    def __iter__(self) -> Iterator[Forecast | Failure]:
        """One at a time, so that only one matrix of paths need be in memory."""
        return forecast_batch(self.task, self.batch, self.asked)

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
                progress(done, self.total)
                yield result

        return writing.write(watched(), self.request, single=single)

    def picture(self, log_scale: bool = False) -> "Picture":
        plots.check_panels(self.total)
        return plots.of_forecasts(writing.successes(list(self)), log_scale)

    def split(self) -> Split:
        members = gather(self.task, self.batch)
        chunks = self.chunks(members) if self.request.splittable else [members]
        write = partial(_write_members, self.task, self.asked, self.request)
        steps = [(partial(write, chunk), len(chunk)) for chunk in chunks]
        return Split([*steps], partial(writing.join, settings=self.request))


def interpret(request: ForecastRequest) -> tuple[Task, ForecastSettings]:
    """What to fit, and what to read off its paths for the request's format."""
    task = Task.of(request.model, request.options, part(DataSettings, request))
    return task, writing.adjust(part(ForecastSettings, request), request)


def _forecast(found: Reading, request: ForecastRequest) -> Forecasts:
    return Forecasts(found.series, request, *interpret(request))


def _write_members(
    task: Task, asked: ForecastSettings, how: WriteSettings, members: Sequence[Member | Failure]
) -> writing.Part:
    return writing.write_part((forecast_member(task, m, asked) for m in members), how)


forecast = Operation("forecast", ForecastRequest, _forecast)

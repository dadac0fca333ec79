"""Forecast many series together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from service.errors import InputError
from service.forecasting.batch import Member, complete, forecast_member, gather, observe_one, share
from service.forecasting.forecast import Forecast
from service.forecasting.scenarios.levers import changes_of
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.task import Task
from service.forecasting.total import Total
from service.formats.inputs.result import Reading
from service.formats.outputs import hubverse, plots, writing
from service.formats.outputs.output import Output
from service.nowcasting.completion import Completion
from service.operations import sizing
from service.operations.base import Divisible, Operation, Progress, Split, chunks, unwatched
from service.operations.requests import BatchRequest, ForecastRequest
from service.series.failures import Failure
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
        """Only what needs the whole batch is done in one place: the delays, and `share`."""
        points = sum(extent.points for extent in sizing.extents(self.batch, self.asked))
        parts = chunks(complete(self.task, self.batch), sizing.observing(self.total, points))
        # A part of a picture, a report or a total cannot be written alone.
        work = self.weigh() if self.request.splittable and not self.request.total else 0
        then = partial(_share_out, self.task, self.asked, self.request, work)
        return Split([(partial(_observe, self.task, some), 0) for some in parts], then)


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


def _observe(task: Task, batch: Sequence[Completion | Failure]) -> list[Member | Failure]:
    return [observe_one(task, one) for one in batch]


def _share_out(
    task: Task,
    asked: ForecastSettings,
    how: BatchRequest,
    work: float,
    observed: list[list[Member | Failure]],
) -> Split:
    parts = chunks(share(task, [*chain(*observed)]), work)
    steps = [(partial(_write_members, task, asked, how, some), len(some)) for some in parts]
    return Split([*steps], partial(writing.join, settings=how, total=how.total))


def _write_members(
    task: Task, asked: ForecastSettings, how: BatchRequest, members: Sequence[Member | Failure]
) -> writing.Part:
    return writing.write_part(results_of(task, asked, how.total, members), how, how.total)


forecast = Operation("forecast", BatchRequest, _forecast)

"""Forecast many series together."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from service.errors import InputError
from service.forecasting.batch import Pipeline, Placed
from service.forecasting.editions import Edition
from service.forecasting.scenarios.levers import changes_of
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.task import Task
from service.formats.inputs.result import Reading
from service.formats.outputs import plots, writing
from service.formats.outputs.hub.rounds import with_round
from service.formats.outputs.output import Output
from service.operations import sizing, spreading
from service.operations.base import Divisible, Operation, Progress, Split, unwatched
from service.operations.requests import BatchRequest, ForecastRequest
from service.series.sums.families import Family, Slot, families, in_order, no_total
from service.series.tags import names_in
from service.validation import part

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture


@dataclass
class Forecasts(Divisible):
    request: BatchRequest
    pipeline: Pipeline

    def __iter__(self) -> Iterator[Placed]:
        """One at a time and in no set order, so that few paths are in memory at once."""
        found, refused = self._families()
        yield from self.pipeline.run(found)
        yield from refused

    @property
    def total(self) -> int:
        return len(self.batch)

    @property
    def tags(self) -> list[str]:
        return names_in(one.tags for one in self.batch)

    def weigh(self) -> float:
        extents, request = sizing.extents(self.batch, self.pipeline.settings), self.request
        wide = {"samples": request.samples, "hubverse": 23}
        columns = 5 + wide.get(request.format, len(request.quantiles))
        more = 1 + sizing.totals(self.batch, request) / max(self.total, 1)
        sizing.check_output(int(columns * more * sum(extent.horizon for extent in extents)))
        return more * sum(extent.work(self.pipeline.task.model) for extent in extents)

    def write(self, progress: Progress = unwatched) -> Output:
        def watched() -> Iterator[Placed]:
            for done, result in enumerate(self, start=1):
                progress(min(done, self.total), self.total)
                yield result

        edition = Edition(self.request.as_of or dt.date.today(), self.request.tags_apart())
        return writing.write(watched(), self.request, self.tags, edition)

    def picture(self, log_scale: bool = False) -> "Picture":
        plots.check_panels(self.total)
        results = [result for _, result in in_order(self)]
        return plots.of_forecasts(writing.successes(results), log_scale, self.request.curve)

    def split(self) -> Split:
        if not self.request.splittable:  # A part of a picture or a report cannot be written alone.
            return Split.whole(self.write, self.total)
        each = self.weigh() / max(self.total, 1)
        return spreading.Job(self.pipeline, self.request, self.tags, each).begin(*self._families())

    def _families(self) -> tuple[list[Family], list[Placed]]:
        found = families(self.batch, self.request, self.request.total)
        if not self.request.total or len(found) == 1:
            return found, []
        return found, [(Slot("total"), no_total(found[0].apart if found else []))]


def interpret(request: ForecastRequest) -> tuple[Task, ForecastSettings]:
    """What to fit, and what to read off its paths for the request's format."""
    task = Task.of(
        request.model, request.options, part(DataSettings, request), request.stay_days is not None
    )
    if request.scenario:
        changes_of(task.model, request.scenario)
    return task, writing.adjust(part(ForecastSettings, request), request)


def _forecast(found: Reading, request: BatchRequest) -> Forecasts:
    if request.format in writing.CODED and (request.total or [] in request.tags_kept()):
        raise InputError(
            "invalid_request",
            f"The `total` has no code in {request.format}. Leave it out, or change `format`.",
        )
    if (request.total or request.tags_kept()) and (request.scenario or request.curve):
        raise InputError(
            "invalid_request",
            "The `total` has no model of its own, so it cannot go with `scenario` or `curve`. "
            "Send the sum of the places as one series.",
        )
    request = with_round(request, found.series)
    return Forecasts(found.series, request, Pipeline.of(*interpret(request), found.series))


forecast = Operation("forecast", BatchRequest, _forecast)

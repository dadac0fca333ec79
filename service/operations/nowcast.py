"""Complete the latest counts of many series, whose reports are still arriving."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import orjson

from service import pacing
from service.forecasting.settings import PathSettings
from service.formats.inputs.result import Reading
from service.formats.outputs import nowcasts, plots, tables
from service.formats.outputs.output import Output
from service.nowcasting.batch import nowcast_family
from service.nowcasting.completion import latest_report
from service.nowcasting.result import Completed
from service.operations import sizing
from service.operations.base import Operation, Progress, unwatched
from service.operations.outcomes import Outcomes, failure, reply, review, successes
from service.operations.requests import NowcastRequest
from service.series.failures import Failure
from service.series.sums.families import Slot, families
from service.series.tags import names_in

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

_USUAL_PERIODS = 20


@dataclass
class Nowcasts(Outcomes[Completed]):
    request: NowcastRequest

    def _work_out(self) -> Iterator[tuple[Slot, Completed | Failure]]:
        today = latest_report(self.batch, self.request)
        for family in families(self.batch, self.request):
            yield from nowcast_family(family, self.request, today)

    @property
    def _values(self) -> int:
        request = self.request
        columns = 5 + (request.samples if request.format == "samples" else len(request.quantiles))
        return (
            columns
            * (self.total + sizing.totals(self.batch, request))
            * (request.max_delay or _USUAL_PERIODS)
        )

    def weigh(self) -> float:
        # Each value is a Python object before it is written.
        sizing.check_output(4 * self._values)
        return sum(1 + extent.late_work for extent in sizing.extents(self.batch, PathSettings()))

    def write(self, progress: Progress = unwatched) -> Output:
        pacing.need("output", 160 * self._values)
        request, results = self.request, self.results
        if request.format == "json":
            body = orjson.dumps(reply("nowcasts", self.placed))
            return Output(body, "json", review(results), failure(results))
        good, tags = successes(results), names_in(one.tags for one in self.batch)
        if request.format == "csv":
            body = tables.csv([row for one in results for row in nowcasts.summary_rows(one, tags)])
        elif request.format == "samples":
            body = tables.csv(
                [r for one in good for r in nowcasts.sample_rows(one, request.samples, tags)]
            )
        else:
            picture, name = self.picture(request.log_scale), request.format
            return Output(picture.to_bytes(name), name, review(results) + picture.warnings(name))
        return Output(body, request.format, review(results))

    def picture(self, log_scale: bool = False) -> "Picture":
        return plots.of_nowcasts(successes(self.results), log_scale)


def _nowcast(found: Reading, request: NowcastRequest) -> Nowcasts:
    return Nowcasts(found.series, request)


nowcast = Operation("nowcast", NowcastRequest, _nowcast)

"""Complete the latest counts of many series, whose reports are still arriving."""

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
from service.operations.base import Divisible, Operation, Progress, Split, unwatched
from service.operations.outcomes import failure, reply, review, successes
from service.operations.requests import NowcastRequest
from service.series.failures import Failure
from service.series.sums.families import Slot, families, in_order
from service.series.tags import names_in

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

_USUAL_PERIODS = 20


@dataclass
class Nowcasts(Divisible):
    request: NowcastRequest
    _placed: list[tuple[Slot, Completed | Failure]] | None = None

    @property
    def placed(self) -> list[tuple[Slot, Completed | Failure]]:
        # In Python 3.11 a `cached_property` has one lock for all requests.
        if self._placed is None:
            today = latest_report(self.batch, self.request)
            self._placed = in_order(
                placed
                for family in families(self.batch, self.request)
                for placed in nowcast_family(family, self.request, today)
            )
        return self._placed

    @property
    def results(self) -> list[Completed | Failure]:
        return [result for _, result in self.placed]

    @property
    def total(self) -> int:
        return len(self.batch)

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

    def split(self) -> Split:
        """Nearly all the work is in learning the delays, which needs every place."""
        return Split.whole(self.write, self.total)


def _nowcast(found: Reading, request: NowcastRequest) -> Nowcasts:
    return Nowcasts(found.series, request)


nowcast = Operation("nowcast", NowcastRequest, _nowcast)

"""Judge the latest periods of many series for outbreaks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import orjson

from service import pacing
from service.forecasting.settings import PathSettings
from service.formats.inputs.result import Reading
from service.formats.outputs import alerts as rows
from service.formats.outputs import plots, tables
from service.formats.outputs.output import Output
from service.nowcasting.completion import latest_date, latest_report
from service.operations import outcomes, sizing
from service.operations.base import Divisible, Operation, Progress, Split, unwatched
from service.operations.requests import AlertRequest
from service.series.failures import Failure
from service.series.sums.families import Slot, families, in_order
from service.series.tags import names_in
from service.surveillance.batch import Judged, alerts_of

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

_COLUMNS, _POINTS_OF_A_UNIT = 8, 100


@dataclass
class Alerts(Divisible):
    request: AlertRequest
    _placed: list[tuple[Slot, Judged | Failure]] | None = None

    @property
    def placed(self) -> list[tuple[Slot, Judged | Failure]]:
        if self._placed is None:
            asked = self.request
            days = latest_report(self.batch, asked), latest_date(self.batch, asked.as_of)
            each = (alerts_of(family, asked, *days) for family in families(self.batch, asked))
            self._placed = in_order(placed for found in each for placed in found.items())
        return self._placed

    @property
    def results(self) -> list[Judged | Failure]:
        return [result for _, result in self.placed]

    @property
    def total(self) -> int:
        return len(self.batch)

    @property
    def _values(self) -> int:
        rows = self.total + sizing.totals(self.batch, self.request)
        longest = max(len(getattr(one, "dates", ())) for one in self.batch)
        return _COLUMNS * rows * min(self.request.last, longest)

    def weigh(self) -> float:
        sizing.check_output(self._values)
        late = sum(extent.late_work for extent in sizing.extents(self.batch, PathSettings()))
        return self.total + self._values / _COLUMNS / _POINTS_OF_A_UNIT + late * self.request.last

    def write(self, progress: Progress = unwatched) -> Output:
        pacing.need("output", 160 * self._values)
        results, name = self.results, self.request.format
        said = outcomes.review(results)
        if name == "json":
            body = orjson.dumps(outcomes.reply("alerts", self.placed))
            return Output(body, name, said, outcomes.failure(results))
        outcomes.successes(results)
        if name == "csv":
            tags = names_in(one.tags for one in self.batch)
            return Output(
                tables.csv([r for one in results for r in rows.of(one, tags)]), name, said
            )
        picture = self.picture(self.request.log_scale)
        return Output(picture.to_bytes(name), name, said + picture.warnings(name))

    def picture(self, log_scale: bool = False) -> "Picture":
        return plots.of_alerts(outcomes.successes(self.results), log_scale)

    def split(self) -> Split:
        return Split.whole(self.write, self.total)


def _alerts(found: Reading, request: AlertRequest) -> Alerts:
    return Alerts(found.series, request)


alerts = Operation("alerts", AlertRequest, _alerts)

"""Judge the latest periods of many series for outbreaks."""

from collections.abc import Iterator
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
from service.operations.base import Operation, Progress, unwatched
from service.operations.requests import AlertRequest
from service.series.failures import Failure
from service.series.sums.families import Slot, families
from service.series.tags import names_in
from service.surveillance.batch import Judged, alerts_of

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

_COLUMNS, _POINTS_OF_A_UNIT = 8, 100


@dataclass
class Alerts(outcomes.Outcomes[Judged]):
    request: AlertRequest

    def _work_out(self) -> Iterator[tuple[Slot, Judged | Failure]]:
        asked = self.request
        days = latest_report(self.batch, asked), latest_date(self.batch, asked.as_of)
        for family in families(self.batch, asked):
            yield from alerts_of(family, asked, *days).items()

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


def _alerts(found: Reading, request: AlertRequest) -> Alerts:
    return Alerts(found.series, request)


alerts = Operation("alerts", AlertRequest, _alerts)

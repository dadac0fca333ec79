"""The way of many series through the pipeline: families, samples, blocks, and then sums."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from service import pacing
from service.errors import EpicurveError
from service.forecasting import blocks, preparing
from service.forecasting.blocks import Block, Outcome, Sample
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.preparing import Frame, Prepared
from service.forecasting.settings import ForecastSettings
from service.forecasting.sums import Adder
from service.forecasting.tally import Tallies
from service.forecasting.task import Task
from service.models.base import PATHS
from service.nowcasting.completion import latest_report
from service.nowcasting.settings import LateSettings
from service.series import Series
from service.series.failures import Failure
from service.series.sums.families import Family, Leaf, Slot

Placed = tuple[Slot, Forecast | Failure]


@dataclass(frozen=True)
class Pipeline:
    """Results come one at a time and in no set order, so that few paths are in memory at once.

    Each step needs only what it is given, so a job can run them on several workers.
    """

    task: Task
    settings: ForecastSettings
    late: LateSettings
    today: np.datetime64
    far: bool = False
    """Whether `Forecast.draw` will be asked for more than the horizon."""

    @classmethod
    def of(
        cls, task: Task, settings: ForecastSettings, batch: Sequence[Series | Failure]
    ) -> "Pipeline":
        return cls(task, settings, task.settings, latest_report(batch, task.settings))

    def run(self, families: Iterable[Family]) -> Iterator[Placed]:
        for family in families:
            yield from self.run_prepared(self.prepare(family))

    def run_prepared(self, prepared: Prepared) -> Iterator[Placed]:
        steps = sum(frame.steps for _, frame in prepared.sums if isinstance(frame, Frame))
        pacing.need("sums", 8 * PATHS * steps)
        tallies = Tallies()
        for sample in blocks.samples(self.task, prepared.rows):
            yield from self.forecast(*self.learn(sample), tallies)
        yield from self.add_up(prepared, tallies)

    def prepare(self, family: Family) -> Prepared:
        return preparing.prepare_family(self.task, family, self.settings, self.late, self.today)

    def learn(self, sample: Sample) -> tuple[list[Block], list[Outcome]]:
        return blocks.learn(self.task, sample, self.settings, self.far)

    def forecast(
        self, learned: Sequence[Block], failed: Sequence[Outcome], tallies: Tallies
    ) -> Iterator[Placed]:
        """The rows' own results, each of which is also added to its sums."""
        each = (blocks.forecasts(self.task, block, self.settings) for block in learned)
        for outcomes in (failed, *each):
            for row, result in outcomes:
                tallies.add(row, result)
                if row.slot:
                    yield row.slot, result

    def add_up(self, prepared: Prepared, tallies: Tallies) -> Iterator[Placed]:
        adder = Adder(self.task, self.settings, self.fit)
        for number, (one, frame) in enumerate(pacing.paced(prepared.sums)):
            yield from adder.results(one, frame, tallies[number])
            del tallies[number]

    def fit(self, series: Series | Failure) -> Fit:
        """Of one series by itself, for any horizon. Raises its error."""
        leaf = Leaf(preparing.known(self.task, self.late, series), None)
        (row,) = preparing.rows_of(self.task, [leaf], self.late, self.today)
        if isinstance(row.series, Failure):
            raise row.series.error
        table = self.task.observe(row.series).alone()
        (fit,) = blocks.fits_of(self.task, [row], table, [None], self.settings.seed)
        if isinstance(fit, EpicurveError):
            raise fit
        return fit

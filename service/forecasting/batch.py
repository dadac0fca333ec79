"""The way of many series through the pipeline: families, samples, blocks, and then sums."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from service import pacing
from service.errors import EpicurveError
from service.forecasting import blocks, preparing, tally
from service.forecasting.blocks import Block, Outcome, Sample
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.preparing import Prepared
from service.forecasting.settings import ForecastSettings
from service.forecasting.stays import in_beds
from service.forecasting.sums import Adder
from service.forecasting.tally import Tallies, Tally
from service.forecasting.task import Task
from service.nowcasting.completion import latest_date, latest_report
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
    newest: np.datetime64
    """The last date of any series."""
    far: bool = False
    """Whether `Forecast.draw` will be asked for more than the horizon."""

    @classmethod
    def of(
        cls, task: Task, settings: ForecastSettings, batch: Sequence[Series | Failure]
    ) -> "Pipeline":
        late = task.settings
        newest = latest_date(batch, late.as_of, late.end)
        return cls(task, settings, late, latest_report(batch, late), newest)

    def run(self, families: Iterable[Family]) -> Iterator[Placed]:
        for family in families:
            yield from self.run_prepared(self.prepare(family))

    def run_prepared(self, prepared: Prepared) -> Iterator[Placed]:
        """Sums whose paths are too many to keep at once take further turns through their parts."""
        pacing.need("sums", min(sum(prepared.sizes), tally.MOST_BYTES))
        turns = np.cumsum(prepared.sizes, dtype=np.int64) // tally.MOST_BYTES
        for turn in range(turns.max(initial=0) + 1):
            tallies = Tallies(numbers := set(np.flatnonzero(turns == turn).tolist()))
            for sample in blocks.samples(self.task, prepared.rows):
                if not turn:
                    yield from self.forecast(*self.learn(sample), tallies)
                elif any(map(tallies.wants, sample.rows)):
                    learned, failed = self.learn(sample)
                    parts = [block for block in learned if any(map(tallies.wants, block.rows))]
                    deque(self.forecast(parts, failed, tallies), 0)
            yield from self.add_up(prepared, tallies, sorted(numbers))

    def prepare(self, family: Family) -> Prepared:
        return preparing.prepare_family(self.task, family, self.settings, self.late, self.today)

    def learn(self, sample: Sample) -> tuple[list[Block], list[Outcome]]:
        return blocks.learn(self.task, sample, self.settings, self.far)

    def forecast(
        self, learned: Sequence[Block], failed: Sequence[Outcome], tallies: Tallies
    ) -> Iterator[Placed]:
        """The rows' own results, each of which is also added to its sums."""
        each = (blocks.forecasts(self.task, block, self.settings, self.newest) for block in learned)
        for outcomes in (failed, *each):
            for row, result in outcomes:
                tallies.add(row, result)
                if row.slot:
                    yield row.slot, _as_asked(result)

    def add_up(
        self, prepared: Prepared, tallies: Tallies, numbers: Iterable[int]
    ) -> Iterator[Placed]:
        adder = Adder(self.task, self.settings, self.fit, self.newest)
        for number in pacing.paced(numbers):
            for slot, result in adder.results(
                *prepared.sums[number], tallies.of.pop(number, Tally())
            ):
                yield slot, _as_asked(result)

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


def _as_asked(result: Forecast | Failure) -> Forecast | Failure:
    if isinstance(result, Failure):
        return result
    try:
        return in_beds(result)
    except EpicurveError as error:
        return Failure.of(result.data.series, error)

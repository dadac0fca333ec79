"""The summaries of a block of forecasts. The first row to ask for one works it out for all."""

from dataclasses import dataclass, field

import numpy as np

from service.arrays import Floats
from service.forecasting.summaries import outlook
from service.forecasting.summaries.outlook import Trend
from service.forecasting.timeline import Timeline
from service.inference.quantiles import at_levels, sorted_paths
from service.series import Counts, Table
from service.surveillance import points
from service.surveillance.now import Standing, standings
from service.surveillance.points import Late
from service.surveillance.usual import usual_ranges


@dataclass
class Summaries:
    """Of rows that have one timeline. Each list has an entry for each row of `table`."""

    table: Table
    line: Timeline
    histories: list[Counts]
    paths: list[Floats]
    futures: list[Floats]
    shifts: list[Floats | None]
    late: list[Late]
    _standings: list[Standing] = field(default_factory=list)
    _ordered: Floats | None = None
    _quantiles: dict[tuple[float, ...], Floats] = field(default_factory=dict)
    _trends: list[Trend] = field(default_factory=list)
    _usual: list[Floats | None] = field(default_factory=list)

    @property
    def ordered(self) -> Floats:
        """Rows × periods × ranks."""
        if self._ordered is None:
            self._ordered = sorted_paths(self.paths)
        return self._ordered

    def quantiles(self, levels: tuple[float, ...]) -> Floats:
        """Rows × periods × levels."""
        if levels not in self._quantiles:
            self._quantiles[levels] = at_levels(self.ordered, levels)
        return self._quantiles[levels]

    def trend(self, row: int) -> Trend:
        self._trends = self._trends or outlook.trends(
            self.histories, self.futures, self.shifts, self.line.steps
        )
        return self._trends[row]

    def standing(self, row: int) -> Standing:
        self._standings = self._standings or standings(self.table, self.late)
        return self._standings[row]

    def usual(self, row: int) -> Floats | None:
        """Periods × (the usual median, its upper limit, the chance of exceeding that)."""
        if not self._usual:
            found = usual_ranges(
                points.told(self.table), self.table.first, self.line.period, self.line.ends
            )
            lacking = np.isnan(limits := found[..., 1:])
            if not lacking.all():
                chances = np.count_nonzero(self.ordered > limits, axis=2, keepdims=True)
                chances = np.where(lacking, np.nan, chances / self.ordered.shape[2])
                found = np.concatenate([found, chances], axis=2)
            told = (~lacking).max(axis=(1, 2)).tolist()
            self._usual = [own if some else None for own, some in zip(found, told, strict=True)]
        return self._usual[row]

"""The summaries of a block of forecasts. The first row to ask for one works it out for all."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from service.arrays import Floats
from service.forecasting.summaries import outlook
from service.forecasting.summaries.outlook import Trend
from service.forecasting.summaries.usual import usual_ranges
from service.forecasting.timeline import Timeline
from service.inference.quantiles import ranks, sorted_paths
from service.series import Counts, Table


class Drawn(Protocol):
    """The fields are those of a `Forecast`."""

    @property
    def history(self) -> Counts: ...
    @property
    def paths(self) -> Floats: ...
    @property
    def future(self) -> Floats: ...
    @property
    def shifts(self) -> Floats | None: ...


@dataclass
class Summaries:
    """Of rows that have one timeline. Each list has an entry for each row of `table`."""

    table: Table
    line: Timeline
    histories: list[Counts]
    paths: list[Floats]
    futures: list[Floats]
    shifts: list[Floats | None]
    _ordered: Floats | None = None
    _quantiles: dict[tuple[float, ...], Floats] = field(default_factory=dict)
    _trends: list[Trend] = field(default_factory=list)
    _usual: list[Floats | None] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table, line: Timeline, rows: Sequence[Drawn]) -> "Summaries":
        histories, paths = [row.history for row in rows], [row.paths for row in rows]
        return cls(
            table, line, histories, paths, [r.future for r in rows], [r.shifts for r in rows]
        )

    @property
    def ordered(self) -> Floats:
        """Rows × periods × ranks."""
        if self._ordered is None:
            self._ordered = sorted_paths(self.paths)
        return self._ordered

    def quantiles(self, levels: tuple[float, ...]) -> Floats:
        """Rows × periods × levels."""
        if levels not in self._quantiles:
            found = self.ordered[..., ranks(levels, self.ordered.shape[2])]
            self._quantiles[levels] = found.astype(np.float64).round(6)
        return self._quantiles[levels]

    def trend(self, row: int) -> Trend:
        self._trends = self._trends or outlook.trends(self.histories, self.futures, self.shifts)
        return self._trends[row]

    def usual(self, row: int) -> Floats | None:
        """Periods × (the usual median, its upper limit, the chance of exceeding that)."""
        if not self._usual:
            found = usual_ranges(self.table, self.line)
            lacking = np.isnan(limits := found[..., 1:])
            if not lacking.all():
                chances = np.count_nonzero(self.ordered > limits, axis=2, keepdims=True)
                chances = np.where(lacking, np.nan, chances / self.ordered.shape[2])
                found = np.concatenate([found, chances], axis=2)
            told = (~lacking).max(axis=(1, 2)).tolist()
            self._usual = [own if some else None for own, some in zip(found, told, strict=True)]
        return self._usual[row]

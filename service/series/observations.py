"""One row of a table as a model sees it: the count to model, and the others on demand."""

import numpy as np

from service.notices import Notice, distinct
from service.series.counts import Counts, Gaps
from service.series.series import Series
from service.series.table import Table, prepare
from service.series.terms import Count


class Observations:
    def __init__(
        self,
        series: Series,
        target: Count,
        gaps: Gaps = "missing",
        prepared: dict[Count, Counts] | None = None,
    ) -> None:
        self.series = series
        self.gaps: Gaps = gaps
        self.prepared = prepared or {target: prepare(series, target, gaps)}
        self.target = self.prepared[target]

    @classmethod
    def rows(cls, table: Table) -> list["Observations"]:
        pairs = zip(table.series, table.prepared, strict=True)
        return [cls(series, table.first.count, table.gaps, own) for series, own in pairs]

    def named(self, series: Series) -> "Observations":
        """The same counts, of a series that differs only in what it says about itself."""
        return Observations(series, self.target.count, self.gaps, self.prepared)

    def alone(self) -> Table:
        return Table.stack([self.series], self.gaps, [self.prepared])

    def has(self, count: Count) -> bool:
        return count in self.series.counts and not np.isnan(self.series.counts[count]).all()

    def count(self, count: Count) -> Counts:
        """Another count, on its own calendar: align it with the target by `dates`."""
        if count not in self.prepared:
            self.prepared[count] = prepare(self.series, count, self.gaps)
        return self.prepared[count]

    def until(self, end: np.datetime64) -> "Observations":
        """As known on `end`: later reports take no part, not even in repairs."""
        return Observations(self.series.between(end=end), self.target.count, self.gaps)

    @property
    def notices(self) -> list[Notice]:
        """Warnings from reading the series, and from every count prepared so far."""
        repairs = [n for counts in self.prepared.values() for n in counts.notices]
        return distinct([*self.series.notices, *repairs])

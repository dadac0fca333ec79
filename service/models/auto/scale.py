"""Rates and proportions, put on a scale on which the network can read them like counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.series import Count, Series, Table
from service.series.table import tabulate

_LEVEL = 1000
"""What the mean of recent reports becomes: so large that counting noise plays no part."""
_RECENT = 156
_CEILING = 1.2
"""Odds are taken against more than 1, so that a proportion of 1 does not outweigh the rest."""


@dataclass(frozen=True)
class Scale:
    step: float
    """The value that stands for a count of one; zero if the series has only zeros."""
    odds: bool = False

    @classmethod
    def of(cls, series: Series, count: Count, odds: bool) -> "Scale":
        values = series.counts[count]
        values = cls(1, odds).up(values[~np.isnan(values)])
        new = np.abs(np.diff(values, prepend=0) if series.kind == "cumulative" else values)
        if not new.any():
            return cls(0, odds)
        recent = new[: new.nonzero()[0][-1] + 1][-_RECENT:]
        step = max(recent.mean() / _LEVEL, new.max() * 1e-9)
        if np.mean(new[-_RECENT:] == 0) > 0.05:
            # Frequent zeros show that few cases lie behind the rate, and its steps show how few.
            distinct = np.unique(np.append(np.round(recent / recent.max(), 9), 0))
            step = max(step, recent.max() * max(np.diff(distinct).min(), distinct[1] / 10))
        return cls(float(step), odds)

    def up(self, values: Floats) -> Floats:
        values = values / (_CEILING - values) if self.odds else values
        return values / (self.step or 1)

    def down(self, counts: Floats) -> Floats:
        values = counts * self.step
        return np.minimum(_CEILING * values / (1 + values), 1) if self.odds else values


def takes_odds(series: Series) -> bool:
    """A proportion is forecast as odds, which have no ceiling. A running total only gains."""
    return series.unit == "proportion" and series.kind == "incident"


def rescaled(table: Table, scales: Sequence[Scale]) -> Table:
    """With each row's target on its scale, and every other count on a scale of its own."""
    target = table.first.count

    def moved(series: Series, scale: Scale) -> Series:
        counts = {
            count: (scale if count == target else Scale.of(series, count, scale.odds)).up(values)
            for count, values in series.counts.items()
        }
        return series.replace(counts=counts, revisions=None)

    batch = [(moved(*pair), target) for pair in zip(table.series, scales, strict=True)]
    tables, errors = tabulate(batch, table.gaps)
    for error in errors.values():
        raise error
    return tables[0][1]

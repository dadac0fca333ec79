"""What was reported after an origin, in stretches that a forecast can be scored on."""

from typing import NamedTuple

import numpy as np

from service.arrays import Floats, Ints
from service.series import Observations


class Stretches(NamedTuple):
    """Each runs over the forecast's periods `first` to `last`, counted from 0."""

    first: Ints
    last: Ints
    observed: Floats


class Truth:
    """New counts as they were sent. Gaps, typos and corrections are not scored."""

    def __init__(self, data: Observations) -> None:
        self.series = data.series
        self.counts = counts = data.target
        sent = ~np.isnan(counts.observed)
        self.report_dates = data.series.dates[~np.isnan(data.series.counts[counts.count])]
        self.report_places = np.flatnonzero(sent)
        if counts.kind == "cumulative":
            self._total = counts.observed[self.report_places[np.cumsum(sent) - 1]]
        else:
            self._total = np.nancumsum(counts.observed)
        places, known = np.arange(len(sent)), np.flatnonzero(counts.known)
        next_known = known[np.minimum(np.searchsorted(known, places), len(known) - 1)]
        told = counts.span[next_known] > next_known - places
        self._untold, self._held_over = np.cumsum(~told), told & ~counts.known

    def after(self, origin: np.datetime64, ends: Ints) -> Stretches:
        """Of periods that end `ends` steps after a report.

        One whose count comes only with a later report is joined to the periods up to that one.
        """
        start = self.report_places[np.searchsorted(self.report_dates, origin)]
        bounds = start + np.concatenate([[0], ends])
        bounds = bounds[bounds < len(self._total)]
        if self.counts.stock:
            sent = np.flatnonzero(~np.isnan(observed := self.counts.observed[bounds[1:]]))
            return Stretches(sent, sent, observed[sent])
        closed = np.flatnonzero(~self._held_over[bounds])
        observed = np.diff(self._total[bounds[closed]])
        told = (np.diff(self._untold[bounds[closed]]) == 0) & (observed >= 0)
        return Stretches(closed[:-1][told], closed[1:][told] - 1, observed[told])

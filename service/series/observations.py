"""What a model is given: the count to model, and the series' other counts on demand."""

import numpy as np

from service.notices import Notice, distinct
from service.series import calendar, kind_checks
from service.series.counts import Counts, Gaps, prepare
from service.series.series import Series
from service.series.terms import Count


class Observations:
    def __init__(self, series: Series, target: Count, gaps: Gaps = "missing") -> None:
        self.series = series
        self.gaps: Gaps = gaps
        if series.kind == "cumulative":
            # One count of the wrong kind puts the others in doubt, even if no model reads it.
            for count, values in series.counts.items():
                kind_checks.require_cumulative(count, values[~np.isnan(values)])
        self.target = self._prepare(target)
        self._prepared = {target: self.target}

    def has(self, count: Count) -> bool:
        return count in self.series.counts and not np.isnan(self.series.counts[count]).all()

    def count(self, count: Count) -> Counts:
        """Another count, on its own calendar: align it with the target by `dates`."""
        if count not in self._prepared:
            self._prepared[count] = self._prepare(count)
        return self._prepared[count]

    def _prepare(self, count: Count) -> Counts:
        series, gaps = self.series, self.gaps
        if gaps == "missing" and series.kind == "incident" and series.unit == "count":
            sent = ~np.isnan(values := series.counts[count])
            dates = series.dates[sent]
            # A week's count must not pass for that of one day.
            if (
                kind_checks.turns_weekly(dates, values[sent])
                and calendar.infer_period(dates) == "day"
            ):
                gaps = "accumulate"
        return prepare(series, count, gaps)

    def until(self, end: np.datetime64) -> "Observations":
        """As known on `end`: later reports take no part, not even in repairs."""
        return Observations(self.series.between(end=end), self.target.count, self.gaps)

    @property
    def notices(self) -> list[Notice]:
        """Warnings from reading the series, and from every count prepared so far."""
        repairs = [n for counts in self._prepared.values() for n in counts.notices]
        return distinct([*self.series.notices, *repairs])

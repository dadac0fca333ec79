"""One row of a table: a count on a regular calendar, with gaps and corrections dealt with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.notices import Notice
from service.series import calendar
from service.series.calendar import PERIOD_DAYS, Period
from service.series.terms import STOCK, Count, Kind, Unit

Gaps = Literal["missing", "zero", "accumulate", "unreported"]
"""`missing` is `unreported`, unless the reports come so regularly that they must accumulate."""
_LATELY: dict[Period, int] = {"day": 42, "week": 8, "month": 4}


@dataclass(frozen=True)
class Counts:
    """Every array has one entry per period, from the first report to the last.

    A period is dated by its last day (months: by the day that the input uses).
    """

    count: Count
    kind: Kind
    unit: Unit
    period: Period
    dates: Dates
    observed: Floats
    """The values as sent, NaN where none was."""
    known: Mask
    """Where a usable report stands. Elsewhere `new` and `total` are filled in."""
    span: Ints
    """How many periods' new counts the report here sums up: 1 as a rule, more after a gap that it
    holds, 0 if it tells none (no report, a correction, the first of cumulative totals)."""
    new: Floats
    total: Floats
    steady: Floats
    """`new`, with pauses evened out, and dumps and corrections replaced as neighbours suggest."""
    dumps: Mask
    last_total: float
    """The last total as reported, without anything filled in."""
    rhythm: Floats
    """Weekday factors for the seven periods after the last; all 1 unless they are days."""
    notices: list[Notice]

    @property
    def stock(self) -> bool:
        """Then `new` holds the people at each period's end, and `total` means nothing."""
        return self.count == STOCK

    @property
    def whole(self) -> bool:
        """Whether these are counts of people, as opposed to rates, shares or means."""
        return self.unit == "count" and not np.any(self.observed % 1 > 0)

    @property
    def points(self) -> int:
        return int(np.count_nonzero(self.known))

    @cached_property
    def days(self) -> Floats:
        """Days since the first date."""
        return np.asarray(self.dates - self.dates[0]).astype(np.float64)

    @property
    def step_days(self) -> float:
        return PERIOD_DAYS[self.period]

    @property
    def block(self) -> int:
        """Periods that are summed to see past a weekday rhythm: seven days, else just one."""
        return 7 if self.period == "day" else 1

    @property
    def told(self) -> Floats:
        """`steady` without the first of cumulative totals, which tells no new count."""
        return self.steady[1:] if self.kind == "cumulative" else self.steady

    @property
    def lately(self) -> str:
        """From this date on, what is amiss in the reports can still move a forecast much."""
        return str(self.dates[max(len(self.dates) - _LATELY[self.period], 0)])

    def future_dates(self, steps: int) -> Dates:
        return calendar.shift(self.dates[-1], self.period, np.arange(1, steps + 1), self.dates)

"""Reported counts: as sent (`Series`), and repaired into aligned arrays (`Table`)."""

from service.series.calendar import PERIOD_DAYS, Period
from service.series.counts import Counts, Gaps
from service.series.observations import Observations
from service.series.series import Series
from service.series.table import Table
from service.series.terms import COUNTS, STOCK, Count, Kind, Unit

__all__ = [
    "COUNTS",
    "PERIOD_DAYS",
    "STOCK",
    "Count",
    "Counts",
    "Gaps",
    "Kind",
    "Observations",
    "Period",
    "Series",
    "Table",
    "Unit",
]

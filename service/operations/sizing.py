"""How much a request asks for, judged before any of it is done.

Work is counted in rough milliseconds of one core, from the request alone, so that the same request
is accepted or refused on any machine.
"""

from collections.abc import Sequence
from typing import Any

from service.errors import TooLargeError
from service.forecasting.settings import PathSettings
from service.forecasting.timeline import DEFAULT_HORIZON
from service.models.base import Model
from service.series import PERIOD_DAYS, Series, calendar
from service.series.failures import Failure
from service.series.sums.settings import SumSettings

MAX_POINTS = 10_000_000
MAX_OUTPUT_VALUES = 20_000_000
MAX_JOB_WORK = 20_000_000


class Extent:
    """One series' points on its calendar, periods to report, and periods to simulate."""

    def __init__(self, series: Series, settings: PathSettings) -> None:
        own = calendar.infer_period(series.dates)
        reported = settings.period or own
        # Unreported dates count too: two dates 30 years apart fill 11,000 days.
        numbers = series.dates.view("i8")
        days = int(numbers[-1] - numbers[0])
        self.points = 1 + int(days / PERIOD_DAYS[own])
        self.blocks = self.points // 7 if own == "day" else self.points
        self.values = len(series.dates) * (1 + len(series.counts)) // 2
        self.revisions = len(series.revisions.dates) if series.revisions else 0
        self.late_work = (8 if own == "day" else 2) * len(series.counts) * bool(series.revisions)
        self.horizon = settings.horizon or DEFAULT_HORIZON[reported]
        self.steps = min(self.horizon * PERIOD_DAYS[reported], 731) / PERIOD_DAYS[own]

    def work(self, model: Model[Any]) -> float:
        if model.includes_model_error:
            return 1 + self.late_work + self.points / 500 + self.steps / 15
        # An iterative fit, repeated at past origins to measure its error.
        return 25 + self.late_work + self.points / 5 + self.steps / 10


def extents(batch: Sequence[Series | Failure], settings: PathSettings) -> list[Extent]:
    found = [Extent(series, settings) for series in batch if isinstance(series, Series)]
    if (points := sum(extent.points for extent in found)) > MAX_POINTS:
        raise TooLargeError(
            "too_many_points",
            f"The series span {points:,} dates in all, and the limit is {MAX_POINTS:,}. Send fewer "
            "series at a time, or shorter ones.",
        )
    return found


def totals(batch: Sequence[Series | Failure], settings: SumSettings) -> int:
    """At most so many results are asked for by `totals`."""
    kept = ([*settings.tags_apart(), *entry] for entry in settings.tags_kept())
    return sum(len({tuple(map(one.tags.get, tags)) for one in batch}) for tags in kept)


def check_output(values: int) -> None:
    if values > MAX_OUTPUT_VALUES:
        raise TooLargeError(
            "output_too_large",
            f"The output would hold {values:,} values, and the limit is {MAX_OUTPUT_VALUES:,}. Ask "
            "for fewer series, `samples` or `quantiles`, or a shorter `horizon`.",
        )


def check_work(work: float, limit: int, way_out: str) -> None:
    if work > limit:
        raise TooLargeError(
            "too_much_work", f"This is {work:,.0f} units of work; the limit is {limit:,}. {way_out}"
        )

"""What a report keeps of one forecast, and how much concern it gives."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.forecast import Forecast, ForecastPoint, ForecastReply
from service.forecasting.summaries.outlook import Trend
from service.formats.outputs.report.course import Course
from service.series import STOCK, Period, Unit
from service.surveillance.intensity import LEVELS, Level
from service.surveillance.now import Now

LIKELY = 0.5
RANKING = (
    "First come places with an alert, the clearest first, and then those at a higher intensity. "
    "Next come those that are likely to pass the threshold, if one was set, or to exceed their "
    "usual range. Last, a higher chance of a rise comes first."
)
_DIRECTIONS = ("rising", "unclear", "falling")


@dataclass(frozen=True)
class Place:
    reply: ForecastReply
    data_end: str
    own_period: Period
    """That of the data, which may be shorter than the forecast's."""
    latest_completed: bool
    """Whether `latest` holds an estimate of reports that are still to come."""
    course: Course | None = None
    """Only of a place that may get a chart."""

    @classmethod
    def of(cls, forecast: Forecast) -> "Place":
        history = forecast.history
        return cls(
            forecast.to_dict(),
            str(history.dates[-1]),
            history.period,
            forecast.shifts is not None and bool(np.any(forecast.shifts[:, -history.block :])),
        )

    @property
    def latest_span(self) -> str:
        """What the trend's `latest` covers."""
        days = self.own_period == "day" and self.reply["target"] != STOCK
        return "7 days" if days else self.own_period

    @property
    def title(self) -> str:
        return self.reply.get("label") or self.reply["name"] or "The series"

    @property
    def sum_of(self) -> int:
        return self.reply.get("sum_of", 0)

    @property
    def unit(self) -> Unit:
        return self.reply.get("unit", "count")

    @property
    def trend(self) -> Trend:
        return self.reply["trend"]

    @property
    def now(self) -> Now | None:
        """None if the place has stopped reporting, or an earlier release issued the forecast."""
        now = self.reply.get("now")
        return now if now and not now["stale"] else None

    @property
    def unreported(self) -> bool:
        """Whether periods have ended since its last report."""
        return any(one["code"] == "not_reported" for one in self.reply["warnings"])

    @property
    def alert(self) -> bool:
        return bool(self.now and self.now["alert"])

    @property
    def intensity(self) -> Level | None:
        return self.now.get("intensity") if self.now else None

    @property
    def last(self) -> ForecastPoint:
        return self.reply["points"][-1]

    @property
    def above_usual(self) -> float | None:
        """The highest chance, on any date, of exceeding the usual range."""
        chances = (point.get("probability_above_usual") for point in self.reply["points"])
        return max((chance for chance in chances if chance is not None), default=None)

    @property
    def above_threshold(self) -> float | None:
        return self.reply["threshold"]["probability"] if "threshold" in self.reply else None

    @property
    def unusual(self) -> bool:
        return (self.above_usual or 0) > LIKELY

    @property
    def passing(self) -> bool:
        return (self.above_threshold or 0) > LIKELY

    @property
    def doubts(self) -> set[str]:
        """The codes of the warnings that ask to be checked."""
        return {one["code"] for one in self.reply["warnings"] if one.get("severity") != "info"}

    @property
    def calm(self) -> tuple[float, ...]:
        """Sorts places as `RANKING` says. The larger count settles a tie."""
        return (
            self.now["p_value"] if self.now and self.alert else 1,
            -LEVELS.index(self.intensity or "baseline"),
            not self.passing,
            not self.unusual,
            _DIRECTIONS.index(self.trend["direction"]),
            -self.trend["probability_higher"],
            -self.trend["latest"],
        )

"""What a report keeps of one forecast, and how much concern it gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from service.forecasting.forecast import Forecast, ForecastPoint, ForecastReply
from service.forecasting.summaries.outlook import Trend
from service.formats.dimensions import Dimensions
from service.formats.outputs.report.course import Course
from service.formats.wording import Quantity, latest_in_step, outlook, too_early
from service.series import Period, Unit
from service.series.sums.families import TOTAL
from service.series.tags import Tags
from service.surveillance.intensity import LEVELS, Level
from service.surveillance.now import Now

LIKELY = 0.5
UNNAMED = "Series"
RANKING = (
    "First come places with an alert, the clearest first, and then those at a higher intensity. "
    "Next come those that are likely to pass the threshold, if one was set, or to exceed their "
    "usual range. Last, a higher chance of a rise comes first."
)
_DIRECTIONS = ("rising", "unclear", "falling")


@dataclass(frozen=True, eq=False)
class Place:
    reply: ForecastReply
    title: str
    data_end: str
    lately: str
    own_period: Period
    """That of the data, which may be shorter than the forecast's."""
    latest_completed: bool
    """Whether `latest` holds an estimate of reports that are still to come."""
    is_total: bool
    course: Course | None

    @classmethod
    def of(cls, forecast: Forecast, course: Course | None, is_total: bool) -> "Place":
        history, shifts = forecast.history, forecast.shifts
        return cls(
            forecast.to_dict(),
            forecast.title,
            str(history.dates[-1]),
            history.lately,
            history.period,
            shifts is not None and bool(np.any(shifts[:, -history.block :])),
            is_total,
            course,
        )

    @property
    def name(self) -> str:
        return self.reply["name"]

    @property
    def label(self) -> str | None:
        return self.reply.get("label")

    @property
    def tags(self) -> Tags:
        return self.reply.get("tags", {})

    @property
    def subject(self) -> str:
        """The title within a sentence."""
        return f"the {self.title.lower()}" if self.title in (TOTAL, UNNAMED) else self.title

    def area(self, tags: Dimensions) -> tuple[str | None, ...]:
        return tuple(map(self.tags.get, tags["places"]))

    @property
    def quantity(self) -> Quantity:
        return Quantity.of(self.reply)

    @property
    def heading(self) -> tuple[Quantity, str, str]:
        return self.quantity, self.data_end, self.last["date"]

    @property
    def latest(self) -> float:
        return latest_in_step(self.reply, self.own_period)[0]

    @property
    def latest_span(self) -> str:
        return latest_in_step(self.reply, self.own_period)[1]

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
    def stale(self) -> bool:
        return "now" in self.reply and self.reply["now"]["stale"]

    @property
    def now(self) -> Now | None:
        """None if the place has stopped reporting, or an earlier release issued the forecast."""
        return None if self.stale else self.reply.get("now")

    @property
    def unreported(self) -> bool:
        """Whether periods have ended since its last report."""
        return self.is_warned("not_reported")

    def is_warned(self, code: str) -> bool:
        return any(one["code"] == code for one in self.reply["warnings"])

    @property
    def alert(self) -> bool:
        return bool(self.now and self.now["alert"])

    @property
    def intensity(self) -> Level | None:
        return self.now.get("intensity") if self.now else None

    @property
    def levels(self) -> dict[str, float]:
        """Where each level of intensity begins, unless the next one begins there too."""
        limits: Any = self.reply.get("intensity_thresholds", {}) if "intensity" in self.last else {}
        above = [*limits.values(), np.inf][1:]
        return {n: at for (n, at), end in zip(limits.items(), above, strict=False) if at < end}

    @property
    def outlook(self) -> str:
        return "early" if too_early(self.trend, self.now) else self.trend["direction"]

    @property
    def outlook_in_words(self) -> str:
        return outlook(self.trend, self.now)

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

"""A forecast is a matrix of sample paths. Everything reported is read off it here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Dates, Floats
from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from service.forecasting.summaries import intensities, outlook
from service.forecasting.summaries.intensities import Chances, Thresholds
from service.forecasting.summaries.outlook import Peak, Trend
from service.forecasting.summaries.together import Summaries
from service.forecasting.timeline import Timeline
from service.inference.quantiles import (
    NowcastPoint,
    Range,
    band_levels,
    nowcast_points,
)
from service.inference.results import Band, CurvePoint, Description, Estimate, IndicatorUse
from service.notices import Notice
from service.nowcasting.nowcast import Nowcast, Summed
from service.series import Count, Counts, Kind, Observations, Period, Table, Unit, calendar
from service.series.tags import Tags
from service.surveillance.now import Now


class Usual(TypedDict):
    """For this time of year, from earlier years. A severe season lies above `upper` for weeks."""

    median: float
    upper: float


class ForecastPoint(TypedDict):
    """`lower` and `upper` bound what will be reported, at the forecast's `level`."""

    date: str
    horizon: int
    median: float
    lower: float
    upper: float
    quantiles: dict[str, float]
    threshold_probability: NotRequired[float]
    per_100k: NotRequired[Range]
    usual: NotRequired[Usual]
    probability_above_usual: NotRequired[float]
    intensity: NotRequired[Chances]


class ThresholdChance(TypedDict):
    """The chance that the count exceeds `value` in some period up to `date`."""

    value: float
    date: str
    probability: float


class BareForecast(TypedDict):
    name: str
    model: str
    target: Count
    kind: Kind
    period: Period
    level: float
    points: list[ForecastPoint]
    threshold: NotRequired[ThresholdChance]
    label: NotRequired[str]
    tags: NotRequired[Tags]
    sum_of: NotRequired[int]
    population: NotRequired[float]
    unit: NotRequired[Unit]
    now: NotRequired[Now]
    intensity_thresholds: NotRequired[Thresholds]
    trend: NotRequired[Trend]
    peak: NotRequired[Peak]
    nowcast: NotRequired[list[NowcastPoint]]
    indicators: NotRequired[list[IndicatorUse]]
    warnings: list[Notice]


class ScenarioReply(TypedDict):
    """The fitted model with some levers moved. `difference` is the scenario less the fit."""

    changed: dict[str, float | str]
    acts_after: str
    derived: dict[str, Estimate]
    difference: dict[str, Estimate]
    curve: list[CurvePoint]
    curves: dict[str, list[CurvePoint]]
    forecast: BareForecast


class ForecastReply(BareForecast):
    scenario: NotRequired[ScenarioReply]
    curves: NotRequired[dict[str, list[CurvePoint]]]


@dataclass(frozen=True, repr=False)
class Scenario:
    changed: dict[str, float | str]
    acts_after: np.datetime64
    derived: dict[str, Estimate]
    difference: dict[str, Estimate]
    curve: Band
    curves: dict[str, Band]
    forecast: "Forecast"

    def to_dict(self) -> ScenarioReply:
        return ScenarioReply(
            changed=self.changed,
            acts_after=str(self.acts_after),
            derived=self.derived,
            difference=self.difference,
            curve=self.curve.points(),
            curves={name: band.points() for name, band in self.curves.items()},
            forecast=self.forecast.to_dict(),
        )


@dataclass(frozen=True, repr=False)
class Forecast:
    data: Observations
    model: str
    history: Counts
    settings: ForecastSettings
    timeline: Timeline
    future: Floats
    """Paths × the data's own periods after the last: new counts, at least to the horizon."""
    warnings: list[Notice]
    describe: Callable[[], Description]
    """Of the fit behind the forecast. Most callers never need it, so it is worked out on demand."""
    draw: Callable[[int], Floats]
    """Gives `future` for any number of periods."""
    nowcast: Nowcast | Summed | None = None
    shifts: Floats | None = None
    """Paths × the last periods of `history`: how far late reports, or a scenario, move them."""
    scenario: Scenario | None = None
    sum_of: int = 0
    """Of how many series that are no sums themselves. It is 0 for those."""
    parts: Sequence[str] = ()
    """Of a total that was asked for: the sent series that hold each of its cases once."""
    stale: bool = False
    """Whether the series ends long before its table does."""
    indicators: Sequence[IndicatorUse] = ()

    def __post_init__(self) -> None:
        by, per_head = self.settings.threshold_date, self.settings.threshold_per_100k
        if per_head is not None and self.threshold is None:
            detail = "`threshold_per_100k` needs counts with a `population`. Or set `threshold`."
            raise InputError("invalid_request", detail)
        if by is not None and self.threshold is None:
            raise InputError("invalid_request", "`threshold_date` needs a `threshold`.")
        if by is not None and not self.dates[0] <= np.datetime64(by) <= self.dates[-1]:
            raise InputError(
                "invalid_request",
                f"`threshold_date` {by} lies outside the forecast, {self.dates[0]} to "
                f"{self.dates[-1]}. Change it, or `horizon`.",
            )
        if (self.unit != "count" or self.history.stock) and self.kind != self.history.kind:
            what = f"`{self.target}`" if self.history.stock else f"A {self.unit}"
            detail = f"{what} is not added up, so its `kind` cannot change."
            raise InputError("invalid_request", detail)
        _ = self.peak  # A season that cannot be used is this series' own error.

    @property
    def name(self) -> str:
        return self.data.series.name

    @property
    def label(self) -> str | None:
        return self.data.series.label

    @property
    def title(self) -> str:
        return self.data.series.title

    @property
    def tags(self) -> Tags:
        return self.data.series.tags

    @property
    def population(self) -> float | None:
        return self.data.series.population

    @property
    def unit(self) -> Unit:
        return self.history.unit

    @property
    def threshold(self) -> float | None:
        """The series' own, or else the request's."""
        if (own := self.data.series.threshold) is not None:
            return own
        if (rate := self.settings.threshold_per_100k) is not None and self.per_100k:
            return round(rate / self.per_100k, 6)
        return self.settings.threshold

    @staticmethod
    def summarise_together(forecasts: Sequence["Forecast"], table: Table) -> None:
        """Of the rows of a table that end together."""
        summaries = _summaries(forecasts, table)
        for row, forecast in enumerate(forecasts):
            vars(forecast)["_summarised"] = summaries, row

    @cached_property
    def _summarised(self) -> tuple[Summaries, int]:
        return _summaries([self], self.data.alone()), 0

    @cached_property
    def new(self) -> Floats:
        """Paths × periods: new counts that are still to be reported."""
        return self.timeline.sum(self.future[:, : self.timeline.steps])

    @cached_property
    def trend(self) -> Trend:
        summaries, row = self._summarised
        return summaries.trend(row)

    @cached_property
    def now(self) -> Now:
        summaries, row = self._summarised
        return summaries.standing(row).now | {"stale": self.stale}

    @cached_property
    def intensity_thresholds(self) -> Floats | None:
        """Where low, medium, high and very high begin, for new counts in the forecast's period."""
        summaries, row = self._summarised
        return intensities.for_period(summaries.standing(row).limits, self.history, self.period)

    @cached_property
    def peak(self) -> Peak | None:
        return outlook.peak(self.history, self.future, self.shifts, self.settings)

    @cached_property
    def usual(self) -> Floats | None:
        """Periods × (the usual median, its upper limit, the chance of exceeding that)."""
        summaries, row = self._summarised
        return None if self.kind == "cumulative" else summaries.usual(row)

    @property
    def per_100k(self) -> float | None:
        """What a count is multiplied by to give its rate."""
        return 1e5 / self.population if self.population and self.unit == "count" else None

    @property
    def target(self) -> Count:
        return self.history.count

    @property
    def kind(self) -> Kind:
        return self.settings.kind or self.history.kind

    @property
    def period(self) -> Period:
        return self.timeline.period

    @property
    def dates(self) -> Dates:
        return self.timeline.dates

    @property
    def band_levels(self) -> tuple[float, float, float]:
        """The quantile levels of `median`, `lower` and `upper`."""
        return band_levels(self.settings.level)

    @cached_property
    def fitted(self) -> Band:
        """The fitted curve with its confidence band, in the kind and period of `history`."""
        return self.describe().fitted

    @cached_property
    def paths(self) -> Floats:
        """Paths × periods, in the forecast's kind."""
        shifts = np.zeros((1, 0)) if self.shifts is None else self.shifts
        if self.kind == "cumulative":
            start = self.history.last_total + shifts.sum(axis=1, keepdims=True)
            start = start + self.future[:, : self.timeline.skipped].sum(axis=1, keepdims=True)
            totals: Floats = start + np.cumsum(self.new, axis=1)
            return totals
        if not (inside := self.timeline.inside):
            return self.new
        paths = self.new.copy()
        paths[:, 0] += self.timeline.reported + shifts[:, -inside:].sum(axis=1)
        return paths

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Periods × levels."""
        # Rounding must not take a fractional total below the last one reported.
        floor = self.history.last_total if self.kind == "cumulative" and self.shifts is None else 0
        summaries, row = self._summarised
        return np.maximum(summaries.quantiles(tuple(levels))[row, :], floor)

    def chance_above(self, threshold: float) -> Floats:
        """For each date, the share of paths that have exceeded the threshold by then.

        Beds are full once they reach it, on any day of a week.
        """
        line, stock = self.timeline, self.history.stock
        days = self.future[:, line.skipped : line.steps]
        over = days >= threshold if stock else self.paths > threshold
        chances: Floats = np.logical_or.accumulate(over, axis=1).mean(axis=0)
        return chances[line.ends - line.skipped - 1] if stock else chances

    def to_dict(self) -> ForecastReply:
        levels, keys = _levels(self.settings.level, *self.settings.quantiles)
        rows, dates = self.quantiles(levels).tolist(), calendar.spelled(self.dates)
        points: list[ForecastPoint] = [
            {
                "date": date,
                "horizon": ahead,
                "median": row[0],
                "lower": row[1],
                "upper": row[2],
                "quantiles": dict(zip(keys, row[3:], strict=False)),
            }
            for ahead, date, row in zip(count(1), dates, rows)
        ]
        reply = ForecastReply(
            name=self.name,
            model=self.model,
            target=self.target,
            kind=self.kind,
            period=self.period,
            level=self.settings.level,
            points=points,
            now=self.now,
            trend=self.trend,
            warnings=self.warnings,
        )
        self._add_what_applies(reply)
        if (threshold := self.threshold) is not None:
            chances = self.chance_above(threshold).tolist()
            for point, chance in zip(points, chances, strict=True):
                point["threshold_probability"] = chance
            by = np.datetime64(self.settings.threshold_date or self.dates[-1])
            at = int(np.searchsorted(self.dates, by, side="right")) - 1
            reply["threshold"] = ThresholdChance(
                value=threshold, date=dates[at], probability=chances[at]
            )
        return reply

    def _add_what_applies(self, reply: ForecastReply) -> None:
        points, asked = reply["points"], self.settings
        if self.label:
            reply["label"] = self.label
        if self.tags:
            reply["tags"] = self.tags
        if self.sum_of:
            reply["sum_of"] = self.sum_of
        if self.population:
            reply["population"] = self.population
        if self.unit != "count":
            reply["unit"] = self.unit
        if self.peak:
            reply["peak"] = self.peak
        if self.indicators:
            reply["indicators"] = list(self.indicators)
        if self.scenario:
            reply["scenario"] = self.scenario.to_dict()
        if late := self.nowcast:
            paths = late.paths(asked.seed)
            reply["nowcast"] = nowcast_points(
                late.dates, late.known, paths, asked.level, asked.quantiles
            )
        if factor := self.per_100k:
            for point in points:
                median, lower, upper = (
                    round(factor * v, 4) for v in (point["median"], point["lower"], point["upper"])
                )
                point["per_100k"] = Range(median=median, lower=lower, upper=upper)
        if (limits := self.intensity_thresholds) is not None:
            low, medium, high, very_high = limits.tolist()
            reply["intensity_thresholds"] = Thresholds(
                low=low, medium=medium, high=high, very_high=very_high
            )
            if self.kind != "cumulative":
                each = intensities.chances(self.paths, limits, self.history, self.period)
                for point, own in zip(points, each, strict=True):
                    point["intensity"] = own
        if self.usual is not None:
            for point, (median, upper, chance) in zip(points, self.usual.tolist(), strict=True):
                if not math.isnan(chance):
                    point["usual"] = Usual(median=median, upper=upper)
                    point["probability_above_usual"] = chance


def _summaries(forecasts: Sequence[Forecast], table: Table) -> Summaries:
    return Summaries(
        table,
        forecasts[0].timeline,
        histories=[one.history for one in forecasts],
        paths=[one.paths for one in forecasts],
        futures=[one.future for one in forecasts],
        shifts=[one.shifts for one in forecasts],
        late=[one.nowcast for one in forecasts],
    )


# The series of a request mostly share their levels.
@lru_cache(maxsize=8)
def _levels(band: float, *quantiles: float) -> tuple[tuple[float, ...], list[str]]:
    """Those of the band and then the quantiles, and the keys of the latter."""
    levels = sorted(set(quantiles))
    return (*band_levels(band), *levels), [str(level) for level in levels]

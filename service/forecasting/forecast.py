"""A forecast is a matrix of sample paths. Everything reported is read off it here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Dates, Floats
from service.errors import InputError
from service.forecasting.settings import ForecastSettings
from service.forecasting.timeline import Timeline
from service.inference.results import Band, Description
from service.notices import Notice
from service.series import Count, Counts, Kind, Period


class ForecastPoint(TypedDict):
    """`lower` and `upper` bound what will be reported, at the forecast's `level`."""

    date: str
    horizon: int
    median: float
    lower: float
    upper: float
    quantiles: dict[str, float]
    threshold_probability: NotRequired[float]


class ThresholdChance(TypedDict):
    """The chance that the count exceeds `value` in some period up to `date`."""

    value: float
    date: str
    probability: float


class ForecastReply(TypedDict):
    name: str
    model: str
    target: Count
    kind: Kind
    period: Period
    level: float
    points: list[ForecastPoint]
    threshold: NotRequired[ThresholdChance]
    warnings: list[Notice]


def path_quantiles(paths: Floats, levels: Sequence[float]) -> Floats:
    """Columns × levels. Each is the value of one path, so whole counts stay whole."""
    ranks = np.rint(np.asarray(levels) * (len(paths) - 1)).astype(np.int64)
    return np.round(np.sort(paths.T, axis=1)[:, ranks], 6)


@dataclass(frozen=True, repr=False)
class Forecast:
    name: str
    model: str
    history: Counts
    settings: ForecastSettings
    timeline: Timeline
    new: Floats
    """Paths × periods: new counts that are still to be reported."""
    warnings: list[Notice]
    describe: Callable[[], Description]
    """Of the fit behind the forecast. Most callers never need it, so it is worked out on demand."""

    def __post_init__(self) -> None:
        by = self.settings.threshold_date
        if by is not None and self.settings.threshold is None:
            raise InputError("invalid_request", "`threshold_date` needs a `threshold`.")
        if by is not None and not self.dates[0] <= np.datetime64(by) <= self.dates[-1]:
            raise InputError(
                "invalid_request",
                f"`threshold_date` {by} lies outside the forecast, {self.dates[0]} to "
                f"{self.dates[-1]}. Change it, or `horizon`.",
            )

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
        tail = (1 - self.settings.level) / 2
        return 0.5, tail, 1 - tail

    @cached_property
    def fitted(self) -> Band:
        """The fitted curve with its confidence band, in the kind and period of `history`."""
        return self.describe().fitted

    @cached_property
    def paths(self) -> Floats:
        """Paths × periods, in the forecast's kind."""
        if self.kind == "cumulative":
            return self.history.last_total + np.cumsum(self.new, axis=1)
        paths = self.new.copy()
        paths[:, 0] += self.timeline.reported
        return paths

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Periods × levels."""
        # Rounding must not take a fractional total below the last one reported.
        floor = self.history.last_total if self.kind == "cumulative" else 0
        return np.maximum(path_quantiles(self.paths, levels), floor)

    def chance_above(self, threshold: float) -> Floats:
        """For each date, the share of paths that have exceeded the threshold by then."""
        chances: Floats = np.logical_or.accumulate(self.paths > threshold, axis=1).mean(axis=0)
        return chances

    def to_dict(self) -> ForecastReply:
        levels = sorted(set(self.settings.quantiles))
        keys = [str(level) for level in levels]
        rows = self.quantiles([*self.band_levels, *levels]).tolist()
        dates = np.datetime_as_string(self.dates).tolist()
        points = [
            ForecastPoint(
                date=date,
                horizon=ahead,
                median=row[0],
                lower=row[1],
                upper=row[2],
                quantiles=dict(zip(keys, row[3:], strict=True)),
            )
            for ahead, (date, row) in enumerate(zip(dates, rows, strict=True), start=1)
        ]
        reply = ForecastReply(
            name=self.name,
            model=self.model,
            target=self.target,
            kind=self.kind,
            period=self.period,
            level=self.settings.level,
            points=points,
            warnings=self.warnings,
        )
        if (threshold := self.settings.threshold) is not None:
            chances = self.chance_above(threshold).tolist()
            for point, chance in zip(points, chances, strict=True):
                point["threshold_probability"] = chance
            by = np.datetime64(self.settings.threshold_date or self.dates[-1])
            at = int(np.searchsorted(self.dates, by, side="right")) - 1
            reply["threshold"] = ThresholdChance(
                value=threshold, date=dates[at], probability=chances[at]
            )
        return reply

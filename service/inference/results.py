"""What a fit reports, in the shape of its JSON."""

from dataclasses import dataclass, field
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Dates, Floats
from service.notices import Notice

Value = float | str | None
"""A number, an ISO date, or null for "never", "unbounded" and "no estimate"."""


class Interval(TypedDict):
    lower: Value
    upper: Value
    method: str


class Estimate(TypedDict):
    """A number or date with its interval. Null stands for "never", "unbounded" or "unknown"."""

    estimate: Value
    lower: Value
    upper: Value
    unit: NotRequired[str]
    fixed: NotRequired[bool]
    paper_interval: NotRequired[Interval]
    note: NotRequired[str]


class Goodness(TypedDict):
    """How well the curve fits, and whether the estimates can be trusted."""

    r_squared: float | None
    converged: bool
    verdict: str
    at_bound: NotRequired[list[str]]
    not_identified: NotRequired[list[str]]
    root_sum_squares: NotRequired[float | None]
    degrees_of_freedom: NotRequired[int]
    chi_square: NotRequired[float | None]
    correlation: NotRequired[float | None]
    log_likelihood: NotRequired[float | None]
    aicc: NotRequired[float | None]
    dispersion: NotRequired[float | None]


class IndicatorUse(TypedDict):
    """`weight` is the share of past squared errors that it took away, and 0 if it was not used.

    `lead_days` is how long its changes have come before the target's.
    """

    name: str
    weight: float
    lead_days: NotRequired[int]


class Matrix(TypedDict):
    names: list[str]
    matrix: list[list[float | None]]


class CurvePoint(TypedDict):
    date: str
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Band:
    """A curve with its confidence band."""

    dates: Dates
    estimate: Floats
    lower: Floats
    upper: Floats

    def until(self, date: np.datetime64) -> "Band":
        kept = self.dates <= date
        return Band(self.dates[kept], self.estimate[kept], self.lower[kept], self.upper[kept])

    def points(self) -> list[CurvePoint]:
        columns = [finite_or_none(c) for c in (self.estimate, self.lower, self.upper)]
        return [
            CurvePoint(date=date, estimate=estimate, lower=lower, upper=upper)
            for date, estimate, lower, upper in zip(
                np.datetime_as_string(self.dates).tolist(), *columns, strict=True
            )
        ]


@dataclass(frozen=True)
class Description:
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    goodness: Goodness
    fitted: Band
    """On dates of the target's calendar, in the input's kind."""
    curves: dict[str, Band] = field(default_factory=dict)
    covariance: Matrix | None = None
    correlation: Matrix | None = None
    method: list[str] = field(default_factory=list)
    """What was done, in plain sentences."""
    notices: list[Notice] = field(default_factory=list)


def finite_or_none(values: Floats) -> list[float | None]:
    return [v if ok else None for v, ok in zip(values.tolist(), np.isfinite(values), strict=True)]


def number_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def r_squared(observed: Floats, fitted: Floats) -> float | None:
    """The share of variance explained; undefined for constant data."""
    spread = float(np.sum((observed - observed.mean()) ** 2))
    return 1 - float(np.sum((observed - fitted) ** 2)) / spread if spread > 0 else None

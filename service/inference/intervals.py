"""Intervals read off draws. In every array here, row 0 is the estimate and the rest are draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from service.arrays import DAY, Floats
from service.inference.results import (
    Estimate,
    Interval,
    Matrix,
    Value,
    finite_or_none,
    number_or_none,
)

DATE = "date"
"""The unit of a quantity that is computed in days from the first date, and reported as a date."""

_FARTHEST_DAY = 36_525


@dataclass(frozen=True)
class Quantity:
    """A column of values, with infinity or NaN for "never" and "unbounded"."""

    values: Floats
    unit: str = ""


def bounds(values: Floats, level: float) -> Floats:
    """Estimate, lower and upper bound of each column. The bounds always enclose the estimate."""
    values = np.where(np.isnan(values), np.inf, values)
    ordered = np.sort(values[1:], axis=0)
    # Of n draws, the k-th smallest has k/(n + 1) of the distribution below it, on average.
    rank = max(round((1 - level) / 2 * (len(ordered) + 1)), 1)
    rank = min(rank, (len(ordered) + 1) // 2)
    estimate = values[0]
    return np.array(
        [estimate, np.minimum(ordered[rank - 1], estimate), np.maximum(ordered[-rank], estimate)]
    )


def summarise(quantity: Quantity, level: float, origin: np.datetime64) -> Estimate:
    estimate, lower, upper = (
        _value(v, quantity.unit, origin) for v in bounds(quantity.values, level)[:, 0]
    )
    summary = Estimate(estimate=estimate, lower=lower, upper=upper)
    if quantity.unit:
        summary["unit"] = quantity.unit
    return summary


def delta_interval(
    quantity: Quantity, level: float, origin: np.datetime64, step: float
) -> Interval:
    """Here the rows after the first lie `step` standard errors along independent directions."""
    estimate = quantity.values[0, 0]
    reach = ndtri((1 + level) / 2) * np.linalg.norm(quantity.values[1:] - estimate) / step
    return Interval(
        lower=_value(estimate - reach, quantity.unit, origin),
        upper=_value(estimate + reach, quantity.unit, origin),
        method="The paper's: from the curvature of χ², as if totals had independent errors.",
    )


def matrices(draws: dict[str, Floats]) -> tuple[Matrix, Matrix]:
    """The covariance and the correlation of the draws."""
    table = np.concatenate(list(draws.values()), axis=1)
    covariance = np.atleast_2d(np.cov(table - table[0], rowvar=False))
    spread = np.sqrt(np.diag(covariance))
    correlation = np.clip(covariance / np.outer(spread, spread), -1, 1)
    np.fill_diagonal(correlation, 1)
    return (
        Matrix(names=list(draws), matrix=[finite_or_none(row) for row in covariance]),
        Matrix(names=list(draws), matrix=[finite_or_none(row) for row in correlation]),
    )


def _value(value: float, unit: str, origin: np.datetime64) -> Value:
    if unit == DATE:
        return str(origin + int(np.floor(value)) * DAY) if abs(value) < _FARTHEST_DAY else None
    return number_or_none(value)

"""One unit of a backtest: fit one model at one origin, and score its forecast."""

from collections.abc import Sequence

import numpy as np
from typing_extensions import TypedDict

from service.errors import EpicurveError, InputError
from service.forecasting import scores
from service.forecasting.backtest.planning import Plan, Unit
from service.forecasting.batch import ErrorDetail, error_detail
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast, path_quantiles
from service.inference.results import Estimate


class ScoredPoint(TypedDict):
    """New counts in the period up to `date`, or since the last report if that is longer ago."""

    date: str
    horizon: int
    observed: float
    median: float
    lower: float
    upper: float
    wis: float
    within_50: bool
    within_95: bool


class Scores(TypedDict):
    """Means over the scored points; null where there are none."""

    wis: float | None
    mae: float | None
    coverage_50: float | None
    coverage_95: float | None


class OriginResult(Scores):
    """One model, fitted to the data up to `origin`. With an `error`, it gave no forecast."""

    origin: str
    model: str
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    points: list[ScoredPoint]
    error: ErrorDetail | None


def run_unit(plan: Plan, unit: Unit) -> OriginResult:
    """The result is plain JSON. A model's refusal is part of it, not an exception."""
    try:
        forecast = _forecast(plan, unit)
        described = forecast.describe()
    except EpicurveError as error:
        return {**_result(unit, {}, {}, []), "error": error_detail(error)}
    return _result(unit, described.parameters, described.derived, _score(plan, unit, forecast))


def _result(
    unit: Unit,
    parameters: dict[str, Estimate],
    derived: dict[str, Estimate],
    points: list[ScoredPoint],
) -> OriginResult:
    return OriginResult(
        origin=unit.origin,
        model=unit.model,
        **mean_scores(points),
        parameters=parameters,
        derived=derived,
        points=points,
        error=None,
    )


def mean_scores(points: Sequence[ScoredPoint]) -> Scores:
    if not points:
        return Scores(wis=None, mae=None, coverage_50=None, coverage_95=None)
    rows = [
        (p["wis"], abs(p["median"] - p["observed"]), p["within_50"], p["within_95"]) for p in points
    ]
    wis, mae, half, most = np.mean(rows, axis=0).tolist()
    return Scores(wis=wis, mae=mae, coverage_50=half, coverage_95=most)


def _forecast(plan: Plan, unit: Unit) -> Forecast:
    task = plan.tasks[unit.model]
    past = task.observe(plan.data.series.between(end=np.datetime64(unit.origin)))
    if past.target.period != plan.data.target.period:
        raise InputError(
            "period_unavailable",
            f"Up to {unit.origin} the reports come once a {past.target.period}, unlike the later "
            "ones. Pick later `origins`.",
        )
    return Fit.estimate(task, past, plan.forecast.seed).forecast(plan.forecast)


def _score(plan: Plan, unit: Unit, forecast: Forecast) -> list[ScoredPoint]:
    first, last, observed = plan.truth.after(np.datetime64(unit.origin), forecast.timeline.ends)
    # Days of a week that were in before the origin count on both sides.
    observed = observed + np.where(first == 0, forecast.timeline.reported, 0)
    running = np.cumsum(np.pad(forecast.paths, ((0, 0), (1, 0))), axis=1)
    paths = running[:, last + 1] - running[:, first]
    quantiles = path_quantiles(paths, scores.HUB_LEVELS)
    shown = path_quantiles(paths, forecast.band_levels).tolist()
    wis = scores.wis(observed, quantiles)
    half, most = (scores.covered(observed, quantiles, coverage) for coverage in (0.5, 0.95))
    return [
        ScoredPoint(
            date=str(forecast.dates[last[at]]),
            horizon=int(last[at]) + 1,
            observed=round(float(observed[at]), 6),
            median=median,
            lower=lower,
            upper=upper,
            wis=float(wis[at]),
            within_50=bool(half[at]),
            within_95=bool(most[at]),
        )
        for at, (median, lower, upper) in enumerate(shown)
    ]

"""The units of a backtest: fit a model at one origin, and score its forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
from typing_extensions import TypedDict

from service.arrays import DAY
from service.errors import EpicurveError, InputError
from service.forecasting import scores
from service.forecasting.backtest.planning import Place, Plan, Unit
from service.forecasting.backtest.truth import Truth
from service.forecasting.batch import Member, observe_one, share
from service.forecasting.forecast import Forecast
from service.forecasting.settings import REFERENCE
from service.forecasting.task import Task
from service.inference.quantiles import path_quantiles
from service.inference.results import Estimate
from service.nowcasting.completion import complete
from service.nowcasting.settings import LateSettings
from service.series import Series
from service.series.failures import ErrorDetail, Failure, error_detail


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
    """One model, fitted to the data up to `origin`. With an `error`, it gave no forecast.

    `parameters` and `derived` are empty when several places are tested.
    """

    name: str
    origin: str
    model: str
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    points: list[ScoredPoint]
    error: ErrorDetail | None


def run_units(plan: Plan, units: Iterable[Unit]) -> Iterator[list[OriginResult | None]]:
    """For each unit, a result for each readable place, or None if it had not reported then.

    Results are plain JSON. A model's refusal is part of them, not an exception.
    """
    for origin, alike in groupby(units, key=lambda unit: unit.origin):
        day = np.datetime64(origin)
        present = [place for place in plan.good if day in place.truth.report_dates]
        known = complete([_known(place.sent, day, plan) for place in present], _as_of(plan, day))
        seen = [observe_one(plan.tasks[REFERENCE], one, end=day) for one in known]
        for unit in alike:
            task = plan.tasks[unit.model]
            members = share(
                task, [_checked(task, m, p) for m, p in zip(seen, present, strict=True)]
            )
            found = {id(p): _run(plan, unit, p, m) for m, p in zip(members, present, strict=True)}
            yield [found.get(id(place)) for place in plan.good]


def _as_of(plan: Plan, origin: np.datetime64) -> LateSettings:
    return plan.late.model_copy(update={"as_of": (origin + plan.lag).item()})


def _known(series: Series, origin: np.datetime64, plan: Plan) -> Series:
    """`complete` hides later reports. Before the first version there is only that to go by."""
    if series.revisions and (first := series.revisions.days.min()) > origin + plan.lag:
        series = series.as_of(first).replace(revisions=None)
    return series if series.revisions else series.between(end=origin).replace(incomplete=0)


def _checked(task: Task, member: Member | Failure, place: Place) -> Member | Failure:
    if isinstance(member, Failure):
        return member
    counts = member.data.target
    try:
        task.check(member.data)
        if counts.period != place.truth.counts.period:
            raise InputError(
                "period_unavailable",
                f"Up to {counts.dates[-1]} the reports come once a {counts.period}, unlike the "
                "later ones. Pick later `origins`.",
            )
    except EpicurveError as error:
        return Failure(place.sent.name, error)
    return member


def _run(plan: Plan, unit: Unit, place: Place, member: Member | Failure) -> OriginResult:
    result = OriginResult(
        name=place.sent.name,
        origin=unit.origin,
        model=unit.model,
        **mean_scores([]),
        parameters={},
        derived={},
        points=[],
        error=None,
    )
    if isinstance(member, Failure):
        return {**result, "error": error_detail(member.error)}
    try:
        forecast = member.fit(plan.tasks[unit.model], plan.forecast.seed).forecast(plan.forecast)
        # Describing a fit takes as long as making it, and nobody reads thousands of them.
        if len(plan.places) == 1:
            described = forecast.describe()
            result["parameters"], result["derived"] = described.parameters, described.derived
        if abs(forecast.history.dates[-1] - np.datetime64(unit.origin)) > 3 * DAY * (
            forecast.history.period != "day"
        ):
            raise InputError("no_reports", f"Nothing of {unit.origin} had been reported yet.")
    except EpicurveError as error:
        return {**result, "error": error_detail(error)}
    points = _score(place.truth, unit, forecast)
    return {**result, **mean_scores(points), "points": points}


def mean_scores(points: Sequence[ScoredPoint]) -> Scores:
    if not points:
        return Scores(wis=None, mae=None, coverage_50=None, coverage_95=None)
    rows = [
        (p["wis"], abs(p["median"] - p["observed"]), p["within_50"], p["within_95"]) for p in points
    ]
    wis, mae, half, most = np.mean(rows, axis=0).tolist()
    return Scores(wis=wis, mae=mae, coverage_50=half, coverage_95=most)


def _score(truth: Truth, unit: Unit, forecast: Forecast) -> list[ScoredPoint]:
    first, last, observed = truth.after(np.datetime64(unit.origin), forecast.timeline.ends)
    # Days of a week that were in before the origin count on both sides.
    reported = np.where(first == 0, forecast.timeline.reported, 0)
    observed, paths = observed + reported, forecast.new[:, last] + reported
    for at in np.flatnonzero(first < last):
        paths[:, at] += forecast.new[:, first[at] : last[at]].sum(axis=1)
    found = path_quantiles(paths, [*forecast.band_levels, *scores.HUB_LEVELS])
    shown, quantiles = found[:, :3].tolist(), found[:, 3:]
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

"""The units of a backtest: fit a model at one origin, and score its forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from typing_extensions import TypedDict

from service.arrays import DAY
from service.errors import EpicurveError, InputError
from service.forecasting import scores
from service.forecasting.backtest.planning import Place, Plan, Unit
from service.forecasting.backtest.truth import Truth
from service.forecasting.batch import Pipeline
from service.forecasting.forecast import Forecast
from service.forecasting.settings import REFERENCE
from service.inference.quantiles import path_quantiles
from service.inference.results import Estimate
from service.series import Series
from service.series.failures import ErrorDetail, Failure, error_detail
from service.series.sums.families import families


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
    """For each unit, a result for each of `Plan.scored`, or None if it had not reported then.

    Results are plain JSON. A model's refusal is part of them, not an exception.
    """
    places = plan.scored
    totals = {place.sent.name: at for at, place in enumerate(places) if at >= len(plan.good)}
    for origin, alike in groupby(units, key=lambda unit: unit.origin):
        day = np.datetime64(origin)
        # A part that is silent on the day still belongs to its sums.
        begun = [at for at, place in enumerate(plan.good) if place.truth.report_dates[0] <= day]
        known = [_known(places[at].sent, day, plan) for at in begun]
        reference = _pipeline(plan, REFERENCE, day)
        prepared = [reference.prepare(one) for one in families(known, plan.sums)]
        for unit in alike:
            found: list[OriginResult | None] = [None] * len(places)
            pipeline = _pipeline(plan, unit.model, day)
            for family in prepared:
                for slot, result in pipeline.run_prepared(family):
                    at = begun[slot.at] if slot.section == "series" else totals.get(result.name)
                    if at is not None and day in places[at].truth.report_dates:
                        found[at] = _run(plan, unit, places[at], result)
            yield found


def _pipeline(plan: Plan, model: str, origin: np.datetime64) -> Pipeline:
    task, today = plan.tasks[model], origin + plan.lag
    cut = task.settings.model_copy(update={"end": origin.item(), "incomplete": 0})
    late = plan.late.model_copy(update={"as_of": today.item()})
    return Pipeline(
        replace(task, settings=cut), plan.forecast, late, today, np.datetime64("NaT", "D")
    )


def _known(series: Series, origin: np.datetime64, plan: Plan) -> Series:
    """The pipeline hides later reports. Before the first version there is only that to go by."""
    if series.revisions and (first := series.revisions.days.min()) > origin + plan.lag:
        series = series.as_of(first).replace(revisions=None)
    return series if series.revisions else series.between(end=origin).replace(incomplete=0)


def _run(plan: Plan, unit: Unit, place: Place, forecast: Forecast | Failure) -> OriginResult:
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
    if isinstance(forecast, Failure):
        return {**result, "error": error_detail(forecast.error)}
    try:
        if (counts := forecast.history).period != place.truth.counts.period:
            raise InputError(
                "period_unavailable",
                f"Up to {counts.dates[-1]} the reports come once a {counts.period}, unlike the "
                "later ones. Pick later `origins`.",
            )
        # Describing a fit takes as long as making it, and nobody reads thousands of them.
        if len(plan.places) == 1:
            described = forecast.describe()
            result["parameters"], result["derived"] = described.parameters, described.derived
        over = np.append(counts.dates, counts.future_dates(forecast.timeline.awaited))[-1]
        if abs(over - np.datetime64(unit.origin)) > 3 * DAY * (counts.period != "day"):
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
    line = forecast.timeline
    first, last, observed = truth.after(np.datetime64(unit.origin), line.ends - line.awaited)
    # Days of a week that were in before the origin count on both sides.
    reported = np.where(first == 0, line.reported, 0)
    # Those that were still awaited count on neither.
    unsent = forecast.future[:, line.skipped : line.awaited].sum(axis=1, keepdims=True)
    observed = observed + reported
    paths = forecast.new[:, last] + reported - unsent * (first == 0) * (not line.stock)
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

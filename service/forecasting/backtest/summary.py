"""The results of a backtest's units, summed up into a ranking."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import NotRequired

from typing_extensions import TypedDict

from service.forecasting.backtest.planning import Place, Plan, Unit
from service.forecasting.backtest.running import OriginResult, Scores, mean_scores
from service.forecasting.settings import REFERENCE
from service.notices import Notice, notice
from service.series import Count, Period
from service.series.failures import Failure, FailureReply
from service.series.tags import Tags


class ModelScore(Scores):
    """`relative_wis` is over the baseline's on the same forecasts; `failed` counts origins."""

    model: str
    relative_wis: float | None
    failed: int


class SeriesScores(TypedDict):
    name: str
    tags: NotRequired[Tags]
    sum_of: NotRequired[int]
    scores: list[ModelScore]
    warnings: list[Notice]


Runs = dict[str, list[OriginResult]]


class BacktestReply(TypedDict):
    """Scores are of new counts per `period`, best first. `scores` pools the series, but no sums."""

    name: str
    target: Count
    period: Period
    horizon: int
    scores: list[ModelScore]
    by_series: list[SeriesScores | FailureReply]
    totals: NotRequired[list[SeriesScores | FailureReply]]
    origins: list[OriginResult]
    warnings: list[Notice]


def summarise(plan: Plan, results: Iterable[list[OriginResult | None]]) -> BacktestReply:
    """`results` are those of the plan's units, in their order."""
    by_unit = dict(zip(plan.units, results, strict=True))

    def runs_of(places: Sequence[int]) -> Runs:
        return {
            model: [
                result
                for origin in plan.origins
                for at in places
                if (result := by_unit[Unit(model, origin)][at])
            ]
            for model in plan.tasks
        }

    def scores_of(place: Place | Failure) -> SeriesScores | FailureReply:
        if isinstance(place, Failure):
            return place.to_dict()
        ranked = _ranked(plan, runs_of([next(numbers)]))
        own = SeriesScores(name=place.sent.name, scores=ranked, warnings=place.warnings)
        if place.sent.tags:
            own["tags"] = place.sent.tags
        if place.sum_of:
            own["sum_of"] = place.sum_of
        return own

    numbers, runs = count(), runs_of([at for at, one in enumerate(plan.good) if not one.sum_of])
    scores, by_series = _ranked(plan, runs), [*map(scores_of, plan.places)]
    failures = [n for score in scores for n in _failures(score["model"], runs[score["model"]])]
    if unusable := [place for place in plan.places if isinstance(place, Failure)]:
        message = f"{len(unusable)} series could not be tested. The first: {unusable[0].error}"
        failures.append(notice("series_failed", message))
    reply = BacktestReply(
        name=plan.good[0].sent.name if len(plan.places) == 1 else "",
        target=plan.target,
        period=plan.period,
        horizon=plan.horizon,
        scores=scores,
        by_series=by_series,
        origins=[
            r for unit, some in by_unit.items() if unit.model in plan.listed for r in some if r
        ],
        warnings=[*plan.warnings, *failures],
    )
    if plan.totals:
        reply["totals"] = [*map(scores_of, plan.totals)]
    return reply


def _ranked(plan: Plan, runs: Runs) -> list[ModelScore]:
    worst = [max(map(_total_wis, alike)) for alike in zip(*runs.values(), strict=True)]
    ranked = sorted(plan.listed, key=lambda model: _rank(runs[model], worst))
    return [_score(model, runs[model], runs[REFERENCE]) for model in ranked]


def _total_wis(result: OriginResult) -> float:
    return sum(point["wis"] for point in result["points"])


def _rank(run: list[OriginResult], worst: list[float]) -> tuple[bool, float, int]:
    """A failed origin costs the worst score that any model got there, so failing never pays."""
    failed = [result["error"] is not None for result in run]
    total = sum(worst[at] if failed[at] else _total_wis(result) for at, result in enumerate(run))
    return all(failed), total, sum(failed)


def _score(model: str, run: list[OriginResult], reference: list[OriginResult]) -> ModelScore:
    pairs = [pair for pair in zip(run, reference, strict=True) if all(r["points"] for r in pair)]
    own, theirs = (sum(_total_wis(pair[side]) for pair in pairs) for side in (0, 1))
    # Against a perfect baseline, only another perfect forecast has a ratio.
    relative = own / theirs if theirs else 1.0 if pairs and not own else None
    return ModelScore(
        model=model,
        **mean_scores([point for result in run for point in result["points"]]),
        relative_wis=relative,
        failed=sum(result["error"] is not None for result in run),
    )


def _failures(model: str, run: list[OriginResult]) -> list[Notice]:
    if not (failed := [(result["origin"], error) for result in run if (error := result["error"])]):
        return []
    origin, cause = failed[-1]
    message = (
        f"{model} gave no forecast at {len(failed)} of {len(run)} origins. Its scores leave them "
        "out, and its rank charges each with the worst score that any model got there. On "
        f"{origin}: {cause['message']}"
    )
    return [notice("failed_origins", message)]

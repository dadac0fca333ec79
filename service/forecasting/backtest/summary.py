"""The results of a backtest's units, summed up into a ranking."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from service.forecasting.backtest.planning import Plan
from service.forecasting.backtest.running import OriginResult, Scores, mean_scores
from service.forecasting.settings import REFERENCE
from service.notices import Notice, notice
from service.series import Count, Period


class ModelScore(Scores):
    """`relative_wis` is over the baseline's on the same forecasts; `failed` counts origins."""

    model: str
    relative_wis: float | None
    failed: int


class BacktestReply(TypedDict):
    """Scores are of new counts per `period`, best first."""

    name: str
    target: Count
    period: Period
    horizon: int
    scores: list[ModelScore]
    origins: list[OriginResult]
    warnings: list[Notice]


def summarise(plan: Plan, results: Iterable[OriginResult]) -> BacktestReply:
    """`results` holds one result for each of the plan's units, in any order."""
    by_unit = {(result["model"], result["origin"]): result for result in results}
    runs = {model: [by_unit[model, origin] for origin in plan.origins] for model in plan.tasks}
    worst = [max(map(_total_wis, at_origin)) for at_origin in zip(*runs.values(), strict=True)]
    ranked = sorted(plan.listed, key=lambda model: _rank(runs[model], worst))
    return BacktestReply(
        name=plan.data.series.name,
        target=plan.data.target.count,
        period=plan.period,
        horizon=plan.horizon,
        scores=[_score(model, runs[model], runs[REFERENCE]) for model in ranked],
        origins=[by_unit[unit] for unit in plan.units if unit.model in plan.listed],
        warnings=[*plan.warnings, *(n for model in ranked for n in _failures(model, runs[model]))],
    )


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

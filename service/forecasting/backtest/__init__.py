"""Refit models at past origins with only what was known then, and score their forecasts.

`backtest` does it all. Jobs take the steps apart: `plan` (cheap, and the same every time), then
`run_unit` for each of the plan's `units`, anywhere and in any order, then `summarise`.
"""

from collections.abc import Callable

from service.forecasting.backtest.planning import BacktestSettings, Plan, Unit, plan
from service.forecasting.backtest.running import OriginResult, run_unit
from service.forecasting.backtest.summary import BacktestReply, ModelScore, summarise
from service.series import Series

__all__ = [
    "BacktestReply",
    "BacktestSettings",
    "ModelScore",
    "OriginResult",
    "Plan",
    "Unit",
    "backtest",
    "plan",
    "run_unit",
    "summarise",
]


def backtest(
    series: Series,
    settings: BacktestSettings,
    progress: Callable[[int, int], object] | None = None,
) -> BacktestReply:
    """`progress` is told the number of fits done, and of fits in all, after each."""
    planned = plan(series, settings)
    results = []
    for unit in planned.units:
        results.append(run_unit(planned, unit))
        if progress:
            progress(len(results), len(planned.units))
    return summarise(planned, results)

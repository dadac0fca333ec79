"""Refit models at past origins with only what was known then, and score their forecasts.

There are three steps: `plan` (cheap, and the same every time), then
`run_units` on the plan's `units`, in as many parts as wanted, then `summarise`.
"""

from service.forecasting.backtest.planning import Plan, Unit, plan
from service.forecasting.backtest.running import OriginResult, run_units
from service.forecasting.backtest.summary import BacktestReply, ModelScore, summarise

__all__ = [
    "BacktestReply",
    "ModelScore",
    "OriginResult",
    "Plan",
    "Unit",
    "plan",
    "run_units",
    "summarise",
]

"""Rank models by how well they would have forecast the places' own past."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from service import pacing
from service.forecasting.backtest import (
    BacktestReply,
    OriginResult,
    Plan,
    Unit,
    plan,
    run_units,
    summarise,
)
from service.formats.inputs.result import Reading
from service.formats.outputs import plots, tables
from service.formats.outputs.output import Output
from service.operations import sizing
from service.operations.base import (
    Divisible,
    Operation,
    Progress,
    Split,
    chunks,
    unwatched,
    write_plain,
)
from service.operations.requests import BacktestRequest

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture


@dataclass
class Backtest(Divisible):
    request: BacktestRequest
    plan: Plan
    _reply: BacktestReply | None = None

    @property
    def total(self) -> int:
        return len(self.plan.units)

    def weigh(self) -> float:
        # Each scored point is a dict in memory, several times the size of its nine values.
        sizing.check_output(20 * self.total * len(self.plan.scored) * self.plan.horizon)
        extents = sizing.extents(self.batch, self.request)
        each = sum(e.work(task.model) for task in self.plan.tasks.values() for e in extents)
        return len(self.plan.origins) * each

    def reply(self, progress: Progress = unwatched) -> BacktestReply:
        pacing.need("output", self.total * len(self.plan.scored) * (1200 + 700 * self.plan.horizon))
        self._reply = self._reply or summarise(
            self.plan, _run(self.plan, self.plan.units, progress)
        )
        return self._reply

    def write(self, progress: Progress = unwatched) -> Output:
        reply = self.reply(progress)
        return write_plain(self, self.request, reply, partial(tables.score_rows, reply["scores"]))

    def picture(self, log_scale: bool = False) -> "Picture":
        return plots.of_backtest(self.reply(), log_scale)

    def split(self) -> Split:
        steps = [(partial(_run, units=c), len(c)) for c in chunks(self.plan.units, self.weigh())]
        return Split([*steps], self._join, common=(self.plan,))

    def _join(self, parts: list[list[list[OriginResult | None]]]) -> Output:
        self._reply = summarise(self.plan, (result for part in parts for result in part))
        return self.write()


def _run(
    plan: Plan, units: Sequence[Unit], progress: Progress = unwatched
) -> list[list[OriginResult | None]]:
    results = []
    for result in run_units(plan, units):
        results.append(result)
        progress(len(results), len(units))
    return results


def _backtest(found: Reading, request: BacktestRequest) -> Backtest:
    return Backtest(found.series, request, plan(found.series, request))


backtest = Operation("backtest", BacktestRequest, _backtest)

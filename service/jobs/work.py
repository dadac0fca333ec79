"""A batch forecast or a backtest, checked and ready: to be done at once, or in steps as a job."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

import orjson
from pydantic import BaseModel, Field

from service.forecasting import backtest
from service.forecasting.batch import Failure, Member, forecast_batch, forecast_member, gather
from service.forecasting.settings import DataSettings, ForecastSettings
from service.forecasting.task import Task
from service.formats import writing
from service.jobs import sizing
from service.series import Series
from service.storage.jobs import JobType, Result

T = TypeVar("T")
SettingsT = TypeVar("SettingsT", bound=BaseModel)

WARNINGS_HEADER = "Epicurve-Warnings"
_HEADER_BYTES = 3000  # nginx allows 4 kB for all of a reply's headers.
_STEP_WORK = 250
_MOST_STEPS = 200


class ModelSettings(ForecastSettings, DataSettings):
    """How to fit a model, and what to forecast from it."""

    options: dict[str, Any] | None = Field(
        None, description="The model's own options, as GET /models lists them."
    )

    def task(self, model: str) -> Task:
        return Task.of(model, self.options, part(DataSettings, self))


class BatchSettings(writing.WriteSettings, ModelSettings):
    model: str = Field("auto", description="A name from GET /models.")


@dataclass(frozen=True)
class Split:
    """Steps that can run anywhere, each with its share of the progress, and what joins them."""

    steps: list[tuple[Callable[[], Any], int]]
    join: Callable[[list[Any]], Result]


class ForecastWork:
    type: ClassVar[JobType] = "forecast"

    def __init__(self, settings: BatchSettings, batch: list[Series | Failure]) -> None:
        self.settings, self.batch = settings, batch
        self.total = len(batch)
        self._task = settings.task(settings.model)
        self._writing = part(writing.WriteSettings, settings)
        self._asked = writing.adjust(part(ForecastSettings, settings), self._writing)
        extents = sizing.extents(batch, self._asked)
        self.amount = sum(extent.work(self._task.model) for extent in extents)
        wide = {"samples": settings.samples, "hubverse": 23}
        columns = 5 + wide.get(settings.format, len(settings.quantiles))
        sizing.check_output(columns * sum(extent.horizon for extent in extents))

    def run(self, *, alone: bool = False, single: bool = False) -> Result:
        """With `alone`, the failure of the only series is raised; `single` is as for `write`."""
        results: Any = forecast_batch(self._task, self.batch, self._asked)
        if alone and isinstance((results := list(results))[0], Failure):
            raise results[0].error
        return as_result(writing.write(results, self._writing, single=single))

    def split(self) -> Split:
        members = gather(self._task, self.batch)
        chunks = _chunks(members, self.amount) if self._writing.splittable else [members]
        write = partial(_write_members, self._task, self._asked, self._writing)
        steps = [(partial(write, chunk), len(chunk)) for chunk in chunks]
        return Split([*steps], partial(_join_parts, self._writing))


class BacktestWork:
    type: ClassVar[JobType] = "backtest"

    def __init__(self, settings: backtest.BacktestSettings, series: Series) -> None:
        self.settings = settings
        self.batch: list[Series | Failure] = [series]
        self._plan = plan = backtest.plan(series, settings)
        self.total = len(plan.units)
        extent = sizing.Extent(series, settings)
        self.amount = len(plan.origins) * sum(extent.work(t.model) for t in plan.tasks.values())
        # Each scored point is a dict in memory, several times the size of its nine values.
        sizing.check_output(20 * self.total * plan.horizon)

    def run(self) -> Result:
        return _summarise(self._plan, [_run_units(self._plan, self._plan.units)])

    def split(self) -> Split:
        chunks = _chunks(self._plan.units, self.amount)
        steps = [(partial(_run_units, self._plan, chunk), len(chunk)) for chunk in chunks]
        return Split([*steps], partial(_summarise, self._plan))


Work = ForecastWork | BacktestWork


def part(kind: type[SettingsT], whole: BaseModel) -> SettingsT:
    """One group of a request's settings, which still knows which of them were given."""
    return kind(**whole.model_dump(include=set(kind.model_fields), exclude_unset=True))


def as_result(output: writing.Output) -> Result:
    headers = {"Content-Type": output.media_type}
    if output.media_type != writing.MEDIA_TYPES["json"]:
        headers["Content-Disposition"] = f'inline; filename="forecast.{output.extension}"'
    if output.warnings:
        headers[WARNINGS_HEADER] = _warnings_header(output)
    return Result(output.body, headers)


def _warnings_header(output: writing.Output) -> str:
    """JSON in printable ASCII. Messages are shortened until it fits, so that every code does."""
    length = 600
    while True:
        listed = [{"code": n["code"], "message": n["message"][:length]} for n in output.warnings]
        if len(text := json.dumps(listed)) <= _HEADER_BYTES or not length:
            return text
        length //= 2


def _chunks(items: Sequence[T], work: float) -> list[Sequence[T]]:
    count = min(_MOST_STEPS, 1 + int(work / _STEP_WORK))
    size = -(-len(items) // count)
    return [items[at : at + size] for at in range(0, len(items), size)]


def _write_members(
    task: Task,
    asked: ForecastSettings,
    settings: writing.WriteSettings,
    members: Sequence[Member | Failure],
) -> writing.Part:
    return writing.write_part((forecast_member(task, m, asked) for m in members), settings)


def _join_parts(settings: writing.WriteSettings, parts: list[writing.Part]) -> Result:
    return as_result(writing.join(parts, settings))


def _run_units(plan: backtest.Plan, units: Sequence[backtest.Unit]) -> list[backtest.OriginResult]:
    return [backtest.run_unit(plan, unit) for unit in units]


def _summarise(plan: backtest.Plan, chunks: list[list[backtest.OriginResult]]) -> Result:
    reply = backtest.summarise(plan, (result for chunk in chunks for result in chunk))
    body = orjson.dumps(reply, option=orjson.OPT_SERIALIZE_NUMPY)
    return Result(body, {"Content-Type": writing.MEDIA_TYPES["json"]})

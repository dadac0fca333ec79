"""Many series at once. A bad one gets its own error and never sinks the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from typing_extensions import TypedDict

from service.errors import EpicurveError
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.guard import numerical_guard
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.models.base import State
from service.series import Observations, Series


class ErrorDetail(TypedDict):
    code: str
    message: str


def error_detail(error: EpicurveError) -> ErrorDetail:
    return ErrorDetail(code=error.code, message=error.detail)


class FailureReply(TypedDict):
    name: str
    error: ErrorDetail


@dataclass(frozen=True)
class Failure:
    """A series that could not be read or forecast."""

    name: str
    error: EpicurveError

    def to_dict(self) -> FailureReply:
        return FailureReply(name=self.name, error=error_detail(self.error))


@dataclass(frozen=True)
class Member:
    """A series with all that it learns from its batch, so it can be forecast anywhere, alone."""

    data: Observations
    shared: State


def gather(task: Task, batch: Sequence[Series | Failure]) -> list[Member | Failure]:
    """The one step that needs the whole batch. Splitting the work after it changes no number."""
    observed = [_observe(task, series) for series in batch]
    members = iter(_share(task, [data for data in observed if isinstance(data, Observations)]))
    return [data if isinstance(data, Failure) else next(members) for data in observed]


def forecast_member(
    task: Task, member: Member | Failure, settings: ForecastSettings
) -> Forecast | Failure:
    if isinstance(member, Failure):
        return member
    try:
        return Fit.estimate(task, member.data, settings.seed, member.shared).forecast(settings)
    except EpicurveError as error:
        return Failure(member.data.series.name, error)


def forecast_batch(
    task: Task, batch: Sequence[Series | Failure], settings: ForecastSettings
) -> Iterator[Forecast | Failure]:
    """In request order and one at a time, so that only one matrix of paths need be in memory."""
    for member in gather(task, batch):
        yield forecast_member(task, member, settings)


def _share(task: Task, batch: list[Observations]) -> list[Member | Failure]:
    try:
        with numerical_guard(task.model.name):
            return list(map(Member, batch, task.model.share(batch)))
    except EpicurveError as error:
        if len(batch) == 1:
            return [Failure(batch[0].series.name, error)]
    # Some series broke the step, and only going without the others can show which.
    return [member for data in batch for member in _share(task, [data])]


def _observe(task: Task, series: Series | Failure) -> Observations | Failure:
    if isinstance(series, Failure):
        return series
    try:
        return task.observe(series)
    except EpicurveError as error:
        return Failure(series.name, error)

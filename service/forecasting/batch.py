"""Many series at once. A bad one gets its own error and never sinks the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.errors import EpicurveError
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.guard import numerical_guard
from service.models.base import State
from service.notices import Notice
from service.nowcasting import completion
from service.nowcasting.completion import Completion
from service.nowcasting.nowcast import Nowcast
from service.nowcasting.stated_shares import doubt_last
from service.pacing import checkpoint
from service.series import Observations, Series
from service.series.failures import Failure


@dataclass(frozen=True)
class Member:
    """A series with all that it learns from its batch, so it can be forecast anywhere, alone."""

    data: Observations
    nowcast: Nowcast | None
    notices: list[Notice]
    shared: State | None = None

    def fit(self, task: Task, seed: int) -> Fit:
        checkpoint()
        fit = Fit.estimate(task, self.data, seed, self.shared)
        return replace(fit, nowcast=self.nowcast, warnings=fit.warnings + self.notices)


def gather(task: Task, batch: Sequence[Series | Failure]) -> list[Member | Failure]:
    """The one step that needs the whole batch. Splitting the work after it changes no number."""
    return share(task, observe(task, batch))


def observe(task: Task, batch: Sequence[Series | Failure]) -> list[Member | Failure]:
    """Each series as the model will see it: completed, cut and repaired."""
    return [observe_one(task, one) for one in complete(task, batch)]


def complete(task: Task, batch: Sequence[Series | Failure]) -> list[Completion | Failure]:
    """Places learn their delays together. After that, each can be observed alone."""
    return completion.complete([_cut(task, series) for series in batch], task.settings)


def share(task: Task, observed: Sequence[Member | Failure]) -> list[Member | Failure]:
    members = iter(_share(task, [one for one in observed if isinstance(one, Member)]))
    return [one if isinstance(one, Failure) else next(members) for one in observed]


def forecast_member(
    task: Task, member: Member | Failure, settings: ForecastSettings
) -> Forecast | Failure:
    if isinstance(member, Failure):
        return member
    try:
        return member.fit(task, settings.seed).forecast(settings)
    except EpicurveError as error:
        return Failure(member.data.series.name, error)


def forecast_batch(
    task: Task, batch: Sequence[Series | Failure], settings: ForecastSettings
) -> Iterator[Forecast | Failure]:
    """In request order and one at a time, so that only one matrix of paths need be in memory."""
    for member in gather(task, batch):
        yield forecast_member(task, member, settings)


def _share(task: Task, batch: list[Member]) -> list[Member | Failure]:
    try:
        with numerical_guard(task.model.name):
            states = task.model.share([one.data for one in batch])
        return [replace(one, shared=state) for one, state in zip(batch, states, strict=True)]
    except EpicurveError as error:
        if len(batch) == 1:
            return [Failure(batch[0].data.series.name, error)]
    # Some series broke the step, and only going without the others can show which.
    return [member for one in batch for member in _share(task, [one])]


def _cut(task: Task, series: Series | Failure) -> Series | Failure:
    """Stated shares are of the last periods that are used. Delays are learned from all."""
    stated = task.settings.completeness or task.settings.incomplete
    if isinstance(series, Failure) or (series.revisions and not stated):
        return series
    try:
        return series.between(task.settings.start, task.settings.end)
    except EpicurveError as error:
        return Failure(series.name, error)


def observe_one(
    task: Task, one: Completion | Failure, end: np.datetime64 | None = None
) -> Member | Failure:
    if isinstance(one, Failure):
        return one
    checkpoint()
    try:
        data = task.observe(one.completed().between(end=end))
    except EpicurveError as error:
        return Failure(one.sent.name, error)
    counts, settled = data.target, end is not None or task.settings.incomplete == 0
    if (whole := one.nowcasts.get(counts.count)) and (nowcast := whole.within(counts.dates)):
        return Member(data, nowcast, [completion.describe(nowcast, counts.count)])
    return Member(data, None, [] if settled else doubt_last(counts))

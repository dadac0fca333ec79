"""The forecast of several places together: the sum of their joint paths."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from service.arrays import DAY, Floats
from service.errors import EpicurveError, InputError
from service.forecasting import timeline
from service.forecasting.batch import Member
from service.forecasting.forecast import Forecast
from service.forecasting.settings import ForecastSettings
from service.forecasting.summaries import outlook
from service.inference.results import Band, Description, Goodness
from service.models.base import PATHS
from service.notices import Notice, notice
from service.nowcasting.nowcast import middle
from service.nowcasting.stated_shares import doubt_last
from service.series import Counts, Observations, Series, calendar
from service.series.failures import Failure

NAME = "Total"
_LONGEST_LAG_DAYS = 100
_COMPARED, _TOLERANCE = 60, 0.03


class Total:
    """Is told each member's forecast in turn, so that only one matrix of paths need be kept."""

    def __init__(self, members: Sequence[Member | Failure], settings: ForecastSettings) -> None:
        self._settings, self._told = settings, 0
        self._some_low = False
        self._absent: list[str] = []
        self._warnings: list[Notice] = []
        self._error: EpicurveError | None = None
        self._added: list[tuple[Counts, float | None, str]] = []
        good = {at: one.data for at, one in enumerate(members) if isinstance(one, Member)}
        try:
            self._frame = _frame([data.target for data in good.values()])
            self._line = timeline.plan(self._frame, settings)
            steps = max(self._line.steps, outlook.steps_needed(self._frame, settings))
        except EpicurveError as error:
            self._error = error
            return
        self._skipped = self._counted_twice(good)
        self._new = np.zeros(len(self._frame.dates))
        self._future, self._shifts = np.zeros((PATHS, steps)), np.zeros((PATHS, 0))

    def add(self, result: Forecast | Failure) -> None:
        self._told += 1
        if self._error or self._told - 1 in self._skipped:
            return
        frame = self._frame
        if (
            isinstance(result, Failure)
            or _lag(result.history, frame) * frame.step_days > _LONGEST_LAG_DAYS
        ):
            self._absent.append(result.name)
            return
        lag, steps = _lag(result.history, frame), self._future.shape[1]
        paths = result.future if result.future.shape[1] >= lag + steps else result.draw(lag + steps)
        self._future += paths[:, lag : lag + steps]
        self._new += _aligned(result.history, frame)
        # What a place that lags has yet to report is as uncertain as any late count.
        filled = middle(paths[:, :lag])
        self._new[len(self._new) - lag :] += filled
        late = [] if result.shifts is None else [result.shifts]
        self._shifts = _right_sum(self._shifts, np.hstack([*late, paths[:, :lag] - filled]))
        self._some_low |= any(one["code"] == "last_period_low" for one in result.warnings)
        self._added.append((result.history, result.population, result.model))

    def forecast(self) -> Forecast | Failure:
        if self._error or not self._added:
            return Failure(NAME, self._error or _none_to_add())
        histories, populations, models = zip(*self._added, strict=True)
        frame, totals = self._frame, all(one.kind == "cumulative" for one in histories)
        # Before most places had begun, the sum would only show their joining.
        first = int(
            np.median([len(frame.dates) - _lag(one, frame) - len(one.dates) for one in histories])
        )
        first = min(max(first, 0), len(frame.dates) - 2)
        values = self._new[first:]
        if totals:
            lagging = self._new.sum() - sum(_aligned(one, frame).sum() for one in histories)
            last = sum(one.last_total for one in histories) + lagging
            values = np.maximum(last - values.sum() + np.cumsum(values), 0)
        given: dict[str, Any] = {frame.count: np.round(values, 6)}
        series = Series(
            kind="cumulative" if totals else "incident", dates=frame.dates[first:], **given
        )
        try:
            history = Observations(series, frame.count).target
            return Forecast(
                name=NAME,
                model=models[0],
                history=history,
                settings=self._settings,
                timeline=timeline.plan(history, self._settings),
                future=self._future,
                warnings=self._warnings + self._doubts(histories, history),
                describe=partial(_undescribed, history),
                draw=partial(_first_steps, self._future),
                population=sum(populations) if all(populations) else None,
                shifts=self._shifts if self._shifts.size else None,
            )
        except EpicurveError as error:
            return Failure(NAME, error)

    def _counted_twice(self, good: dict[int, Observations]) -> set[int]:
        """A series that is the sum of the others; or the others, if they hold it several times."""
        recent = np.array([_aligned(d.target, self._frame)[-_COMPARED:] for d in good.values()])
        if len(good) < 3 or not recent.any():
            return set()
        sizes = recent.sum(axis=1)
        *_, second, largest = np.argsort(sizes, kind="stable").tolist()
        whole, rest = recent[largest], recent.sum(axis=0) - recent[largest]
        times = max(round(rest.sum() / sizes[largest]), 1)
        if np.abs(rest / times - whole).sum() > _TOLERANCE * sizes[largest] or (
            times > 1 and sizes[largest] < 1.3 * sizes[second]
        ):
            return set()
        at = list(good)[largest]
        name = _named([good[at].series.title])
        message = (
            f"{name} is the sum of the other series, so it was left out of the total."
            if times == 1
            else f"The other series add up to {name} {times} times over, so it alone is the total."
        )
        self._warnings.append(notice("sum_left_out", message))
        return {at} if times == 1 else set(good) - {at}

    def _doubts(self, histories: Sequence[Counts], whole: Counts) -> list[Notice]:
        doubts = doubt_last(whole) if self._some_low else []
        if self._absent:
            message = (
                f"The total is too low: it lacks {_named(self._absent)}, which could not be "
                f"forecast or has not reported for {_LONGEST_LAG_DAYS} days."
            )
            doubts.append(notice("total_incomplete", message))
        if lagging := sum(_lag(one, self._frame) > 0 for one in histories):
            message = (
                f"{lagging} of the places end before {self._frame.dates[-1]}. Their forecasts "
                "stand in for the periods that they lack."
            )
            doubts.append(notice("places_lag", message, severity="info"))
        return doubts


def _frame(batch: list[Counts]) -> Counts:
    """The calendar that spans all the places."""
    if not batch:
        raise _none_to_add()
    if units := {one.unit for one in batch} - {"count"}:
        raise InputError(
            "total_unavailable", f"A {min(units)} is not added up, so it has no total."
        )
    if len(kinds := Counter(f"{one.count} by {one.period}" for one in batch)) > 1:
        raise InputError(
            "total_unavailable",
            f"The series hold {' and '.join(kinds)}, which do not add up. Send one of them.",
        )
    last = max(batch, key=lambda one: one.dates[-1])
    steps = max(len(one.dates) + _lag(one, last) for one in batch)
    dates = calendar.shift(last.dates[-1], last.period, np.arange(1 - steps, 1), last.dates)
    return replace(last, dates=dates, new=np.zeros(steps), kind="incident")


def _lag(counts: Counts, frame: Counts) -> int:
    return round(float((frame.dates[-1] - counts.dates[-1]) / DAY) / frame.step_days)


def _aligned(counts: Counts, frame: Counts) -> Floats:
    lag = _lag(counts, frame)
    return np.pad(counts.new, (len(frame.dates) - len(counts.dates) - lag, lag))


def _right_sum(one: Floats, other: Floats) -> Floats:
    narrow, wide = sorted((one, other), key=lambda shifts: shifts.shape[1])
    wide[:, wide.shape[1] - narrow.shape[1] :] += narrow
    return wide


def _first_steps(future: Floats, steps: int) -> Floats:
    return future[:, :steps]


def _undescribed(history: Counts) -> Description:
    nothing = np.full(len(history.dates), np.nan)
    goodness = Goodness(r_squared=None, converged=True, verdict="The sum of the places' paths.")
    return Description({}, {}, goodness, Band(history.dates, nothing, nothing, nothing))


def _named(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(repr(name[:60]) for name in names[:8]) + more


def _none_to_add() -> InputError:
    return InputError("total_unavailable", "No place could be forecast, so there is no total.")

"""The forecast of a sum, from the tally of its parts."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from service.arrays import Floats
from service.errors import EpicurveError
from service.forecasting import timeline
from service.forecasting.bounds.reach import doubt_reach
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.preparing import Frame
from service.forecasting.settings import ForecastSettings
from service.forecasting.tally import Tally
from service.forecasting.task import Task
from service.inference.results import Band, Description, Goodness
from service.notices import Notice, aged, distinct, notice
from service.nowcasting import completion
from service.nowcasting.low_ends import doubt_last
from service.nowcasting.nowcast import Summed
from service.series import Counts, Observations, Series, calendar
from service.series.failures import Failure
from service.series.sums import adding, notices
from service.series.sums.families import Slot, Sum
from service.series.table import prepare
from service.surveillance.now import is_stale

# Parts stand for a sent sum while they have this share of its latest week, less a few cases.
_LEAST_SHARE, _FEW = 0.95, 2


@dataclass(frozen=True)
class Adder:
    task: Task
    settings: ForecastSettings
    fit_alone: Callable[[Series], Fit]
    newest: np.datetime64

    def results(
        self, one: Sum, frame: Frame | EpicurveError | None, tally: Tally
    ) -> Iterator[tuple[Slot, Forecast | Failure]]:
        """The same numbers under each of the sum's headings."""
        try:
            whole = self._forecast(one, frame, tally)
        except EpicurveError as error:
            yield from ((heading.slot, Failure.of(heading, error)) for heading in one.headings)
            return
        whole = replace(whole, stale=is_stale(whole.history, self.newest))
        apart = any(said["code"] == "sum_estimated_alone" for said in whole.warnings)
        for heading in one.headings:
            data = whole.data.named(heading.over(whole.data.series))
            said = [n for n in heading.notices if not (apart and n["code"] == "sum_of_parts")]
            warnings = distinct(said + whole.warnings)
            yield (
                heading.slot,
                replace(
                    whole, data=data, warnings=warnings, sum_of=one.sum_of, parts=heading.parts
                ),
            )

    def _forecast(self, one: Sum, frame: Frame | EpicurveError | None, tally: Tally) -> Forecast:
        if isinstance(frame, EpicurveError):
            raise frame
        own = self.task.observe(one.sent) if one.sent else None
        if frame and tally.parts and (own is None or _told_by_parts(own.target, frame, tally)):
            return self._added(one.sent, own, frame, tally)
        if one.sent is None:
            raise adding.nothing_to_add()
        forecast = self._alone(one.sent)
        return replace(forecast, warnings=[*forecast.warnings, notices.alone()])

    def _added(
        self, sent: Series | None, own: Observations | None, frame: Frame, tally: Tally
    ) -> Forecast:
        size = tally.divisor(frame)
        future, shifts = tally.future / size if size != 1 else tally.future, tally.shifts / size
        start = adding.common_start(tally.new, tally.joined)
        if own and _is_final(own.target, frame, tally, start):
            data, shifts, doubts = own, shifts[:0], own.notices
        else:
            data, doubts = _summed_history(own, frame, tally, start), _doubts(own, frame, tally)
        if not (own and own.series.population) and tally.with_population == tally.parts:
            data = data.named(data.series.replace(population=tally.population))
        history, nowcast = data.target, None
        line, shifts = (
            timeline.plan(history, self.settings, frame.awaited),
            shifts[..., -len(history.dates) :],
        )
        if shifts.size:
            final = history.new[-shifts.shape[1] :]
            known, dates = final - tally.coming[-len(final) :] / size, history.dates[-len(final) :]
            nowcast = Summed("", dates, known, final, final + shifts, [], frame.awaited)
            doubts += [completion.describe(nowcast, history.count)] * bool(tally.completed)
        doubts += doubt_last(data.alone())[0] if tally.low else []
        return Forecast(
            data=data,
            model=self.task.model.name,
            history=history,
            settings=self.settings,
            timeline=line,
            future=future,
            warnings=aged(doubts, history.lately) + doubt_reach(history, line, self.task.model),
            describe=partial(self._describe, sent, history),
            draw=partial(self._draw, sent, future),
            nowcast=nowcast,
            shifts=shifts if shifts.size else None,
        )

    def _alone(self, sent: Series) -> Forecast:
        return self.fit_alone(sent).forecast(self.settings)

    def _describe(self, sent: Series | None, history: Counts) -> Description:
        """A sent sum shows the curves of a fit of its own."""
        with suppress(EpicurveError):
            if sent and (own := self._alone(sent)).history.dates[-1] == history.dates[-1]:
                return own.describe()
        nothing = np.full(len(history.dates), np.nan)
        goodness = Goodness(r_squared=None, converged=True, verdict="The sum of its parts' paths.")
        return Description({}, {}, goodness, Band(history.dates, nothing, nothing, nothing))

    def _draw(self, sent: Series | None, future: Floats, steps: int) -> Floats:
        return (
            self._alone(sent).draw(steps) if sent and steps > future.shape[1] else future[:, :steps]
        )


def _told_by_parts(own: Counts, frame: Frame, tally: Tally) -> bool:
    """Whether the parts that could be forecast have reported what the sent sum has."""
    if own.period != frame.period or (lag := frame.lag(own.dates[-1])) < 0:
        return False
    if not (tally.absent or tally.lagging):
        return True
    size, told = tally.divisor(frame), tally.new.copy()
    told[len(told) - len(tally.coming) :] -= tally.coming
    theirs = told[: len(told) - lag][-own.block :].sum() / size
    return bool(theirs >= _LEAST_SHARE * own.new[-own.block :].sum() - _FEW)


def _is_final(own: Counts, frame: Frame, tally: Tally, start: int) -> bool:
    """Whether a sent sum's own past can be shown. Not if it too rises where parts join."""
    if tally.completed or frame.lag(own.dates[-1]):
        return False
    before = start - 1 - len(tally.new)
    return not start or -before > len(own.new) or not np.isclose(own.new[before], tally.new[before])


def _summed_history(
    own: Observations | None, frame: Frame, tally: Tally, start: int
) -> Observations:
    size = tally.divisor(frame)
    values, totals = tally.new / size, tally.cumulative == tally.parts
    if totals:
        values = np.maximum(tally.last_total / size - values.sum() + np.cumsum(values), 0)
    steps = np.arange(1 - len(values), 1)
    # A running total needs the one before, to tell its first new count.
    first = min(start, len(values) - 1 - totals)
    given: dict[str, Any] = {frame.count: np.where(steps >= steps[first], values.round(6), np.nan)}
    series = Series(
        kind="cumulative" if totals else "incident",
        unit=frame.unit,
        dates=calendar.shift(frame.dates[-1], frame.period, steps, frame.dates),
        **given,
    )
    series = series.replace(population=own and own.series.population)
    # The parts' running totals hold what was cut off here, and nothing that was filled in.
    counts = replace(prepare(series, frame.count), last_total=round(tally.last_total / size, 6))
    return Observations(series, frame.count, prepared={frame.count: counts})


def _doubts(own: Observations | None, frame: Frame, tally: Tally) -> list[Notice]:
    doubts = [] if own else notices.incomplete(sorted(tally.absent))
    if tally.lagging:
        message = (
            f"{tally.lagging} of the places end before {frame.dates[-1]}. Their forecasts stand "
            "in for the periods that they lack."
        )
        doubts.append(notice("places_lag", message, severity="info"))
    return doubts

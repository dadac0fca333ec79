"""The paths of a sum, added up as its parts pass, so that none of theirs need be kept."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field, fields

import numpy as np

from service.arrays import Floats
from service.forecasting.forecast import Forecast
from service.forecasting.preparing import Frame, Row
from service.nowcasting.nowcast import middle
from service.series.failures import Failure
from service.series.sums import adding

MOST_BYTES = 128 * 2**20
"""Of the tallies that are kept at once."""


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass
class Tally:
    """Every field adds up. Arrays of the past end with the last period of the sum's frame."""

    future: Floats = field(default_factory=_nothing)
    shifts: Floats = field(default_factory=_nothing)
    new: Floats = field(default_factory=_nothing)
    coming: Floats = field(default_factory=_nothing)
    """What of `new` is still to be reported."""
    joined: Floats = field(default_factory=_nothing)
    last_total: float = 0
    population: float = 0
    parts: int = 0
    cumulative: int = 0
    with_population: int = 0
    lagging: int = 0
    completed: int = 0
    low: int = 0
    absent: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, result: Forecast | Failure, frame: Frame) -> "Tally":
        """A rate is multiplied by its population."""
        if (
            isinstance(result, Failure)
            or result.history.period != frame.period
            or not frame.reaches(result.history.dates[-1])
        ):
            return cls(absent=[result.title])
        counts, weight = result.history, adding.weight(result.data.series)
        lag, paths = frame.lag(counts.dates[-1]), result.future
        if paths.shape[1] < lag + frame.steps:
            paths = result.draw(lag + frame.steps)
        new, shifts, coming, filled = counts.new, result.shifts, _nothing(), _nothing()
        if result.nowcast and shifts is not None:
            at = np.searchsorted(counts.dates, result.nowcast.dates) - len(counts.dates)
            coming = np.zeros(shifts.shape[1])
            coming[np.minimum(at, -1)] = result.nowcast.final - result.nowcast.known
        if lag:
            # What a place that lags has yet to report is as uncertain as any late count.
            filled = middle(paths[:, :lag])
            new, coming = np.append(new, filled), np.append(coming, filled)
            shifts = np.hstack([*([] if shifts is None else [shifts]), paths[:, :lag] - filled])
        joined = np.zeros(len(new))
        joined[0] = adding.opening_level(weight * new[:3])
        future = paths[:, lag : lag + frame.steps]
        return cls(
            future=future if weight == 1 else weight * future,
            shifts=_nothing() if shifts is None else weight * shifts,
            new=weight * new,
            coming=weight * coming,
            joined=joined,
            last_total=weight * (counts.last_total + float(filled.sum())),
            population=result.population or 0,
            parts=1,
            cumulative=counts.kind == "cumulative",
            with_population=bool(result.population),
            lagging=lag > 0,
            completed=result.nowcast is not None,
            low=any(one["code"] == "last_period_low" for one in result.warnings),
        )

    def divisor(self, frame: Frame) -> float:
        """What turns the sums back into the frame's unit."""
        return 1 if frame.unit == "count" else self.population

    def add(self, other: "Tally") -> None:
        for name in _FIELDS:
            own, more = getattr(self, name), getattr(other, name)
            setattr(self, name, _right_sum(own, more) if name in _ARRAYS else own + more)


_FIELDS = [one.name for one in fields(Tally)]
_ARRAYS = {one.name for one in fields(Tally) if one.default_factory is _nothing}


class Tallies:
    """Of some sums of one family, by their number."""

    def __init__(self, wanted: Container[int] | None = None) -> None:
        self.wanted, self.of = wanted, defaultdict[int, Tally](Tally)

    def wants(self, row: Row) -> list[int]:
        return [number for number in row.into if self.wanted is None or number in self.wanted]

    def add(self, row: Row, result: Forecast | Failure) -> None:
        parts: dict[int, Tally] = {}
        for number in self.wants(row):
            if id(frame := row.into[number]) not in parts:
                parts[id(frame)] = Tally.of(result, frame)
            self.of[number].add(parts[id(frame)])

    def merge(self, other: "Tallies") -> None:
        for number, tally in other.of.items():
            self.of[number].add(tally)


def _right_sum(own: Floats, more: Floats) -> Floats:
    """`own` may be changed, and `more` never is."""
    if not more.size:
        return own
    if own.shape[-1] < more.shape[-1]:
        own, more = more.copy(order="K"), own
    if more.size:
        own[..., own.shape[-1] - more.shape[-1] :] += more
    return own

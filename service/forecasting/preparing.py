"""All that needs a whole family: finding its sums, and learning its delays."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from service.arrays import DAY, Dates
from service.errors import EpicurveError
from service.forecasting.settings import ForecastSettings
from service.forecasting.summaries import outlook
from service.forecasting.task import Task
from service.models.base import PATHS
from service.nowcasting import completion
from service.nowcasting.completion import Completion
from service.nowcasting.nowcast import Nowcast
from service.nowcasting.settings import LateSettings
from service.pacing import paced
from service.series import PERIOD_DAYS, Count, Period, Series, Unit
from service.series.failures import Failure
from service.series.mending import Laid, lay_out
from service.series.sums import adding
from service.series.sums.families import Family, Leaf, Slot, Sum
from service.series.table import prepare

_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Frame:
    """The calendar of a sum, which is that of its part that reports last."""

    count: Count
    unit: Unit
    period: Period
    dates: Dates
    steps: int
    """How many periods its paths have."""
    awaited: int = 0

    def lag(self, end: np.datetime64) -> int:
        return round(float((self.dates[-1] - end) / DAY) / PERIOD_DAYS[self.period])

    def reaches(self, end: np.datetime64) -> bool:
        return self.lag(end) * PERIOD_DAYS[self.period] <= adding.LONGEST_LAG_DAYS


@dataclass(frozen=True)
class Row:
    """A leaf, completed and cut. It can now be forecast anywhere."""

    series: Series | Failure
    slot: Slot | None
    sum_of: int = 0
    nowcast: Nowcast | None = None
    into: dict[int, Frame] = field(default_factory=dict)
    """The sums that it is a part of, by their number."""

    def awaited(self, dates: Dates) -> int:
        """How many periods after these are over, but not reported."""
        nowcast = self.nowcast and self.nowcast.within(dates)
        return nowcast.awaited if nowcast else 0


@dataclass(frozen=True)
class Prepared:
    rows: list[Row]
    sums: list[tuple[Sum, Frame | EpicurveError | None]]
    """A sum has no frame where the sent one is to be forecast by itself."""

    @property
    def sizes(self) -> list[int]:
        """The bytes of each sum's paths."""
        return [
            8 * PATHS * frame.steps if isinstance(frame, Frame) else 0 for _, frame in self.sums
        ]


def prepare_family(
    task: Task, family: Family, settings: ForecastSettings, late: LateSettings, today: np.datetime64
) -> Prepared:
    family = family.each(partial(known, task, late))
    leaves, sums = family.structured(task.target, fill=task.gaps != "accumulate")
    rows = rows_of(task, leaves, late, today)
    if settings.scenario:  # A lever is moved in one model, which a sum does not have.
        return Prepared(rows, [(one, None) for one in sums])
    parts = {leaf: _laid(task, rows[leaf]) for leaf in {i for one in sums for i in one.leaves}}
    frames: dict[tuple[str, ...], Frame] = {}
    framed: list[tuple[Sum, Frame | EpicurveError | None]] = []
    for number, one in enumerate(sums):
        try:
            frame = _frame(
                [(p, rows[i]) for i in one.leaves if (p := parts[i])], task, settings, frames
            )
        except EpicurveError as error:
            framed.append((one, None if one.sent else error))
            continue
        framed.append((one, frame))
        for leaf in one.leaves:
            rows[leaf].into[number] = frame
    return Prepared(rows, framed)


def known(task: Task, late: LateSettings, series: Series | Failure) -> Series | Failure:
    """Stated shares are of the last periods that are used. Delays are learned from all."""
    if isinstance(series, Series):
        with suppress(EpicurveError):
            series = series.about_count(task.target(series))
    if isinstance(series, Series) and (
        not series.revisions or late.completeness or late.incomplete
    ):
        try:
            series = series.between(task.settings.start, task.settings.end)
        except EpicurveError as error:
            return Failure.of(series, error)
    return completion.known(series, late)


def rows_of(task: Task, leaves: list[Leaf], late: LateSettings, today: np.datetime64) -> list[Row]:
    completed = completion.complete([leaf.series for leaf in leaves], late, today)
    return [_row(task, *pair) for pair in paced(zip(leaves, completed, strict=True))]


def _row(task: Task, leaf: Leaf, one: Completion | Failure) -> Row:
    if isinstance(one, Failure):
        return Row(one, leaf.slot)
    try:
        series = one.completed().between(task.settings.start, task.settings.end)
        return Row(series, leaf.slot, leaf.sum_of, one.nowcasts.get(task.target(series)))
    except EpicurveError as error:
        return Row(Failure.of(one.sent, error), leaf.slot)


def _laid(task: Task, row: Row) -> Laid | None:
    if isinstance(series := row.series, Series):
        with suppress(EpicurveError):
            laid = lay_out(series, task.target(series), task.gaps)
            return laid if np.isfinite(laid.observed).sum() >= _FEWEST_POINTS else None
    return None


def _frame(
    laid: list[tuple[Laid, Row]],
    task: Task,
    settings: ForecastSettings,
    made: dict[tuple[str, ...], Frame],
) -> Frame:
    parts = [part for part, _ in laid]
    forms = [(part.count, part.period, part.series.unit) for part in parts]
    adding.check([part.series for part in parts], forms)
    last, row = max(laid, key=lambda pair: pair[0].dates[-1])
    awaited = row.awaited(last.dates)
    if (key := (*forms[0], str(last.dates[-2:]), str(awaited))) not in made:
        counts = prepare(last.series, last.count, task.gaps)
        steps = outlook.steps_needed(counts, settings, awaited)
        made[key] = Frame(
            counts.count, counts.unit, counts.period, counts.dates[-12:], steps, awaited
        )
    return made[key]

"""A sample of rows learns together, and is then forecast a block at a time.

A bad row gets its own error and never sinks the others.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from service.arrays import Floats
from service.errors import EpicurveError
from service.forecasting.fit import Fit
from service.forecasting.forecast import Forecast
from service.forecasting.preparing import Row
from service.forecasting.settings import ForecastSettings
from service.forecasting.summaries import outlook
from service.forecasting.task import Task
from service.guard import numerical_guard
from service.models.base import State
from service.nowcasting import completion
from service.nowcasting.low_ends import doubt_last
from service.pacing import checkpoint, paced
from service.series import Observations, Series, Table
from service.series.failures import Failure
from service.series.table import tabulate
from service.surveillance.now import is_stale

BLOCK_STEPS = 500
"""The rows of a block times their periods ahead. So many have 4 MB of paths."""
_SAMPLE_CELLS = 2_000_000
_MOST_BLOCK_ROWS = 64

Outcome = tuple[Row, Forecast | Failure]


@dataclass(frozen=True)
class Sample:
    rows: list[Row]
    before: int
    """How many rows the family's earlier samples hold."""


@dataclass(frozen=True)
class Block:
    """Rows of one form that end together, with what they have learned."""

    rows: list[Row]
    table: Table
    states: list[State]
    steps: int

    def take(self, rows: Sequence[int]) -> "Block":
        own, states = [self.rows[at] for at in rows], [self.states[at] for at in rows]
        return Block(own, self.table.take(rows), states, self.steps)


def samples(task: Task, rows: list[Row]) -> list[Sample]:
    """Rows are dealt in turn, so that each sample is like the whole family."""
    cells = sum(_width(row.series) for row in rows if isinstance(row.series, Series))
    number = max(-(-len(rows) // task.model.sample_rows), math.ceil(cells / _SAMPLE_CELLS))
    dealt = [rows[at::number] for at in range(min(number, len(rows)))]
    return [*map(Sample, dealt, accumulate(map(len, dealt), initial=0))]


def learn(
    task: Task, sample: Sample, settings: ForecastSettings, far: bool = False
) -> tuple[list[Block], list[Outcome]]:
    """The blocks, and the rows that failed. With `far`, states serve any horizon."""
    try:
        with numerical_guard(task.model.name):
            return _learn(task, sample, settings, far)
    except EpicurveError as error:
        if len(sample.rows) == 1:
            return [], [(row, Failure.of(row.series, error)) for row in sample.rows]
    # Some row broke the step, and only going without the others can show which.
    alone = (Sample([row], sample.before + at) for at, row in enumerate(sample.rows))
    each = [learn(task, one, settings, far) for one in alone]
    return [b for blocks, _ in each for b in blocks], [f for _, failed in each for f in failed]


def fits_of(
    task: Task, rows: Sequence[Row], table: Table, states: Sequence[State | None], seed: int
) -> Iterator[Fit | EpicurveError]:
    low = doubt_last(table) if task.settings.incomplete != 0 else [[]] * len(rows)
    for row, data, state, doubts in paced(
        zip(rows, Observations.rows(table), states, low, strict=True)
    ):
        try:
            fit, counts = Fit.estimate(task, data, seed, state), data.target
        except EpicurveError as error:
            yield error
            continue
        if nowcast := row.nowcast and row.nowcast.within(counts.dates):
            doubts = [completion.describe(nowcast, counts.count)]
        yield replace(fit, nowcast=nowcast, warnings=fit.warnings + doubts) if doubts else fit


def forecasts(
    task: Task, block: Block, settings: ForecastSettings, newest: np.datetime64
) -> Iterator[Outcome]:
    fits: dict[int, Fit] = {}
    for at, fit in enumerate(fits_of(task, block.rows, block.table, block.states, settings.seed)):
        if isinstance(fit, Fit):
            fits[at] = fit
        else:
            yield block.rows[at], Failure.of(block.rows[at].series, fit)
    drawn: Sequence[Floats | None] = [None] * len(fits)
    # If this breaks down, each row draws for itself, and the one at fault fails.
    with suppress(EpicurveError), numerical_guard(task.model.name):
        if states := [fit.state for fit in fits.values()]:
            table = block.table.take(list(fits))
            drawn = task.model.draw(states, table, task.options, block.steps, settings.seed)
    made: dict[int, Forecast] = {}
    for (at, fit), paths in zip(fits.items(), drawn, strict=True):
        row = block.rows[at]
        try:
            forecast = fit.forecast(settings, paths)
            stale = is_stale(forecast.history, newest)
            made[at] = (
                replace(forecast, sum_of=row.sum_of, stale=stale)
                if row.sum_of or stale
                else forecast
            )
        except EpicurveError as error:
            yield row, Failure.of(row.series, error)
    if made:
        Forecast.summarise_together([*made.values()], block.table.take(list(made)))
    yield from ((block.rows[at], forecast) for at, forecast in paced(made.items()))


def _width(series: Series) -> float:
    """About so many periods lie on its calendar."""
    first, *last = series.dates[[0, -min(len(series.dates), 2), -1]].view(np.int64).tolist()
    return float((last[1] - first) / (7 if last[1] - last[0] >= 7 else 1) + 1)


def _learn(
    task: Task, sample: Sample, settings: ForecastSettings, far: bool
) -> tuple[list[Block], list[Outcome]]:
    groups, failed = _observe(task, sample.rows, settings)
    if not groups:
        return [], failed
    checkpoint()
    tables = [group.table for group in groups]
    states = iter(
        task.model.share(tables, None if far else max(map(_reach, groups)), sample.before)
    )
    blocks = []
    for group in groups:
        learned = replace(group, states=[next(states) for _ in group.rows])
        size = min(max(BLOCK_STEPS // group.steps, 1), _MOST_BLOCK_ROWS)
        every = range(len(group.rows))
        blocks += [learned.take(every[at : at + size]) for at in every[::size]]
    return blocks, failed


def _reach(block: Block) -> int:
    """A part that lags must run as far as its sums do."""
    end, frames = block.table.ends[0], {id(f): f for row in block.rows for f in row.into.values()}
    return max([block.steps, *(f.lag(end) + f.steps for f in frames.values() if f.reaches(end))])


def _observe(
    task: Task, rows: list[Row], settings: ForecastSettings
) -> tuple[list[Block], list[Outcome]]:
    """The rows that the model can use, as one block for each form and last date."""
    failed: list[Outcome] = [(r, r.series) for r in rows if isinstance(r.series, Failure)]
    good = [(row, row.series) for row in rows if isinstance(row.series, Series)]
    tables, errors = tabulate([(series, task.target(series)) for _, series in good], task.gaps)
    groups = []
    for places, table in tables:
        by_end: dict[tuple[np.datetime64, int], list[int]] = defaultdict(list)
        for at, data in enumerate(Observations.rows(table)):
            try:
                task.check(data)
                by_end[table.ends[at], good[places[at]][0].awaited(data.target.dates)].append(at)
            except EpicurveError as error:
                errors[places[at]] = error
        for (_, awaited), own in by_end.items():
            try:
                steps = outlook.steps_needed(table.rows[own[0]], settings, awaited)
                groups.append(
                    Block([good[places[at]][0] for at in own], table.take(own), [], steps)
                )
            except EpicurveError as error:
                errors |= {places[at]: error for at in own}
    return groups, failed + [(good[at][0], Failure.of(good[at][1], e)) for at, e in errors.items()]

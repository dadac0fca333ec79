"""How a model would have forecast the end of this very series, from a few earlier origins."""

from typing import NamedTuple

import numpy as np

from service.arrays import Floats, Ints
from service.errors import InputError
from service.forecasting.task import Task
from service.limits import MAX_COUNT
from service.models.base import State
from service.notices import Notice, notice
from service.series import Counts, Observations

_ORIGINS = 3


class TrackRecord(NamedTuple):
    """One entry for each origin and block after it. A block is a week, if the data allow."""

    lead_weeks: Floats
    """From the origin to the middle of the block."""
    observed: Floats
    projected: Floats
    carried: Floats
    """What `baseline` expects: the last week's level, carried forward."""

    def doubts(self, model: str) -> list[Notice]:
        own, baseline = (np.abs(f - self.observed).sum() for f in (self.projected, self.carried))
        # A tenth more, or less than the counts' own noise, is no evidence.
        if own <= 1.1 * baseline + np.sqrt(self.observed + 1).sum():
            return []
        message = (
            f"Refitted at earlier dates, {model} forecast the end of this series worse than "
            f"baseline, which expects no change: its errors add up to {own:,.0f} against "
            f"{baseline:,.0f}. Compare models with a backtest, or use auto."
        )
        return [notice("worse_than_baseline", message)]


def weekly_level(counts: Counts, weeks_ago: int = 0) -> float:
    """New counts a week. Where the series is too short, its first periods stand in."""
    week = counts.block
    end = max(len(counts.steady) - week * weeks_ago, min(week // 2 + 1, len(counts.steady)))
    return week * float(counts.steady[:end][-week:].mean())


def measure(task: Task, data: Observations, state: State) -> TrackRecord:
    counts = data.target
    block, origins = _origins(counts, task.model.minimum_points(task.options))
    entries = [np.zeros((4, 0))]
    for origin in origins:
        later = counts.steady[origin + 1 :]
        try:
            past = data.until(counts.dates[origin])
            if past.target.period != counts.period or past.target.dates[-1] != counts.dates[origin]:
                continue
            projected = task.model.project(past, task.options, len(later), state)
        except InputError:
            continue  # The model does not apply to the shorter series, so it has no record there.
        projected = np.clip(np.nan_to_num(projected, nan=MAX_COUNT), 0, MAX_COUNT)
        starts = np.arange(0, len(later), block)
        carried = np.full(len(later), weekly_level(past.target) / counts.block)
        lead = (starts + block / 2) * counts.step_days / 7
        entries.append(np.vstack([lead, np.add.reduceat([later, projected, carried], starts, 1)]))
    return TrackRecord(*np.hstack(entries))


def _origins(counts: Counts, needed: int) -> tuple[int, Ints]:
    """The periods to a block, and origins a block apart that leave half of the reports to fit."""
    reports = np.flatnonzero(counts.known)
    earliest = reports[min(max(needed, len(reports) // 2), len(reports)) - 1]
    last = len(counts.dates) - 1
    block = int(np.clip((last - earliest) // _ORIGINS, 1, counts.block))
    wanted = last - block * np.arange(1, _ORIGINS + 1)
    return block, np.unique(
        reports[np.searchsorted(reports, wanted[wanted >= earliest], "right") - 1]
    )

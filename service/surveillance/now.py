"""Where each row of a table stands today: its latest report, its direction and its intensity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NotRequired, cast

import numpy as np
from typing_extensions import TypedDict

from service.arrays import DAY, Floats
from service.series import Counts, Table, pauses
from service.surveillance import intensity, points
from service.surveillance.intensity import LEVELS, Level
from service.surveillance.points import Late
from service.surveillance.settings import FALSE_ALARMS

Movement = Literal["rising", "falling", "steady"]
_LOOKED_BACK, _LEAST_CHANGE, _LEAST_ERRORS = 26, 0.1, 1.65
_STALE_PERIODS, _STALE_DAYS = 2, 14


class Now(TypedDict):
    """What has been reported. The fields of an alert's point are there once it can be judged."""

    date: str
    observed: float
    alert: bool
    direction: Movement
    stale: bool
    expected: NotRequired[float]
    limit: NotRequired[float]
    p_value: NotRequired[float]
    new: NotRequired[bool]
    completed: NotRequired[float]
    above_usual: NotRequired[bool]
    intensity: NotRequired[Level]


@dataclass(frozen=True)
class Standing:
    now: Now
    limits: Floats | None
    """Where each level above the baseline begins. For daily data, it is of a week's mean day."""


def is_stale(counts: Counts, newest: np.datetime64) -> bool:
    """Whether a row ends long before the latest date of its table."""
    behind = (newest - counts.dates[-1]) / DAY
    return bool(behind > max(_STALE_PERIODS * np.ceil(counts.step_days), _STALE_DAYS))


def standings(table: Table, late: Sequence[Late]) -> list[Standing]:
    first, values = table.first, points.told(table)
    limits = intensity.thresholds(
        weeks := _by_week(values, first), "month" if first.period == "month" else "week"
    )
    steady, backlog = pauses.evened(values, first.period)
    ways = _movements(_by_week(steady - backlog, first)[:, -_LOOKED_BACK:], first)
    found = []
    for row, (counts, own) in enumerate(
        zip(table.rows, points.judged(table, late, 1, FALSE_ALARMS), strict=True)
    ):
        known, latest = points.in_hand(counts, late[row]), float(counts.new[-1])
        observed = round(latest if known is None else known, 6)
        now = Now(
            date=str(counts.dates[-1]),
            observed=observed,
            alert=False,
            direction=ways[row],
            stale=False,
        )
        now = cast(Now, {**now, **own[0]}) if own else now
        if now.get("new") and latest > counts.new[-2]:
            now["direction"] = "rising"
        seasonal = not np.isnan(limits[row, 0])
        if seasonal and not np.isnan(weeks[row, -1]):
            now["intensity"] = LEVELS[int(intensity.level_of(weeks[row, -1], limits[row]))]
        found.append(Standing(now, limits[row] if seasonal else None))
    return found


def _by_week(values: Floats, form: Counts) -> Floats:
    """Days as the mean day of each week up to the last."""
    if form.block == 1:
        return values
    padded = np.pad(values, ((0, 0), (-values.shape[1] % form.block, 0)), constant_values=np.nan)
    days = padded.reshape(len(values), -1, form.block)
    reports = np.sum(~np.isnan(days), axis=2)
    result: Floats = np.where(reports > 0, np.nansum(days, axis=2), np.nan) / reports.clip(1)
    return result


def _movements(recent: Floats, form: Counts) -> list[Movement]:
    """The latest period against the two before it. It must also differ that way from the last."""
    recent = np.pad(recent, ((0, 0), (3, 0)), constant_values=np.nan)
    events = form.unit == "count" and not form.stock
    roots = 2 * np.sqrt(recent * (form.block if events else 1))
    bends = np.sort(np.abs(np.diff(roots[:, :-1], 2)), axis=1)
    middle = np.sum(~np.isnan(bends), axis=1, keepdims=True) // 2
    # The roots of Poisson counts have a noise of one.
    noise = np.fmax(
        np.take_along_axis(bends, middle.clip(max=bends.shape[1] - 1), axis=1)[:, 0] / 1.65, events
    )
    *_, older, previous = pauses.carried(roots[:, :-1]).T
    latest, before = roots[:, -1], (previous + np.where(np.isnan(older), previous, older)) / 2
    change = latest - before
    clear = (np.abs(change) > _LEAST_ERRORS * noise) & (np.abs(change) > _LEAST_CHANGE / 2 * before)
    ways = np.where(clear & (change * (latest - previous) > 0), np.sign(change), 0).astype(int)
    names: list[Movement] = ["steady", "rising", "falling"]
    return [names[way] for way in ways.tolist()]

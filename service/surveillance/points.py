"""The latest periods of a table's rows, each with its verdict."""

import math
from collections.abc import Sequence
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Floats
from service.nowcasting.nowcast import Nowcast, Summed
from service.series import Counts, Table, calendar
from service.surveillance import detector
from service.surveillance.evidence import LONGEST_RUN
from service.surveillance.usual import usual_ranges

Late = Nowcast | Summed | None


class AlertPoint(TypedDict):
    """`limit` is the highest value that would not alert. `alert` is `p_value < false_alarms`.

    `new` marks the first alert of an outbreak. `completed` is the estimated final value, where
    reports are still arriving. `above_usual` compares with earlier years alone.
    """

    date: str
    observed: float
    expected: float
    limit: float
    p_value: float
    alert: bool
    new: NotRequired[bool]
    completed: NotRequired[float]
    above_usual: NotRequired[bool]


def told(table: Table) -> Floats:
    """Rows × periods: each new count as it was sent, without a repair that used later reports."""
    sent = table.observed
    sent = np.diff(sent, prepend=np.nan) if table.first.kind == "cumulative" else sent
    values = np.where((table.span == 1) & (sent >= 0), sent, table.new)
    return np.where(table.span > 0, values, np.nan)


def in_hand(counts: Counts, late: Late) -> float | None:
    """Of the last period, if its reports are still arriving."""
    covers = late is not None and counts.dates[-1] in late.dates
    return float(late.known[late.dates == counts.dates[-1]][0]) if late and covers else None


def judged(
    table: Table, late: Sequence[Late], last: int, false_alarms: float
) -> list[list[AlertPoint]]:
    """For each row, those of its `last` periods that have a report and a few before it."""
    first, values = table.first, told(table)
    last, doubt = min(last, values.shape[1]), np.zeros((len(values), LONGEST_RUN))
    known = [in_hand(*pair) for pair in zip(table.rows, late, strict=True)]
    partial = [row for row, value in enumerate(known) if value is not None]
    for row in partial:
        doubt[row] = _doubt(table.rows[row], late[row])
    # A period is judged as it was completed, and also as it stands, which needs no estimate.
    both = np.vstack([values, values[partial]])
    both[len(values) :, -1] = [max(known[row] or 0, 0) for row in partial]
    doubt = np.vstack([doubt, 0 * doubt[partial]])
    found = detector.judge(
        both, first.period, last, false_alarms, counted=first.unit == "count", doubt=doubt
    )
    chances, limits = found.p_value[: len(values)], found.limit[: len(values)]
    standing, heard = found.p_value[len(values) :, -1], both[len(values) :, -1] > 0
    chances[partial, -1] = np.where(heard, np.minimum(chances[partial, -1], standing), 1)
    limits[partial, -1] = found.limit[len(values) :, -1]
    usual = usual_ranges(values, first, first.period, np.arange(1 - last, 1))[..., 1]
    parts = np.stack([values[:, -last:], found.expected[: len(values)], limits, usual], axis=2)
    each = zip(
        table.rows,
        parts.round(6).tolist(),
        chances.tolist(),
        found.new.tolist(),
        known,
        strict=False,
    )
    return [_points(*row, false_alarms) for row in each]


def _doubt(counts: Counts, late: Late) -> Floats:
    """The log sd of the mean of the last period, of the last two, and so on."""
    assert late is not None
    shifts = (late.paths() - late.final)[:, late.dates <= counts.dates[-1]][:, ::-1]
    runs = np.arange(LONGEST_RUN)
    sums = np.cumsum(counts.new[::-1][:LONGEST_RUN])[runs.clip(max=len(counts.new) - 1)]
    drawn = sums + np.cumsum(shifts, axis=1)[:, runs.clip(max=shifts.shape[1] - 1)]
    small = (runs + 1) * (1 if counts.unit == "count" else 0.01 * sums[0] + 1e-12)
    low, high = np.log(np.quantile(drawn, [0.16, 0.84], axis=0).clip(0) + small)
    spread: Floats = (high - low) / 2
    return spread


def _points(
    counts: Counts,
    parts: list[list[float]],
    chances: list[float],
    new: list[bool],
    known: float | None,
    false_alarms: float,
) -> list[AlertPoint]:
    dates, points = calendar.spelled(counts.dates[-len(parts) :]), []
    start = len(parts) - len(dates)
    for date, (observed, expected, limit, usual), chance, first in zip(
        dates, parts[start:], chances[start:], new[start:], strict=True
    ):
        if math.isnan(expected):
            continue
        point = AlertPoint(
            date=date,
            observed=observed,
            expected=expected,
            limit=limit,
            p_value=chance,
            alert=chance < false_alarms,
        )
        if point["alert"]:
            point["new"] = first
        if known is not None and date == dates[-1]:
            point["observed"], point["completed"] = round(known, 6), observed
        if not math.isnan(usual):
            point["above_usual"] = observed > usual
        points.append(point)
    return points

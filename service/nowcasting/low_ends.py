"""A last period that looks as if it were still being reported, though nobody said so."""

import statistics

import numpy as np

from service.notices import Notice, notice, rounded
from service.series import Counts, Table, pauses

# A last period is doubted below this share of the trend, and this many usual errors.
_FAR_BELOW, _ERRORS_BELOW = 0.7, 2.5
_LEVEL = 0.9
"""A last period with this share of the one before is a plateau, however steep the rise was."""
_BLOCKS = 28


def doubt_last(table: Table) -> list[list[Notice]]:
    """For each row, a warning if its last week or month is far below what those before allow."""
    first, doubts = table.first, [list[Notice]() for _ in table.rows]
    recent, counted = table.told(_BLOCKS * first.block), first.unit == "count"
    if (blocks := recent.shape[1] // first.block) < 4:
        return doubts
    sums = recent[:, -blocks * first.block :].reshape(len(table), blocks, -1).sum(axis=2)
    before = np.where(sums[:, -2] > 0, sums[:, -2], np.nan)
    logs = np.log(sums + (1 if counted else 0.01 * before[:, None]))
    growth = np.diff(logs)
    # Late reports make each period fall shorter than the one before.
    suspect = (growth[:, -1] < np.log(_LEVEL)) & (growth[:, -1] <= growth[:, -2] - 0.1)
    suspect &= (sums[:, -4] >= 0) & (before >= 30 * counted)
    for row in np.flatnonzero(suspect).tolist():
        suspect[row] = not pauses.ends_on_holiday(table.rows[row].new, first.period)
    past = np.nan_to_num(growth)
    trend = 0.5 * growth
    trend[:, 1:] += 0.3 * past[:, :-1]
    trend[:, 2:] += 0.2 * past[:, :-2]
    # From one period back, and from two, since the last but one may be short as well.
    one_back = growth[:, 1:] - 0.8 * trend[:, :-1]
    two_back = growth[:, 2:] + growth[:, 1:-1] - 1.4 * trend[:, :-2]
    noise = counted * np.sqrt(2 / before)
    for reach, misses in enumerate((one_back, two_back), start=1):
        far = misses[:, -1] < np.minimum(np.log(_FAR_BELOW), -_ERRORS_BELOW * noise)
        for row in np.flatnonzero(suspect & far).tolist():
            *earlier, miss = misses[row][~np.isnan(misses[row])].tolist()
            sizes = [*map(abs, earlier[: len(earlier) + 1 - reach]), 0.08 * reach]
            if not doubts[row] and miss < -_ERRORS_BELOW * 1.48 * statistics.median(sizes):
                doubts[row] = [_low(table.rows[row], sums[row, -1], np.exp(logs[row, -1] - miss))]
    return doubts


def _low(counts: Counts, last: float, expected: float) -> Notice:
    message = (
        f"The last {'month' if counts.period == 'month' else 'week'} has {rounded(last)} "
        f"`{counts.count}`, where the trend led to expect about "
        f"{rounded(float(f'{expected:.2g}'))}. If "
        "it is still being reported, set `incomplete` to the number of such periods, or "
        "`completeness` to their shares in hand."
    )
    return notice("last_period_low", message, counts.dates[-1:])

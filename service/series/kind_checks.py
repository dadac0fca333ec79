"""Checks that counts behave like the kind that they were sent as."""

import numpy as np

from service.arrays import Dates, Floats
from service.errors import InputError
from service.notices import Notice, notice


def often_falls(values: Floats) -> bool:
    """Whether reported values fall too often to be a running total with a few corrections."""
    changes = np.diff(values)
    falls, rises = -changes[changes < 0], changes[changes > 0]
    if len(falls) < 2:
        return False
    share = len(falls) / (len(falls) + len(rises))
    if len(falls) == 2:
        return bool(share >= 0.4 and falls.sum() > 0.2 * values.max())
    # Corrections take back a small part of a total, where new counts drop by a large part.
    deep = np.median(falls / np.maximum(values[:-1][changes < 0], 1e-9)) > 0.05
    return bool(share > 0.4 or (deep and share > 0.15 and falls.sum() > 0.1 * values.max()))


def turns_weekly(dates: Dates, values: Floats) -> bool:
    """Whether new counts on a daily calendar now come once a week, each holding that week's."""
    steps = (dates[1:] - dates[:-1]).astype(np.int64)
    if len(steps) < 4 or steps[-4:].tolist().count(7) < 2 or steps.min() >= 6:
        return False
    if np.mean(steps == 7) >= 0.75:
        return True
    turn = int(np.flatnonzero(steps < 6)[-1]) + 2
    daily, weekly = values[max(turn - 7, 0) : turn], values[turn : turn + 3]
    return len(weekly) >= 2 and bool(weekly.mean() > 2.5 * daily.mean())


def require_cumulative(count: str, values: Floats) -> None:
    if often_falls(values):
        raise InputError(
            "not_cumulative",
            f"`{count}` was sent as cumulative but falls on {np.sum(np.diff(values) < 0)} of "
            f"{len(values)} dates. If these are new counts per period, send them with `kind` "
            "incident; all counts of one series must be of one kind.",
        )


def doubt_incident(count: str, dates: Dates, values: Floats) -> list[Notice]:
    if len(values) < 5 or values[-1] <= values[0] or dates[-1] - dates[0] < np.timedelta64(13, "D"):
        return []
    changes = np.diff(values)
    if changes.min() < 0 or np.count_nonzero(changes) < 4:
        return []
    message = (
        f"`{count}` was sent as incident but never falls from {dates[0]} to {dates[-1]}, so it "
        "looks cumulative. It was read as new counts; if these are totals, set `kind` to "
        "cumulative."
    )
    return [notice("looks_cumulative", message)]

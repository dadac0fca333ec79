"""Finding typos and backlog dumps, and spreading corrections back over earlier periods."""

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.series.calendar import Period

# How many periods on each side a report is compared with. Seven days span a weekday rhythm.
_NEIGHBOURS: dict[Period, int] = {"day": 7, "week": 3, "month": 2}
# How many times its largest neighbour a dump must be. Real peaks are sharper in longer periods.
_DUMP_RATIO: dict[Period, float] = {"day": 2.5, "week": 3.0, "month": 6.0}


def find_typos(totals: Floats) -> Mask:
    """Totals far outside their two neighbours, which agree with each other."""
    typos = np.zeros(len(totals), dtype=bool)
    steps = np.diff(totals)
    for fall in np.flatnonzero(steps < 0):
        usual = np.median(np.abs(steps[max(fall - 7, 0) : fall + 8]))
        size = -steps[fall]
        far = size > 0.5 * totals[fall] or size > max(10 * usual, 0.05 * totals[fall])
        if size < 9 or not far or fall + 1 >= len(totals):
            continue
        if fall > 0 and totals[fall - 1] <= totals[fall + 1]:
            typos[fall] = True
        elif fall + 2 < len(totals) and totals[fall] <= totals[fall + 2]:
            typos[fall + 1] = True
    return typos


def spread_corrections(new: Floats) -> Floats:
    """Take each negative count out of all earlier ones in proportion, which keeps the sum.

    What the earlier counts cannot absorb is dropped.
    """
    new = new.copy()
    for at in np.flatnonzero(new < 0):
        earlier = new[:at].sum()
        new[:at] *= max(1 + new[at] / earlier, 0) if earlier > 0 else 0
        new[at] = 0
    return new


def find_dumps(new: Floats, starts: Ints, period: Period) -> Mask:
    """Single reports that tower over every neighbour, in rows that are zero before their start."""
    reach, ratio, width = _NEIGHBOURS[period], _DUMP_RATIO[period], new.shape[1]
    padded = np.zeros((len(new), width + 2 * reach))
    padded[:, reach:-reach] = new
    beside = np.maximum(padded[:, reach - 1 : -reach - 1], padded[:, reach + 1 : width + reach + 1])
    dumps: Mask = (new > ratio * beside + 10) & (width - starts >= 5)[:, None]
    if not dumps.any():
        return dumps
    rows, places = dumps.nonzero()
    around = padded[rows[:, None], places[:, None] + np.arange(2 * reach + 1)]
    before, after = around[:, :reach], around[:, reach + 1 :]
    largest = np.maximum(before.max(axis=1), after.max(axis=1))
    # A report after silent periods holds those periods too: that is catching up, not a dump.
    silent = np.cumprod(before[:, ::-1] == 0, axis=1).sum(axis=1)
    usual = (before.sum(axis=1) + after.sum(axis=1)) / (2 * reach)
    ceiling = ratio * np.maximum(largest, (silent + 1) * usual) + 4 * np.sqrt(largest) + 10
    for at in np.flatnonzero(places == starts[rows]):
        ceiling[at] = _ceiling_at_end(after[at, ::-1], ceiling[at], period)
    for at in np.flatnonzero(places == width - 1):
        ceiling[at] = _ceiling_at_end(before[at], ceiling[at], period)
    dumps[rows, places] = (new[rows, places] > ceiling) & (largest > 0)
    return dumps


def _ceiling_at_end(before: Floats, ceiling: float, period: Period) -> float:
    """A report with neighbours on one side only may just continue their trend, read towards it."""
    if before.sum() < 20:
        return np.inf
    half = len(before) // 2
    growth = (before[-half:].sum() + 1) / (before[-2 * half : -half].sum() + 1)
    return float(ceiling * max(growth, 1) * (1.2 if period == "day" else 1.8))

"""Parts that begin to report after others, and would show in their sum as a rise."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.series.sums.adding import common_start, opening_level

_FEWEST_DATES = 3


@dataclass(frozen=True)
class Joining:
    early: Mask
    """The sums from before all the parts had begun."""
    newcomers: Mask
    """The entries of parts that began too lately for the sum to start with them."""


def find(cells: Ints, places: Ints, parts: Ints, values: Floats) -> Joining:
    """Entries have a cell, a part and a value. Cells are numbered by place and date.

    `places` has the place of each cell.
    """
    size, sums = len(places), np.bincount(cells, values, len(places)).astype(np.float64)
    own = places[cells] * (parts.max() + 1) + parts
    order = np.argsort(own, kind="stable")
    firsts = np.flatnonzero(np.diff(own[order], prepend=-1))
    lasts = np.append(firsts[1:], len(order)) - 1
    opening = values[order[np.minimum(firsts[:, None] + np.arange(3), lasts[:, None])]]
    begins, levels = cells[order[firsts]], opening_level(opening)
    # Labels that take over from others, or that split one, bring nothing new.
    joined = np.minimum(np.bincount(begins, levels, size), np.diff(sums, prepend=0).clip(0))
    left = cells[order[lasts]] + 1
    joined[left[left < size]] = 0
    bounds = np.append(np.flatnonzero(np.diff(places, prepend=-1)), size)
    joined[bounds[:-1]] = 0
    early, late = np.zeros((2, size), bool)
    for place in np.unique(np.searchsorted(bounds, np.flatnonzero(joined), "right")):
        first, end = bounds[place - 1 : place + 1]
        last = max(end - _FEWEST_DATES + 1, first + 1)
        if common_start(sums[first:end], joined[first:end]) >= last - first:
            late[last:end], end = last - first >= _FEWEST_DATES, last
        early[first : first + common_start(sums[first:end], joined[first:end])] = True
    newcomers = np.zeros(len(cells), bool)
    newcomers[order] = np.repeat(late[begins] & (levels > 0), lasts - firsts + 1)
    return Joining(early, newcomers)

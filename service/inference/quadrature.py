"""Equations du/dt = 1/slowness(u), solved for many rows at once without stepping through time.

Time is the integral of the slowness over u. It is tabulated once, then read in either direction.
Here u is the logit of an outbreak's progress, so the slowness is smooth and ends up constant.
"""

from collections.abc import Callable

import numpy as np

from service.arrays import Floats

_SETTLED = 10.0


class Timetable:
    def __init__(self, slowness: Callable[[Floats], Floats], start: Floats, cells: int) -> None:
        self._start, self._cells = start, cells
        self._width = np.maximum(_SETTLED - start, 1) / cells
        f = self._width * slowness(start + self._width * np.arange(-1, cells + 2))
        # The integral over each cell of the cubic through its four nearest nodes.
        lengths = (13 * (f[:, 1:-2] + f[:, 2:-1]) - f[:, :-3] - f[:, 3:]) / 24
        self._pace = f[:, 1:-1]
        self._times = np.zeros_like(self._pace)
        np.cumsum(lengths, axis=1, out=self._times[:, 1:])
        self._rows = np.arange(len(start))[:, None]

    def position(self, t: Floats) -> Floats:
        """u at each time from 0 on."""
        end = self._times[:, -1:]
        within = np.minimum(t, end)
        # Rows are set side by side on one axis, for a single search. fmin turns NaN into 1.
        axis = (2 * self._rows + np.fmin(np.abs(self._times / end), 1)).ravel()
        found = np.searchsorted(axis, 2 * self._rows + within / end, side="right") - 1
        first = self._rows * (self._cells + 1)
        node = np.minimum(np.maximum(found, first), first + self._cells - 1)
        before, pace = self._times.take(node), self._pace
        length = self._times.take(node + 1) - before
        part = _hermite(
            (within - before) / length, length / pace.take(node), length / pace.take(node + 1)
        )
        u: Floats = self._start + self._width * (node - first + part + (t - within) / pace[:, -1:])
        return u

    def time(self, u: Floats) -> Floats:
        """When each u is reached. Beyond the table, the pace at its nearer end goes on."""
        place = (u - self._start) / self._width
        within = np.fmin(np.fmax(place, 0), self._cells)
        cell = np.minimum(within.astype(np.int64), self._cells - 1)
        node = self._rows * (self._cells + 1) + cell
        before, early, late = self._times.take(node), *(self._pace.take(node + i) for i in (0, 1))
        length = self._times.take(node + 1) - before
        inside = before + length * _hermite(within - cell, early / length, late / length)
        t: Floats = inside + (place - within) * np.where(place < 0, early, late)
        return t


def _hermite(s: Floats, first_slope: Floats, last_slope: Floats) -> Floats:
    """The cubic from (0, 0) to (1, 1) with these slopes."""
    return s + s * (1 - s) * ((first_slope - 1) * (1 - s) - (last_slope - 1) * s)

"""What no path of any model can pass: the population, or 1 for a proportion."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.limits import MAX_COUNT
from service.notices import Notice, notice
from service.series import Counts

_WORLD = 8.3e9
_YEAR = 366
# The share of paths that must meet the ceiling for it to show in a 95 % band.
_NOTABLE = 0.025


@dataclass(frozen=True)
class Ceiling:
    counts: Counts
    population: float | None

    @property
    def counted_once(self) -> bool:
        """Over more than a year people fall ill again, and the total may pass any population."""
        counts = self.counts
        return bool(counts.days[-1] < _YEAR and counts.last_total <= (self.population or _WORLD))

    def hold_past(self, shifts: Floats) -> Floats:
        """Changes to the last periods' counts, as far as they and their total are possible."""
        counts, limited = self.counts, self.counts.unit == "count" and self.counted_once
        limited &= not counts.stock
        room = (self.population or _WORLD) - self._counted if limited else np.inf
        shifts = np.maximum(shifts, -counts.new[len(counts.new) - shifts.shape[1] :])
        summed = np.clip(np.cumsum(shifts, axis=1), -counts.last_total, max(room, 0))
        return np.diff(summed, prepend=0, axis=1)

    def hold(self, paths: Floats, shifts: Floats | None = None) -> Floats:
        """New counts end where their sum meets the ceiling. `shifts` change the reported total."""
        counts = self.counts
        if counts.unit == "rate":
            return paths
        if counts.unit == "proportion" and counts.kind == "incident":
            return np.minimum(paths, 1)
        if counts.stock:
            return np.minimum(paths, max(self._whole, counts.new.max()))
        start = self._counted + (0 if shifts is None else shifts.sum(axis=1, keepdims=True))
        if shifts is None and paths.max() * paths.shape[1] + start <= self._whole:
            return paths
        if (paths.sum(axis=1, keepdims=True) + start).max() <= self._whole:
            return paths
        room = self._room(paths.shape[1], start)
        held, left = np.empty_like(paths), np.zeros(len(paths))
        for step, added in enumerate(np.diff(room, prepend=0).T):
            left = left + added
            held[:, step] = np.minimum(paths[:, step], left)
            left -= held[:, step]
        return held

    def doubts(self, free: Floats, held: Floats, shown: int) -> list[Notice]:
        """About the first so many periods."""
        if self.counts.unit != "count" or self.counts.stock:
            return []
        if held is free or not (stopped := held[:, :shown] < free[:, :shown]).any():
            return self._exceeded()
        return self._exceeded() + self._met(np.logical_or.accumulate(stopped, 1).mean(axis=0))

    @property
    def _counted(self) -> float:
        """The reported total, with what was filled in for unreported periods."""
        return max(self.counts.last_total, round(float(self.counts.total[-1]), 6))

    @property
    def _whole(self) -> float:
        return 1.0 if self.counts.unit == "proportion" else self.population or _WORLD

    def _room(self, steps: int, start: Floats | float) -> Floats:
        """The most that the new counts can add up to by each period."""
        counts, whole = self.counts, self._whole
        if self.counted_once or counts.unit == "proportion":
            return np.maximum(whole - start, 0) * np.ones(steps)
        recent = counts.told[-round(_YEAR / counts.step_days) :]
        yearly = float(recent.mean()) * _YEAR / counts.step_days
        years = np.ceil(np.arange(1, steps + 1) * counts.step_days / _YEAR)
        room: Floats = np.ceil(min(max(whole, 2 * yearly), MAX_COUNT)) * years
        return room

    def _exceeded(self) -> list[Notice]:
        if self.population is None:
            return []
        counts = self.counts
        last_year = counts.told[-round(_YEAR / counts.step_days) :].sum()
        counted = counts.last_total if counts.days[-1] < _YEAR else last_year
        if counted <= self.population:
            return []
        message = (
            f"`{counts.count}` adds up to {counted:,.0f}, more than the `population` of "
            f"{self.population:,.0f}. People were taken to be counted more than once, so the "
            "forecast may pass it too. Check that `population` is in people, not thousands."
        )
        return [notice("population_exceeded", message)]

    def _met(self, shares: Floats) -> list[Notice]:
        if shares[-1] < _NOTABLE:
            return []
        dates = self.counts.future_dates(len(shares))[shares >= _NOTABLE][:1]
        whose = "the world's population"
        advice = "Give the series' `population`, or try a shorter `horizon`."
        if self.population is not None:
            whose = f"the `population` of {self.population:,.0f}"
            advice = "If people can be counted more than once, leave `population` out."
        message = (
            f"{100 * shares[-1]:.0f} % of the paths would pass {whose}, and were stopped there. "
            f"That shows from {dates[0]} on. {advice}"
        )
        return [notice("population_reached", message, dates)]

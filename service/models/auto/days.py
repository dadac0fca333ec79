"""From each path's weeks to their days."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from service.arrays import Array, Floats, Ints, Mask
from service.models.auto.paths import placed
from service.models.auto.rows import mean, or_zero
from service.models.base import PATHS
from service.series import Table
from service.series.rhythm import weekly_means

_NOISE_DAYS = 28
_FROM_MIDWEEK = np.arange(-3, 4, dtype=np.float32)[:, None, None, None] / 7
_OWN_TREND = 0.5
_WANDER = 0.05
"""The share of the variance of a week's change by which each of its days strays as well."""
_STARTS = 3001
# Multiples of these, modulo 1, fill the unit cube evenly: one for each day, and one for rounding.
_STEPS = np.sqrt([2, 3, 7, 11, 13, 19, 29, 21])


@dataclass(frozen=True)
class Days:
    """What the last weeks say of each series' days."""

    week: Array
    """The count of the last week."""
    counted: bool
    excess: Array
    """The squared relative noise of a day, beyond counting noise and the weekday rhythm."""
    rhythm: Array

    @classmethod
    def of(cls, table: Table) -> "Days":
        recent, counted = table.told(_NOISE_DAYS), table.first.unit == "count"
        week = 7 * mean(recent[:, -7:], prior=0)
        excess = _overdispersion(recent, table.rhythm, counted)
        rhythm = _clear_rhythm(table.rhythm, excess + 7 * counted / (week + 1))
        return cls(week.astype(np.float32), counted, excess.astype(np.float32), rhythm)

    def paths(
        self, rows: slice, weeks: Array, order: Ints, seed: int, streams: Ints, whole: Mask
    ) -> Floats:
        """Series × days × paths. Each week is shared out by trend, weekday and daily noise.

        The trend runs straight from mid-week to mid-week, so the last week only serves as an end.
        A path's noise is looked up by its rank in the week. Paths of every height thus get an even
        spread of it, and the quantiles run smoothly from day to day.
        """
        size, blocks, _ = weeks.shape
        sizes = np.empty((size, blocks + 1, PATHS), np.float32)
        sizes[:, 0], sizes[:, 1:] = self.week[rows, None], weeks
        sizes += 1
        before, after = _slopes(np.log(sizes))
        variance = self.excess[rows, None, None] + 7 * self.counted / sizes[:, 1:-1]
        starts = (389 * np.arange(blocks) + 1009 * streams[:, None]) % _STARTS
        places = placed(starts[..., None] + np.arange(PATHS), order)[:, :-1].copy()
        shocks, offsets = _even_noise(seed)
        shares = shocks.take(places, axis=1)
        shares *= np.sqrt(np.log(1 + variance))
        shares[:3] += _FROM_MIDWEEK[:3] * before
        shares[4:] += _FROM_MIDWEEK[4:] * after
        np.exp(shares, out=shares)
        shares *= self.rhythm[rows].T[:, :, None, None]
        for day in range(1, 7):
            shares[day] += shares[day - 1]
        totals = weeks[:, :-1].astype(np.float64)
        running = shares[:-1] * (totals / shares[-1])
        if whole.any():
            running += offsets.take(places) * whole[:, None, None]
            np.floor(running, out=running, where=True if whole.all() else whole[:, None, None])
        days = np.empty((size, blocks - 1, 7, PATHS))
        days[:, :, 0], days[:, :, 6] = running[0], np.maximum(totals - running[5], 0)
        np.subtract(running[1:], running[:-1], out=days.transpose(2, 0, 1, 3)[1:6])
        return days.reshape(size, -1, PATHS)


@dataclass(frozen=True)
class StockDays:
    """A stock's week is its last day, and the days before it lie on the way there."""

    last: Array
    rhythm: Array
    """The logarithm of each coming day's weekday factor, less that of the week's last."""
    noise: Array
    """The variance of the logarithm's change from one day to the next."""

    @classmethod
    def of(cls, table: Table) -> "StockDays":
        logs = np.log1p(table.told(_NOISE_DAYS + 1))
        # Series × weeks × days, with NaN before a series' start.
        changes = np.full((len(table), _NOISE_DAYS), np.nan)
        changes[:, _NOISE_DAYS + 1 - logs.shape[1] :] = np.diff(logs)
        steps = changes.reshape(len(table), -1, 7)
        steps -= mean(steps)[..., None]
        usual = mean(steps.swapaxes(1, 2), prior=1)
        noise = mean((steps - usual[:, None]).reshape(len(table), -1) ** 2)
        usual -= usual.mean(axis=1, keepdims=True)
        strength = np.vecdot(usual, usual) / 7
        clear = strength**2 / (strength**2 + (noise / 3) ** 2 + 1e-12)
        return cls(logs[:, -1], clear[:, None] * usual.cumsum(axis=1), noise)

    def paths(
        self, rows: slice, weeks: Array, order: Ints, seed: int, streams: Ints, whole: Mask
    ) -> Floats:
        """Series × days × paths: straight lines of the logarithm, and a random walk about them."""
        size, blocks, _ = weeks.shape
        ends = np.log1p(weeks[:, :-1].astype(np.float64))
        gains = np.diff(ends, axis=1, prepend=np.tile(self.last[rows, None, None], PATHS))
        starts = (389 * np.arange(blocks) + 1009 * streams[:, None]) % _STARTS
        places = placed(starts[..., None] + np.arange(PATHS), order)[:, :-1]
        walk = _even_noise(seed)[0].take(places, axis=1).cumsum(axis=0)
        to_go = np.arange(6, -1, -1)[:, None, None, None] / 7
        step = np.sqrt(self.noise[rows, None] + _WANDER * gains.var(axis=2))[..., None]
        logs = ends - to_go * gains + step * (walk - (1 - to_go) * walk[-1])
        days = np.expm1((logs + self.rhythm[rows].T[:, :, None, None]).clip(0))
        days = days.transpose(1, 2, 0, 3).reshape(size, -1, PATHS)
        paths: Floats = np.where(whole[:, None, None], np.rint(days), days)
        return paths


def _slopes(logs: Array) -> tuple[Array, Array]:
    """Each path's growth into each week, and out of it.

    That is partly its own, and partly that of the fan at its height, which has no sampling noise.
    """
    middle = logs.mean(axis=2, keepdims=True)
    apart = logs - middle
    spread = np.sqrt(np.vecdot(apart, apart)[..., None]) + 1e-6
    height, own = apart[:, 1:-1] / spread[:, 1:-1], logs[:, 1:-1]
    before, after = (
        _OWN_TREND * logs[week] + (1 - _OWN_TREND) * (middle[week] + spread[week] * height)
        for week in (np.s_[:, :-2], np.s_[:, 2:])
    )
    return own - before, after - own


def _clear_rhythm(factors: Floats, noise: Floats) -> Array:
    """A rhythm hardly above the noise of a few weeks would only make the fan jagged."""
    apart = factors - 1
    strength = (np.vecdot(apart, apart)[:, None] / 7) ** 2
    clear: Array = 1 + apart * strength / (strength + (noise[:, None] / 6) ** 2)
    return clear.astype(np.float32)


def _overdispersion(recent: Floats, factors: Floats, counted: bool) -> Floats:
    enough = np.count_nonzero(recent == recent, axis=1) >= 9
    if not enough.any():
        return np.full(len(recent), 0.15)
    level = weekly_means(recent)
    expected = or_zero(level * factors[:, np.arange(3 - recent.shape[1], -3) % 7])
    weights = or_zero(1 / (level + 5) ** 2)
    # The level and the factors were fitted to these same days, which hides part of the noise.
    excess = np.vecdot(
        weights, 2.0 * (or_zero(recent[:, 3:-3]) - expected) ** 2 - counted * expected
    )
    return np.where(enough, (excess.clip(0) + 0.03) / (np.vecdot(weights, expected**2) + 1), 0.15)


@lru_cache(maxsize=4)
def _even_noise(seed: int) -> tuple[Array, Floats]:
    """Normal shocks for each day, and the offsets that round a week's days without bias."""
    shifts = np.random.default_rng([seed, 2]).random(len(_STEPS))
    points = (shifts[:, None] + np.outer(_STEPS, np.arange(_STARTS + PATHS))) % 1
    points = points.clip(0.001, 0.999)
    # Seven paths in a row take the same shocks in turn, so that no weekday gets luckier ones.
    point, turn = np.divmod(np.arange(_STARTS + PATHS), 7)
    shocks = ndtri(points[(np.arange(7)[:, None] + turn) % 7, point])
    return np.ascontiguousarray(shocks, np.float32), points[7]

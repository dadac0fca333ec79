"""Sharing each path's weeks out over their days."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats, Ints
from service.models.auto.rows import Array
from service.models.base import PATHS
from service.series import Counts

_NOISE_DAYS = 28
_FROM_MIDWEEK = np.arange(-3, 4, dtype=np.float32)[:, None, None] / 7
_OWN_TREND = 0.5
_STARTS = 3001
# Multiples of these, modulo 1, fill the unit cube evenly: one for each day, and one for rounding.
_STEPS = np.sqrt([2, 3, 7, 11, 13, 19, 29, 21])


def daily_paths(
    weeks: Floats, ranks: Ints, counts: Counts, seed: int, stream: int, whole: bool
) -> Floats:
    """Days × paths. Each week's total is shared out by trend, weekday and day-to-day noise.

    The trend runs straight from mid-week to mid-week, so the last week only serves as an end.
    A path's noise is looked up by its rank in the week. Paths of every height thus get an even
    spread of it, and the quantiles run smoothly from day to day.
    """
    recent, factors, counted = counts.told[-_NOISE_DAYS:], counts.rhythm, counts.unit == "count"
    sizes = np.empty((len(weeks) + 1, PATHS), np.float32)
    sizes[0], sizes[1:] = 7 * recent[-7:].sum() / len(recent[-7:]), weeks
    sizes += 1
    logs, weeks = np.log(sizes), weeks[:-1]
    before, after = _slopes(logs)
    excess = _overdispersion(recent, factors, counted)
    variance = excess + 7 * counted / sizes[1:-1]
    places = ranks[:-1] + (389 * np.arange(len(weeks))[:, None] + 1009 * stream) % _STARTS
    shocks, offsets = _even_noise(seed)
    shares = shocks.take(places, axis=1)
    shares *= np.sqrt(np.log(1 + variance))
    shares[:3] += _FROM_MIDWEEK[:3] * before
    shares[4:] += _FROM_MIDWEEK[4:] * after
    np.exp(shares, out=shares)
    shares *= _clear_rhythm(factors, excess + 7 * counted / sizes[0, 0])[:, None, None]
    for day in range(1, 7):
        shares[day] += shares[day - 1]
    running = shares[:-1].astype(np.float64)
    running *= weeks / shares[-1]
    if whole:
        running += offsets.take(places)
        np.floor(running, out=running)
    days = np.empty((len(weeks), 7, PATHS))
    days[:, 0], days[:, 6] = running[0], np.maximum(weeks - running[5], 0)
    np.subtract(running[1:], running[:-1], out=days.transpose(1, 0, 2)[1:6])
    return days.reshape(-1, PATHS)


def _slopes(logs: Array) -> tuple[Array, Array]:
    """Each path's growth into each week, and out of it.

    That is partly its own, and partly that of the fan at its height, which has no sampling noise.
    """
    middle = logs.mean(axis=1, keepdims=True)
    apart = logs - middle
    spread = np.sqrt(np.vecdot(apart, apart)[:, None]) + 1e-6
    height, own = apart[1:-1] / spread[1:-1], logs[1:-1]
    before, after = (
        _OWN_TREND * logs[week] + (1 - _OWN_TREND) * (middle[week] + spread[week] * height)
        for week in (slice(None, -2), slice(2, None))
    )
    return own - before, after - own


def _clear_rhythm(factors: Floats, noise: float) -> Array:
    """A rhythm hardly above the noise of a few weeks would only make the fan jagged."""
    apart = factors - 1
    strength = (apart @ apart / 7) ** 2
    clear: Array = 1 + apart * strength / (strength + (noise / 6) ** 2)
    return clear.astype(np.float32)


def _overdispersion(recent: Floats, factors: Floats, counted: bool) -> float:
    """The squared relative noise of a day, beyond counting noise and the weekday rhythm."""
    if len(recent) < 9:
        return 0.15
    level = np.convolve(recent, np.full(7, 1 / 7), "valid")
    expected = level * factors[np.arange(3 - len(recent), -3) % 7]
    weights = 1 / (level + 5) ** 2
    # The level and the factors were fitted to these same days, which hides part of the noise.
    excess = weights @ (2.0 * (recent[3:-3] - expected) ** 2 - counted * expected)
    return float((max(excess, 0) + 0.03) / (weights @ expected**2 + 1))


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

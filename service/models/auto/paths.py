"""Joint sample paths from the quantiles of each block."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats, Ints
from service.limits import MAX_COUNT
from service.models.auto.network import KNOTS
from service.models.base import PATHS
from service.series import Counts

# Correlation of the errors' normal scores from one block to the next, as measured on past
# rounds: it rises with lead time, since each error holds the ones before it.
_CORRELATION = (0.72, 0.82, 0.86, 0.9, 0.92, 0.94)
_NOISE_DAYS = 28
_FROM_MIDWEEK = np.arange(-3.0, 4)[:, None]


def interpolation(scores: Floats) -> Floats:
    """Knots × scores: the weights of a broken line through the knots, continued at both ends."""
    left = np.clip(np.searchsorted(KNOTS, scores) - 1, 0, len(KNOTS) - 2)
    share = (scores - KNOTS[left]) / np.diff(KNOTS)[left]
    weights = np.zeros((len(KNOTS), len(scores)))
    weights[left, np.arange(len(scores))] = 1 - share
    weights[left + 1, np.arange(len(scores))] = share
    return weights


_STRATA = interpolation(ndtri((np.arange(PATHS) + 0.5) / PATHS))


def block_paths(knots: Floats, seed: int) -> Floats:
    """Blocks × paths. Each block holds its quantiles exactly; only their order is random."""
    ordered = np.expm1(np.clip(knots @ _STRATA, 0, np.log(MAX_COUNT)))
    return np.take_along_axis(ordered, _ranks(seed, len(knots)), axis=1)


def daily_paths(weeks: Floats, counts: Counts, seed: int, whole: bool) -> Floats:
    """Days × paths. Each week's total is shared out by trend, weekday and day-to-day noise.

    The trend runs straight from mid-week to mid-week, so the last week only serves as an end.
    """
    recent = counts.told[-_NOISE_DAYS:]
    factors = counts.rhythm
    logs = np.log1p(np.vstack([np.full(PATHS, 7 * recent[-7:].mean()), weeks]))
    slopes = np.diff(logs, axis=0)[:, None, :] / 7
    trend = slopes[:-1] * np.minimum(_FROM_MIDWEEK, 0) + slopes[1:] * np.maximum(_FROM_MIDWEEK, 0)
    weeks = weeks[:-1]
    noise = np.sqrt(np.log1p(_overdispersion(recent, factors) + 7 / (weeks + 1)))[:, None, :]
    shocks, offsets = _day_noise(seed, len(weeks))
    shares = np.exp(trend + noise * shocks) * factors[:, None]
    for day in range(1, 7):
        shares[:, day] += shares[:, day - 1]
    running: Floats = shares * (weeks / shares[:, -1])[:, None, :]
    if whole:
        running = np.floor(running + offsets)
        running[:, -1] = weeks
    running[:, 1:] -= running[:, :-1].copy()
    return running.reshape(-1, PATHS)


def _overdispersion(recent: Floats, factors: Floats) -> float:
    """The squared relative noise of a day, beyond counting noise and the weekday rhythm."""
    if len(recent) < 9:
        return 0.15
    level = np.convolve(recent, np.full(7, 1 / 7), "valid")
    expected = level * factors[(np.arange(3, len(recent) - 3) - len(recent)) % 7]
    weights = 1 / (level + 5) ** 2
    # The level and the factors were fitted to these same days, which hides part of the noise.
    excess = weights @ (2.0 * (recent[3:-3] - expected) ** 2 - expected)
    return float((max(excess, 0) + 0.03) / (weights @ expected**2 + 1))


@lru_cache(maxsize=8)
def _ranks(seed: int, blocks: int) -> Ints:
    """A Gaussian copula, shared by all the series of a request."""
    scores = np.random.default_rng([seed, 0]).standard_normal((blocks, PATHS))
    for block in range(1, blocks):
        kept = _CORRELATION[min(block, len(_CORRELATION)) - 1]
        scores[block] = kept * scores[block - 1] + np.sqrt(1 - kept**2) * scores[block]
    return scores.argsort(axis=1).argsort(axis=1)


@lru_cache(maxsize=4)
def _day_noise(seed: int, weeks: int) -> tuple[Floats, Floats]:
    """Normal shocks for each day, and for each week the offset that rounds it without bias."""
    shocks = np.random.default_rng([seed, 1]).standard_normal((weeks, 7, PATHS))
    return shocks, np.random.default_rng([seed, 2]).uniform(0.001, 0.999, (weeks, 1, PATHS))

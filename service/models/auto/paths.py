"""Joint sample paths from the quantiles of each block, by a Gaussian copula."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats, Ints
from service.limits import MAX_COUNT, MAX_HORIZON
from service.models.auto.dependence import FACTORS, passing_factor, persistence
from service.models.auto.history import Pace
from service.models.auto.network import KNOTS
from service.models.auto.rows import Array
from service.models.base import PATHS

_HIGHEST = math.log(MAX_COUNT)
_STREAMS, _STRIDE = 100_003, 1009
_PATH_BITS = PATHS.bit_length()
_RANKS = np.arange(PATHS)
_PATH_NUMBERS = _RANKS.astype(np.int32)


def interpolation(scores: Floats) -> Floats:
    """Knots × scores: the weights of a broken line through the knots, continued at both ends."""
    left = np.clip(np.searchsorted(KNOTS, scores) - 1, 0, len(KNOTS) - 2)
    share = (scores - KNOTS[left]) / np.diff(KNOTS)[left]
    weights = np.zeros((len(KNOTS), len(scores)))
    weights[left, np.arange(len(scores))] = 1 - share
    weights[left + 1, np.arange(len(scores))] = share
    return weights


_STRATA = interpolation(ndtri((np.arange(PATHS) + 0.5) / PATHS))


def block_paths(knots: Floats, ranks: Ints) -> Floats:
    """Blocks × paths. Each block holds its quantiles exactly; only their order is random."""
    ordered = (knots @ _STRATA).astype(np.float32)
    np.maximum(np.minimum(ordered, _HIGHEST, out=ordered), 0, out=ordered)
    paths = np.exp(ordered).take(ranks + PATHS * np.arange(len(ranks))[:, None])
    counts: Floats = np.subtract(paths, 1, dtype=np.float64)
    return counts


def draw_ranks(noise: Floats, loadings: Floats, pace: Pace, seed: int, stream: int) -> Ints:
    """Blocks × paths: each path's rank in each block.

    All the series of a request draw the same factors from `seed`. A series' own shocks are picked
    from one more set, in an order that `stream` decides, so it needs nothing of the other series.
    """
    shocks, start = _shocks(seed, len(noise), pace), stream * _STRIDE % _STREAMS
    scores = shocks[-1].take(_picks(seed)[start : start + PATHS], axis=2)
    shared = float(loadings @ loadings)
    for part, factor in enumerate((1, passing_factor(shared))):
        scores[part] *= (1 - shared * factor**2) ** 0.5
        common = (factor * loadings).astype(np.float32) @ shocks[:-1, part].reshape(FACTORS, -1)
        scores[part] += common.reshape(-1, PATHS)
    scores *= np.sqrt([1 - noise, noise], dtype=np.float32)[:, :, None] * 2**16
    # Sorting whole numbers that end in the path's number is several times quicker than argsort.
    keys = (scores[0] + scores[1]).astype(np.int32) << _PATH_BITS | _PATH_NUMBERS
    keys.sort(axis=1)
    keys &= 2**_PATH_BITS - 1
    ranks = np.empty(keys.shape, np.int64)
    for block, order in zip(ranks, keys.astype(np.int64), strict=True):
        block[order] = _RANKS
    return ranks


@lru_cache(maxsize=4)
def _picks(seed: int) -> Ints:
    """One long run of path numbers. Each stream reads it from a start of its own."""
    return np.random.default_rng([seed, 1]).integers(PATHS, size=_STREAMS + PATHS)


@lru_cache(maxsize=4)
def _shocks(seed: int, blocks: int, pace: Pace) -> Array:
    """The factors and one more × (lasting, passing) × blocks × paths."""
    draws = np.random.default_rng([seed, 0]).standard_normal((blocks, FACTORS + 1, 2, PATHS))
    draws[:, :, 0] = np.tensordot(_memory(pace)[:blocks, :blocks], draws[:, :, 0], 1)
    return np.ascontiguousarray(draws.transpose(1, 2, 0, 3), np.float32)


@cache
def _memory(pace: Pace) -> Floats:
    """It is triangular, so a longer horizon leaves the first blocks as they were."""
    return np.linalg.cholesky(persistence(2 * MAX_HORIZON["week"], pace.year)).astype(np.float64)

"""Joint sample paths from the quantiles of each block, by a Gaussian copula."""

from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats, Ints
from service.limits import MAX_COUNT, MAX_HORIZON
from service.models.auto.dependence import FACTORS, persistence
from service.models.auto.history import Pace
from service.models.auto.network import KNOTS
from service.models.base import PATHS

_PATH_BITS = PATHS.bit_length()
_PATH_NUMBERS = np.arange(PATHS, dtype=np.int32)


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
    ordered = np.exp((knots @ _STRATA).clip(0, np.log(MAX_COUNT))) - 1
    paths: Floats = ordered.take(ranks + PATHS * np.arange(len(ranks))[:, None])
    return paths


def draw_ranks(noise: Floats, loadings: Floats, pace: Pace, seed: int, stream: int) -> Ints:
    """Blocks × paths: each path's rank in each block.

    All the series of a request draw the same factors from `seed`. A series' own shocks are one
    more set, with its paths shuffled by `stream`, so it needs nothing of the other series.
    """
    shocks = _shocks(seed, len(noise), pace)
    own = shocks[-1].take(np.random.default_rng([seed, 1, stream]).permutation(PATHS), axis=2)
    own *= float(np.sqrt(1 - loadings @ loadings))
    for factor, loading in enumerate(loadings.tolist()):
        if loading:
            own += loading * shocks[factor]
    shares = np.sqrt([1 - noise, noise], dtype=np.float32)[:, :, None] * 2**16
    scores = shares[0] * own[0] + shares[1] * own[1]
    # Sorting whole numbers that end in the path's number is several times quicker than argsort.
    keys = scores.astype(np.int32) << _PATH_BITS | _PATH_NUMBERS
    keys.sort(axis=1)
    ranks = np.empty(keys.shape, np.int64)
    for block, order in zip(ranks, keys & (2**_PATH_BITS - 1), strict=True):
        block[order] = _PATH_NUMBERS
    return ranks


@lru_cache(maxsize=4)
def _shocks(
    seed: int, blocks: int, pace: Pace
) -> np.ndarray[tuple[int, ...], np.dtype[np.float32]]:
    """The factors and one more × (lasting, passing) × blocks × paths."""
    draws = np.random.default_rng([seed, 0]).standard_normal((blocks, FACTORS + 1, 2, PATHS))
    draws[:, :, 0] = np.tensordot(_memory(pace)[:blocks, :blocks], draws[:, :, 0], 1)
    return np.ascontiguousarray(draws.transpose(1, 2, 0, 3), np.float32)


@cache
def _memory(pace: Pace) -> Floats:
    """It is triangular, so a longer horizon leaves the first blocks as they were."""
    return np.linalg.cholesky(persistence(2 * MAX_HORIZON["week"], pace.year)).astype(np.float64)

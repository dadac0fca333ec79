"""Joint sample paths from the quantiles of each block, by a Gaussian copula."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from service.arrays import Array, Floats, Ints
from service.limits import MAX_COUNT, MAX_HORIZON
from service.models.auto.dependence import FACTORS, passing_factor, persistence
from service.models.auto.history import Pace
from service.models.auto.network import KNOTS
from service.models.base import PATHS

_HIGHEST = math.log(MAX_COUNT)
_STREAMS, _STRIDE = 100_003, 1009
_PATH_BITS = PATHS.bit_length()
_PATHS = np.arange(PATHS)
_PATH_NUMBERS = _PATHS.astype(np.int32)


def interpolation(scores: Floats) -> Floats:
    """Knots × scores: the weights of a broken line through the knots, continued at both ends."""
    left = np.clip(np.searchsorted(KNOTS, scores) - 1, 0, len(KNOTS) - 2)
    share = (scores - KNOTS[left]) / np.diff(KNOTS)[left]
    weights = np.zeros((len(KNOTS), len(scores)))
    weights[left, np.arange(len(scores))] = 1 - share
    weights[left + 1, np.arange(len(scores))] = share
    return weights


_STRATA = interpolation(ndtri((np.arange(PATHS) + 0.5) / PATHS))


def block_paths(knots: Floats, order: Ints) -> Array:
    """Series × blocks × paths. Each block holds its quantiles exactly, in a random order."""
    ordered = (knots @ _STRATA).astype(np.float32)
    np.exp(ordered.clip(0, _HIGHEST, out=ordered), out=ordered)
    ordered -= 1
    return placed(ordered, order)


def placed(ordered: Array, order: Ints) -> Array:
    """Values that are listed by rank, each put at the path that has this rank."""
    paths = np.empty(order.size, ordered.dtype)
    paths[order] = ordered
    return paths.reshape(order.shape)


def draw_order(noise: Floats, loadings: Floats, pace: Pace, seed: int, streams: Ints) -> Ints:
    """Series × blocks × ranks: where the path of each rank lies in a flat array of this shape.

    All the series of a request draw the same factors from `seed`. A series' own shocks are picked
    from one more set, in an order that its stream decides, so it needs nothing of the other series.
    """
    size, blocks = noise.shape
    common, own = _shocks(seed, blocks, pace)
    shared = np.vecdot(loadings, loadings)[:, None]
    # Series × blocks × (lasting, passing), and then the same for each factor.
    parts = np.sqrt(np.stack([1 - noise, noise], axis=2)) * 2**16
    factors = np.hstack([np.ones_like(shared), passing_factor(shared)])
    alone = (parts * np.sqrt(1 - shared * factors**2)[:, None]).astype(np.float32)
    weights = (parts * factors[:, None])[..., None] * loadings[:, None, None]
    scores = (weights.astype(np.float32).reshape(size, blocks, 1, -1) @ common)[:, :, 0]
    picks = _picks(seed)[(streams * _STRIDE % _STREAMS)[:, None] + _PATHS]
    scores += (alone[:, :, None] @ own)[:, :, 0].take(picks[:, None] + _starts(size, blocks))
    # Sorting whole numbers that end in the path's number is several times quicker than argsort.
    keys = scores.astype(np.int32) << _PATH_BITS | _PATH_NUMBERS
    keys.sort(axis=2)
    keys &= 2**_PATH_BITS - 1
    order: Ints = keys + _starts(size, blocks)
    return order


def rows_at_once(blocks: int) -> int:
    """So few that their paths stay in the processor's cache."""
    return max(48 // blocks, 1)


def _starts(size: int, blocks: int) -> Ints:
    return PATHS * np.arange(size * blocks).reshape(size, blocks, 1)


@lru_cache(maxsize=4)
def _picks(seed: int) -> Ints:
    """One long run of path numbers. Each stream reads it from a start of its own."""
    return np.random.default_rng([seed, 1]).integers(PATHS, size=_STREAMS + PATHS)


@lru_cache(maxsize=4)
def _shocks(seed: int, blocks: int, pace: Pace) -> tuple[Array, Array]:
    """Blocks × the lasting and passing shocks × paths: those of the factors, and one more set."""
    draws = np.random.default_rng([seed, 0]).standard_normal((blocks, FACTORS + 1, 2, PATHS))
    draws[:, :, 0] = np.tensordot(_memory(pace)[:blocks, :blocks], draws[:, :, 0], 1)
    common = draws[:, :-1].transpose(0, 2, 1, 3).reshape(blocks, -1, PATHS)
    return common.astype(np.float32), draws[:, -1].astype(np.float32)


@cache
def _memory(pace: Pace) -> Floats:
    """It is triangular, so a longer horizon leaves the first blocks as they were."""
    return np.linalg.cholesky(persistence(2 * MAX_HORIZON["week"], pace.monthly)).astype(np.float64)

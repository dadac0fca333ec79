"""How errors go together, from place to place and from one block to the next."""

import numpy as np

from service.arrays import Array, Floats
from service.models.auto.history import History
from service.models.auto.network import KNOTS, MIDDLE
from service.models.auto.rows import fading

FACTORS = 4
"""Shocks that series can share: one for the whole request, and the rest for clusters in it."""
_USUAL_CORRELATION = 0.35
"""Between two places, where their past is too short to tell, or they are sent apart."""
_PRIOR_ORIGINS = 4
# Surprises are shared more widely than the errors that a fit to the same past leaves.
_BOOST = 1.3
_MOST_SHARED = 0.97
_CLUSTERED_SERIES = 40


def loadings(history: History, errors: Array) -> Floats:
    """Series × factors. Two series correlate by the product of their rows.

    `errors` are those of the request's own regression, series × horizons × origins.
    """
    found = np.zeros((len(errors), FACTORS))
    found[:, 0] = _USUAL_CORRELATION**0.5
    horizon, width = history.pace.replayed[2], min(history.pace.blocks(6), errors.shape[2])
    recency = fading(width, history.pace.year * 4)
    for rows in history.members:
        if len(rows) > 1:
            scores = errors[rows, 2, :width].astype(np.float64)
            origins = np.median((scores != 0) @ recency) / (1 + horizon / 3)
            found[rows] = _factors(
                _unit(np.tanh(_unit(scores) * origins**0.5 / 2) * recency), origins
            )
    return found


def _unit(rows: Floats) -> Floats:
    unit: Floats = rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-9)
    return unit


def _factors(scores: Floats, origins: float) -> Floats:
    size, total = len(scores), scores.sum(axis=0)
    with_others = (scores @ total - np.vecdot(scores, scores)) / (size - 1)
    trust = origins / (origins + _PRIOR_ORIGINS)
    usual = max(trust * with_others.mean() + (1 - trust) * _USUAL_CORRELATION, 0.01)
    common = usual**0.5 + trust**3 * (with_others - with_others.mean()) / max(usual, 0.1) ** 0.5
    common = common.clip(-_MOST_SHARED, _MOST_SHARED)
    common = np.sign(common) * np.sqrt(1 - (1 - common**2) ** _BOOST)

    rest = scores - np.outer(scores @ _unit(total), _unit(total))
    sample = rest[:: -(-size // _CLUSTERED_SERIES)]
    strengths, patterns = np.linalg.eigh(sample @ sample.T)
    # Components of pure noise reach this strength (Marchenko and Pastur).
    edge = (1 + np.sqrt(len(sample) / (origins + 1e-9))) ** 2
    chance = edge * strengths[strengths <= edge * strengths.mean()].mean()
    strengths, patterns = strengths[:-FACTORS:-1], patterns.T[:-FACTORS:-1]
    real = np.sqrt(np.maximum(1 - chance / np.maximum(strengths, 1e-9), 0))
    # An eigenvector's sign is arbitrary, and must not depend on the linear algebra library.
    real *= np.where(patterns[:, 0] < 0, -1, 1)
    found = np.zeros((size, FACTORS))
    found[:, 0], found[:, 1 : 1 + len(real)] = common, rest @ _unit(patterns @ sample).T * real
    return capped(found)


def capped(loadings: Floats) -> Floats:
    """Every series keeps some shocks of its own."""
    length = np.linalg.norm(loadings, axis=1, keepdims=True)
    shrunk: Floats = loadings * _MOST_SHARED / np.maximum(length, _MOST_SHARED)
    return shrunk


def passing_factor(shared: Floats) -> Floats:
    """What the loadings of noise shrink by, given their sum of squares.

    Noise that passes is more a place's own than errors that last, unless it shares nearly all.
    """
    return shared**0.35


def noise_shares(knots: Floats) -> Floats:
    """For each block ahead, the share of the error's variance that the next block forgets.

    The spread of a series that is mostly noise hardly grows with the horizon.
    """
    variance = ((knots[..., MIDDLE + 2] - knots[..., MIDDLE - 1]) / (KNOTS[-2] - KNOTS[2])) ** 2
    counting = 1 / (np.exp(knots[..., MIDDLE].clip(0, 20)) + 1)
    first = variance[..., :1]
    noise = first * (first / variance[..., 1:4].mean(axis=-1, keepdims=True)).clip(max=1)
    noise = np.maximum(0.8 * noise + counting - counting[..., :1], 0.3 * noise)
    shares: Floats = (noise / variance).clip(0.01, 0.95)
    return shares


def persistence(blocks: int, monthly: bool) -> Floats:
    """Blocks × blocks: the correlation of the errors that last. Later ones hold earlier ones.

    A wave that is high in one month says little of the weeks three months on.
    """
    nested, span = (1, 12) if monthly else (0.7, 11)
    time = nested * np.log(np.arange(1, blocks + 1) + 2.4) + np.arange(blocks) / span
    correlation: Floats = np.exp(-((np.abs(time[:, None] - time) / 1.15) ** 1.55))
    return correlation

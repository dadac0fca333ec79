"""How far off the nowcast may be, going by its own errors at earlier snapshots.

What is still to come has the variance grain·m + (sigma·m)² around its expectation m. The first part
is the noise of reports that come in clumps, and the second that of the delay itself.
"""

import numpy as np
from scipy.special import softmax

from service.arrays import Floats
from service.nowcasting.delays import Pool, Shares
from service.nowcasting.levels import Levels
from service.nowcasting.triangle import Triangles

SIGMAS = np.geomspace(0.05, 1.6, 11)
GRAINS = np.array([1, 1.6, 2.5, 4, 7, 12, 25, 50, 100, 250, 1000, 10_000])
TAILS = 3.5
"""The degrees of freedom of the errors' Student distribution."""
_USUAL_SIGMA, _SIGMA_RANGE = 0.3, 0.5
# The half-life of past errors in weeks, and what each counts for, since they overlap.
_ERROR_LIFE, _OVERLAP = 12.0, 0.5
# The chance of a release that is far too low for no known reason, and its mean log shortfall.
_FREAK, _SHORTFALL = 0.004, 0.6
# A figure stayed as it was if under this share of what was due came, and so many were due.
_UNCHANGED, _TELLING = 0.12, 10
_NO_EVIDENCE = np.zeros((1, len(SIGMAS), len(GRAINS)))


def evidence(own: Triangles, pool: Pool, shares: Shares, levels: Levels) -> tuple[Floats, Floats]:
    """Rows × sigmas × grains: the log likelihood of what came in after each earlier snapshot.

    With it come how many of each row's newest figures then stayed as they were, and of how many.
    """
    (_, count, ages), cycle = own.stood.shape, pool.cycle
    # A snapshot has a nowcast to judge once a few before it were there to learn from.
    ready = np.cumsum(own.follows, axis=1) > 2 * cycle
    then = np.flatnonzero(ready.any(axis=0) & (pool.skipped == 0))[:-1]
    then, age = then[:: -3 if cycle > 1 else -1][:, None], np.arange(min(ages, 4 * cycle))
    later = np.maximum(np.minimum(age + count - 1 - pool.skipped[-1] - then, ages - 1), age)
    at = np.s_[:, then, age]
    came = (own.stood[:, then + later - age, later] - own.stood[at]) * own.held[at]
    level = levels.expected[at] * own.held[at]
    due = level * (shares.curves[:, then, age % cycle, later] - shares.complete[at])
    churn = level * (shares.leaving[at] - shares.leaving[:, then, later])
    came, due, churn, doubt = (
        np.add.reduceat(values, age[::cycle], axis=2)[:, None, None]
        for values in (came, due, churn, levels.doubt[at] * due**2)
    )
    churn = np.maximum(churn, np.maximum(-due, 0))
    coming = due + churn
    sigma, grain = SIGMAS[:, None, None, None], GRAINS[:, None, None]
    shift = grain + 2 * churn
    seen = np.maximum(came + churn + shift, 0.2 * shift)
    variance = (sigma**2 * (coming**2 + churn**2) + grain * (coming + churn) + doubt + 0.3) / (
        coming + shift
    ) ** 2
    squares = np.log(seen / (coming + shift)) ** 2 / variance
    likelihood = (
        -0.5 * np.log(variance) - np.log(seen) - (TAILS + 1) / 2 * np.log1p(squares / TAILS)
    )
    recency = 0.5 ** ((count - then) / (_ERROR_LIFE * cycle)) * ready[:, None, None, then]
    weights = recency * (coming + churn > 0.3)
    total: Floats = _OVERLAP * (likelihood * weights).sum(axis=(3, 4))
    telling = (weights * -np.expm1(-np.abs(due) / _TELLING))[:, 0, 0, :, 0]
    stayed = (np.abs(came) <= _UNCHANGED * np.abs(due))[:, 0, 0, :, 0]
    record = np.column_stack([np.vecdot(telling, stayed), telling.sum(axis=1)])
    return total - total.max(axis=(1, 2), keepdims=True), record


def staying(records: Floats) -> Floats:
    """The chance that each place's figures are final. The others count as one release."""
    stayed, told = records.T
    usual = np.sum(stayed / (told + 1)) / (np.sum(told / (told + 1)) + 1)
    chances: Floats = (stayed + usual) / (told + 1)
    return chances


def posterior(own: Floats = _NO_EVIDENCE) -> Floats:
    """Other places tell about sigma, as much as one place would. The grain is each one's own."""
    by_sigma = (
        own.max(axis=2).mean(axis=0) - 0.5 * (np.log(SIGMAS / _USUAL_SIGMA) / _SIGMA_RANGE) ** 2
    )
    total = own + by_sigma[:, None] - 0.7 * np.log(GRAINS)
    chances: Floats = softmax(total, axis=(1, 2))
    return chances


def freak(expected: Floats, trend: Floats) -> tuple[float, float]:
    """The chance that today's release is a freak, and the log error of the trend to go by if so.

    The arguments are the newest period's level at each snapshot, summed over the places.
    """
    misses = np.log((expected + 1) / (trend + 1))
    usual = 1.48 * np.median(np.abs(misses[:-1])) if len(misses) > 4 else 0.2
    error = float(np.sqrt(usual**2 + 1 / (trend[-1] + 1) + 0.05**2))
    shortfalls = np.append(0, -_SHORTFALL * np.log((np.arange(20) + 0.5) / 20))
    density = (1 + ((misses[-1] + shortfalls) / error) ** 2 / 4) ** -2.5
    odds = _FREAK * float(density[1:].mean() / density[0])
    return odds / (1 + odds), error

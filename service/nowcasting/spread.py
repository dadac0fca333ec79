"""How far off the nowcast may be, going by its own errors at earlier snapshots.

What is still to come has the variance grain·m + (sigma·m)² around its expectation m. The first part
is the noise of reports that come in clumps, and the second that of the delay itself.
"""

import numpy as np

from service.arrays import Floats
from service.nowcasting.delays import Pool, Shares
from service.nowcasting.levels import Levels
from service.nowcasting.triangle import Triangle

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


def evidence(own: Triangle, pool: Pool, shares: Shares, levels: Levels) -> tuple[Floats, Floats]:
    """Sigmas × grains: the log likelihood of what came in after each earlier snapshot.

    With it come how many of the newest figures then stayed as they were, and of how many.
    """
    count, ages = own.stood.shape
    cycle = pool.cycle
    # A snapshot has a nowcast to judge once a few before it were there to learn from.
    rows = np.flatnonzero((np.cumsum(own.follows) > 2 * cycle) & (pool.skipped == 0))[:-1]
    rows = rows[:: -3 if cycle > 1 else -1][:, None]
    if not len(rows):
        return np.zeros((len(SIGMAS), len(GRAINS))), np.zeros(2)
    age = np.arange(ages)
    later = np.minimum(age + count - 1 - pool.skipped[-1] - rows, ages - 1)
    later = np.maximum(later, age)
    came = own.stood[rows + later - age, later] - own.stood[rows, age]
    level = levels.expected[rows, age] * (held := own.held[rows, age])
    came = came * held
    due = level * (shares.curves[rows, age % cycle, later] - shares.complete[rows, age])
    churn = level * (shares.leaving[rows, age] - shares.leaving[rows, later])
    doubt = levels.doubt[rows, age] * due**2
    starts = np.arange(0, min(ages, 4 * cycle), cycle)
    came, due, churn, doubt = (
        np.add.reduceat(v[:, : 4 * cycle], starts, axis=1) for v in (came, due, churn, doubt)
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
    weights = _OVERLAP * 0.5 ** ((count - rows) / (_ERROR_LIFE * cycle)) * (coming + churn > 0.3)
    total: Floats = (likelihood * weights).sum(axis=(2, 3))
    telling = (weights / _OVERLAP * -np.expm1(-np.abs(due) / _TELLING))[:, :1]
    stayed = (np.abs(came) <= _UNCHANGED * np.abs(due))[:, :1]
    return total - float(total.max()), np.array([(telling * stayed).sum(), telling.sum()])


def staying(records: list[Floats]) -> list[float]:
    """The chance that each place's figures are final. The others count as one release."""
    stayed, told = np.transpose(records)
    usual = np.sum(stayed / (told + 1)) / (np.sum(told / (told + 1)) + 1)
    chances: list[float] = ((stayed + usual) / (told + 1)).tolist()
    return chances


def posterior(own: Floats | float = 0, others: Floats | float = 0) -> Floats:
    """Other places tell about sigma, as much as one place would. The grain is each one's own."""
    prior = -0.5 * (np.log(SIGMAS / _USUAL_SIGMA) / _SIGMA_RANGE)[:, None] ** 2 - 0.7 * np.log(
        GRAINS
    )
    chances: Floats = np.exp((total := own + np.reshape(others, (-1, 1)) + prior) - total.max())
    return chances / float(chances.sum())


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

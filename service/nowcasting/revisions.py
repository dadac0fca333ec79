"""How far a reported figure may yet be revised, where no nowcast says."""

import numpy as np

from service.arrays import DAY, Dates, Floats
from service.series import Counts

# Quantiles of ln(final / reported) in the archives of five weekly hub seasons, for the latest week,
# the one before and all older ones. The median is kept at no change.
_LEVELS = (0, 0.01, 0.025, 0.1, 0.2, 0.6, 0.75, 0.9, 0.975, 0.99, 1)
_BY_AGE = (
    (-0.5, -0.27, -0.17, -0.03, 0, 0, 0.1, 0.22, 0.45, 0.6, 0.9),
    (-0.5, -0.25, -0.17, -0.01, 0, 0, 0.03, 0.08, 0.22, 0.38, 0.6),
    (-0.5, -0.23, -0.16, -0.01, 0, 0, 0.01, 0.04, 0.14, 0.28, 0.5),
)
_TOGETHER = 0.35
"""The rank correlation of a revision with the next week's error: 0.15 to 0.4 in three US suites."""


def revised(
    values: Floats, dates: Dates, counts: Counts, shifts: Floats | None, ahead: Floats | None = None
) -> Floats:
    """Each path has one value, of the period of its date. `shifts` are a nowcast's, if any.

    Given each path's next period as `ahead`, the higher paths tend to get the higher revisions.
    """
    untold = len(counts.dates) - (0 if shifts is None else shifts.shape[1])
    ages = ((counts.dates[-1] - dates) // (7 * DAY)).clip(max=len(_BY_AGE) - 1)
    ties = np.zeros(len(values))
    if ahead is not None:
        chance = np.random.default_rng(0).permutation(len(values))
        ties = _TOGETHER * ahead.argsort().argsort() + np.sqrt(1 - _TOGETHER**2) * chance
    # By rank, so that the median stays where it is.
    chances = np.linspace(0, 1, len(values))[np.lexsort((ties, values)).argsort()]
    final = values.copy()
    for age, changes in enumerate(_BY_AGE):
        own = (ages == age) & (np.searchsorted(counts.dates, dates) < untold)
        final[own] *= np.exp(np.interp(chances[own], _LEVELS, changes))
    if counts.unit == "proportion":
        return final.clip(max=1)
    return np.rint(final) if counts.whole else final

"""Carrying a forecast on past the blocks that the network gives."""

import numpy as np

from service.arrays import Floats
from service.models.auto.history import History
from service.models.auto.network import MIDDLE
from service.models.auto.rows import fading, mean
from service.models.auto.seasons import Season, earlier_years, season_trust

_SETTLING_YEARS = 0.4
_WIDENING = 0.3


def extend(knots: Floats, history: History, blocks: int) -> Floats:
    """Blocks × knots for one series.

    As far as seasons have repeated, the median follows their shape and settles on their level.
    The spread on the log scale grows with the logarithm of time.
    """
    pace, given = history.pace, len(knots)
    year, later = pace.blocks(1), np.arange(given + 1, blocks + 1)
    settled = -np.expm1((given - later) / pace.year / _SETTLING_YEARS)
    years = earlier_years(history, range(1, year + 1))[0]
    usual = np.tile(mean(years, fading(years.shape[1], 4)), 3) + history.logs[0, 0]
    usual = pace.smooth(usual)[year : 2 * year]
    trust = min(1.5 * float(season_trust(history, Season.of(history))[0]), 1)
    last = max(knots[-1, MIDDLE], 0)
    unusual = (last - usual[(given - 1) % year]) * (1 - settled)
    middle = last + trust * (usual[(later - 1) % year] + unusual - last)

    spreads = knots - knots[:, MIDDLE, None]
    # The last horizon may lie in a quiet season, whose spread would not do for a busy one.
    widest = np.sign(spreads[-1]) * np.abs(spreads).max(axis=0)
    spread = spreads[-1] + np.sqrt(settled)[:, None] * (widest - spreads[-1])
    # Spreads that are already vast, as early in an outbreak, cannot grow in proportion.
    growth = _WIDENING * (1 - trust / 2) * np.log(later / given)[:, None]
    return np.vstack([knots, middle[:, None] + spread + growth * 3 * np.tanh(spread / 3)])

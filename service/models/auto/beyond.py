"""Carrying a forecast on past the blocks that the network gives."""

import numpy as np

from service.arrays import Floats
from service.models.auto.history import AHEAD, History
from service.models.auto.network import KNOTS, MIDDLE
from service.models.auto.rows import mean
from service.models.auto.seasons import earlier_years, season_trust

_DAMPING = 0.6
_WIDENING_WEEKS = 1.75
_LEAST_WIDENING = 0.08
_SEASON_WEEKS = 6


def extend(knots: Floats, history: History, blocks: int) -> Floats:
    """Blocks × knots for one series.

    Growth dies away, the median drifts to earlier years' level for the time of year as far as
    seasons have repeated, and the spread on the log scale keeps growing, ever more slowly.
    """
    further = np.arange(1, blocks - AHEAD + 1)
    weeks = further * 52 / history.year[0]
    median = knots[:, MIDDLE]
    carried = _DAMPING * (1 - _DAMPING**further) / (1 - _DAMPING)
    middle = max(median[-1], 0) + (median[-1] - median[-2]) * carried * (median[-1] > 0)

    logs = np.log1p(history.blocks)
    year = round(history.year[0])
    usual = earlier_years(history, logs, range(1, year + 1))[0].T
    trust = min(1.5 * season_trust(history, logs)[0], 1)
    if trust > 0:
        blur = np.array([0.1, 0.8, 0.1]) if year == 12 else np.full(5, 0.2)
        profile = np.convolve(np.pad(mean(usual), len(blur) // 2, "wrap"), blur, "valid")
        pull = trust * -np.expm1(-weeks / _SEASON_WEEKS)
        middle += pull * (profile[(AHEAD + further - 1) % year] - middle)

    spread = knots[-1] - median[-1]
    # Spreads that are already vast, as early in an outbreak, cannot grow in proportion.
    step = 1.3 * np.tanh(spread / 2) + _LEAST_WIDENING * KNOTS
    wider = spread + (1 - trust / 2) * np.log1p(weeks / _WIDENING_WEEKS)[:, None] * step
    return np.vstack([knots, middle[:, None] + wider])

"""What the other series of a request say, as far as they have moved together with this one."""

import numpy as np

from service.arrays import Floats
from service.models.auto.history import History
from service.models.auto.rows import Features

_POOLED = (
    "growth_0",
    "growth_1",
    "growth_2",
    "growth_3",
    "last_3_days",
    "above_year_mean",
    "below_earlier_peak",
    "season_ahead_1",
    "season_ahead_2",
    "season_ahead_4",
    "season_level",
)
_WINDOW = 104
_ROWS_AT_ONCE = 512


def peer_features(history: History, own: Features) -> Features:
    """Only series that end on the same date are peers, so none sees past its own origin."""
    signals = np.column_stack([own[name] for name in _POOLED])
    pooled, trust = np.zeros_like(signals), np.zeros(len(signals))
    order = np.argsort(history.group, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(history.group[order])) + 1):
        if len(rows) > 1:
            pooled[rows], trust[rows] = _pool(history.blocks[rows], signals[rows])
    return {
        "peers_trust": trust,
        **{f"peers_{name}": trust * (pooled[:, at] - own[name]) for at, name in enumerate(_POOLED)},
    }


def _pool(blocks: Floats, signals: Floats) -> tuple[Floats, Floats]:
    """Each series' mean of its related peers' signals, and how far to trust it (0 to 1)."""
    logs = np.log1p(blocks[:, : _WINDOW + 2])
    growth = np.clip(logs[:, :-2] - logs[:, 2:], -1.5, 1.5)
    there = (~np.isnan(growth)).astype(np.float64)
    growth = np.nan_to_num(growth)
    growth = there * (growth - (growth.sum(axis=1) / (there.sum(axis=1) + 1e-9))[:, None])
    squares = growth**2
    size = np.nan_to_num(blocks[:, :3]).mean(axis=1)
    precision = (size + 1) / (size + 30)
    pooled, trust = np.zeros_like(signals), np.zeros(len(signals))
    for start in range(0, len(blocks), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(blocks)))
        scale = (squares[rows] @ there.T) * (there[rows] @ squares.T)
        correlation = growth[rows] @ growth.T / np.sqrt(scale + 1e-6)
        # Unrelated series reach a correlation of a few times 1/√n by chance.
        excess = np.maximum(correlation - 2.8 / np.sqrt(there[rows] @ there.T + 1e-9), 0)
        excess[np.arange(len(rows)), rows] = 0
        weights = excess * precision
        mass = weights.sum(axis=1)
        pooled[rows] = weights @ signals / (mass[:, None] + 1e-12)
        # In a large request some series agree by chance, so a fair share of them must.
        share = np.count_nonzero(excess, axis=1) / (len(blocks) - 1)
        trust[rows] = mass / (mass + 0.7) * np.minimum(share / 0.4, 1) ** 2
    return pooled, trust

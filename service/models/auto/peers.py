"""What the other series of a request say, as far as they have moved together with this one."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Array, Ints
from service.models.auto.history import History
from service.models.auto.rows import Signals, or_zero

_POOLED = (
    "growth_0",
    "growth_1",
    "growth_2",
    "growth_3",
    "last_3_days",
    "to_mean_5",
    "to_year_mean",
    "to_earlier_peak",
    "years_now",
    "years_level",
    "regression",
    "alike_wave",
    "bias_lately",
    "wave_growth",
    "wave_runs_out",
    "lead_growth_0",
)
_POOLED_CONTEXT = (
    "surprise",
    "error_in_season",
    "error_at_size",
    "error_tails",
    "error_skew",
    "wave_rising",
    "wave_spent",
)
_MOST_PEERS = 200
"""In a larger request only the largest series serve as peers, which keeps the work linear."""
_WINDOW = 156


@dataclass(frozen=True)
class Peers:
    links: list[tuple[Ints, Ints, Array]]
    """For each group of several: its rows, the rows that serve as peers, and rows × peers."""
    trust: Array
    """From 0 for a series that moves alone, to 1."""

    @classmethod
    def of(cls, history: History) -> "Peers":
        logs = np.where(history.seen, history.logs, np.nan)[:, : _WINDOW + 2]
        growth = np.clip(logs[:, :-2] - logs[:, 2:], -1.5, 1.5)
        there = (growth == growth).astype(np.float32)
        growth = or_zero(growth)
        growth -= there * (growth.sum(axis=1) / (there.sum(axis=1) + 1e-9))[:, None]
        size = or_zero(history.blocks[:, :8]).mean(axis=1)
        links, trust = [], np.zeros(len(logs), np.float32)
        for rows in history.members:
            if len(rows) == 1:
                continue
            peers = rows[np.argsort(-size[rows], kind="stable")[:_MOST_PEERS]]
            own, other = growth[rows], growth[peers].T
            scale = (own**2 @ there[peers].T) * (there[rows] @ other**2)
            correlation = own @ other / np.sqrt(scale + 1e-6)
            # Unrelated series reach a correlation of a few times 1/√n by chance.
            chance = 1 / np.sqrt(there[rows] @ there[peers].T + 1e-9)
            precision = (size[peers] + 1) / (size[peers] + 30) * (rows[:, None] != peers)
            excess = np.maximum(correlation - 2.8 * chance, 0) * precision
            mass = excess.sum(axis=1)
            # In a large request some series agree by chance, so a fair share of them must.
            share = np.count_nonzero(excess, axis=1) / (len(peers) - 1)
            trust[rows] = mass / (mass + 0.7) * np.minimum(share / 0.4, 1) ** 2
            weights = (np.maximum(correlation - chance, 0) ** 2 + 0.003) * precision
            links.append((rows, peers, weights / weights.sum(axis=1, keepdims=True)))
        return cls(links, trust)

    def mean(self, values: Array) -> Array:
        """For each series, the weighted mean of its peers' rows; zero for one that is alone."""
        means = np.zeros_like(values)
        for rows, peers, weights in self.links:
            means[rows] = weights @ values[peers]
        return means

    def signals(self, own: Signals) -> Signals:
        context = {name: self._apart(own.context[name]) for name in _POOLED_CONTEXT}
        return Signals(
            {f"peers_{name}": self._apart(own.moves[name]) for name in _POOLED},
            {f"peers_{name}": values for name, values in context.items()}
            | {"peers_trust": 2 * self.trust},
        )

    def _apart(self, values: Array) -> Array:
        apart: Array = (self.trust * (self.mean(values) - values).T).T
        return apart

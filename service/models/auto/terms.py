"""What the request's own regression knows at each past origin."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Array
from service.models.auto.history import History
from service.models.auto.rows import below_means, older, or_zero
from service.models.auto.seasons import MARGIN, Season, coming

AHEAD = 6
"""The first terms are what earlier years say of the time ahead, so they change with the horizon."""
OWN = [0, 1, AHEAD, AHEAD + 2, AHEAD + 3, AHEAD + 5, AHEAD + 6, AHEAD + 11]
"""The terms in which a series may differ from its group: the season, its trend, and its means."""
_BENDS_FROM_YEARS, _BENDS_TO_YEARS = 2, 6


@dataclass(frozen=True)
class Terms:
    """A term that is scaled up is held back less by the regression's penalty."""

    table: Array
    """Series × terms × origins, newest first. The last row is left for the outcome."""
    straight: int
    """How many terms are linear. Those after them bend."""
    maturity: Array
    """From 0 for a group whose past is too short to show bends, to 1."""
    curves: Array
    small: Array

    @classmethod
    def of(cls, history: History, season: Season, peers: Array, peer_season: Array) -> "Terms":
        levels, there, spans = history.levels, history.there, history.pace.spans
        # Small counts are mostly noise, so they get coefficients of their own.
        logs = levels + history.logs[:, :1]
        small = np.exp(-(logs + older(logs, 1) + older(logs, 2)) / 6)
        own, shared = season.smooth, history.pace.smooth(peer_season)
        curves = [2 * own, shared, 1.5 * season.biennial, season.curve - own, peer_season - shared]
        lags = [older(levels, lag) - levels for lag in (1, 2)]
        means = below_means(levels, there, spans)
        usual = below_means(own[:, MARGIN:], there, (spans[0], spans[1], spans[3]))
        straight = [
            *lags,
            *means,
            *usual,
            older(peers, 1) - peers,
            *below_means(peers, there, (spans[0], spans[3])),
            *below_means(shared[:, MARGIN:], there, (spans[0], spans[3])),
            *(small * term for term in (lags[0], means[1], means[3])),
            small,
            np.full_like(small, 0.3),
            *_lead_terms(history),
        ]
        maturity = _maturity(history)
        bends = _bends(history, lags[0], means, usual) if maturity.any() else []
        size, width = levels.shape
        table = np.empty((size, AHEAD + len(straight) + len(bends) + 1, width), np.float32)
        for at, term in enumerate([*straight, *bends], start=AHEAD):
            table[:, at] = term
        table[:, AHEAD + len(straight) : -1] *= 0.5 * maturity[:, None, None]
        return cls(table, AHEAD + len(straight), maturity, np.stack(curves, axis=1), small)

    def look(self, ahead: int, changes: Array) -> Array:
        """The table, rewritten for this horizon and these outcomes."""
        width, table = self.table.shape[2], self.table
        now, later = (self.curves[:, :, at : at + width] for at in (MARGIN, MARGIN - ahead))
        np.subtract(later, now, out=table[:, : AHEAD - 1])
        table[:, AHEAD - 1], table[:, -1] = self.small * table[:, 0], changes
        return table

    def now(self, blocks: int) -> Array:
        """Series × terms × blocks ahead, at the present origin."""
        now = np.repeat(self.table[:, :-1, :1], blocks, axis=2)
        now[:, : AHEAD - 1] = coming(self.curves, blocks)
        now[:, AHEAD - 1] = self.small[:, :1] * now[:, 0]
        return now


def _maturity(history: History) -> Array:
    years = np.bincount(history.group, history.length) / np.bincount(history.group)
    years = years[history.group] / history.pace.year
    return np.interp(years, [_BENDS_FROM_YEARS, _BENDS_TO_YEARS], [0, 1]).astype(np.float32)


def _bends(history: History, lag: Array, means: list[Array], usual: list[Array]) -> list[Array]:
    """A rise may carry on unlike a fall, and either may depend on the level and on the season."""
    phase = 2 * np.pi * np.arange(lag.shape[1], dtype=np.float32) / history.pace.year
    anomaly, depth = means[4] - usual[2], np.tanh(means[3])
    return [
        *(np.abs(term) for term in (lag, means[0], means[3], anomaly)),
        *(depth * term for term in means[:2]),
        *(
            wave(phase) * term
            for term in (means[0] - usual[0], means[2], anomaly, 0.6)
            for wave in (np.sin, np.cos)
        ),
    ]


def _lead_terms(history: History) -> list[Array]:
    """Growth of the leading count, and how far it has moved apart from the target."""
    if np.isnan(history.lead_blocks[:, 0]).all():
        return []
    logs = np.log1p(history.lead_blocks)
    apart = logs - history.logs
    there = (apart == apart).astype(np.float32)
    return [
        *(or_zero(older(logs, lag) - logs) for lag in (1, 2, 4)),
        *below_means(or_zero(apart), there, history.pace.spans[1:3]),
    ]

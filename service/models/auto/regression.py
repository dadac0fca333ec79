"""How this disease behaves here: a ridge regression fitted to the request's own past.

The network gets its forecast, and the errors that it made at times like the present.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from service.models.auto.history import History, Pace
from service.models.auto.rows import Array, Signals, below_means, fading, log_spread, older, or_zero
from service.models.auto.seasons import MARGIN, Season

_MOST_ORIGINS = 420
_HALF_LIFE_YEARS = 6
_PENALTY = 4.5
_TERMS_AHEAD = 6


@dataclass(frozen=True)
class Replay:
    signals: Signals
    errors: Array
    """Series × replayed horizons × origins, newest first, and zero where none is known."""


def replay(history: History, season: Season, peer_levels: Array, peer_season: Array) -> Replay:
    pace, levels = history.pace, history.levels
    size, width = len(levels), min(levels.shape[1], _MOST_ORIGINS)
    # Small counts are mostly noise, so they get coefficients of their own.
    logs = levels + history.logs[:, :1]
    small = np.exp(-(logs + older(logs, 1) + older(logs, 2))[:, :width] / 6)
    shared = pace.smooth(peer_season)
    # A term that is scaled up is held back less by the penalty.
    curves = np.stack(
        [
            2 * season.smooth,
            shared,
            1.5 * season.biennial,
            season.curve - season.smooth,
            peer_season - shared,
        ]
    ).transpose(1, 0, 2)
    present = _terms(history, season, peer_levels, shared, small)
    terms = np.empty((size, _TERMS_AHEAD + len(present) + 1, width), np.float32)
    for at, term in enumerate(present, start=_TERMS_AHEAD):
        terms[:, at] = term[:, :width]

    shape = (size, len(pace.replayed), width)
    known, changes, errors = np.zeros((3, *shape), np.float32)
    coefficients = np.empty((*shape[:2], terms.shape[1] - 1), np.float32)
    usable = history.seen[:, :width] * older(history.there, 2)[:, :width]
    recency = fading(width, _HALF_LIFE_YEARS * pace.year)
    for at, ahead in enumerate(pace.replayed):
        known[:, at, ahead:] = usable[:, ahead:] * history.seen[:, : width - ahead]
        changes[:, at, ahead:] = levels[:, : width - ahead] - levels[:, ahead:width]
        changes[:, at] *= known[:, at]
        later = curves[:, :, MARGIN - ahead : MARGIN - ahead + width]
        terms[:, :5] = later - curves[:, :, MARGIN : MARGIN + width]
        terms[:, 5], terms[:, -1] = small * terms[:, 0], changes[:, at]
        unseasonal = (changes[:, at] - terms[:, 0] / 2 - terms[:, 2] / 1.5) * known[:, at]
        squares = np.minimum(*(np.vecdot(x, x) for x in (changes[:, at], unseasonal)))
        variance = squares / (known[:, at].sum(axis=1) + 1e-9)
        weights = known[:, at] * recency / (variance[:, None] + 0.01)
        # Changes over many blocks overlap, so each tells less.
        coefficients[:, at] = _solve(history, terms, weights, _PENALTY * (1 + ahead / 3))
        fitted = coefficients[:, at, None] @ terms[:, :-1]
        errors[:, at] = (changes[:, at] - fitted[:, 0]) * known[:, at]

    now = np.repeat(terms[:, :-1, :1], pace.ahead, axis=2)
    now[:, :5] = curves[:, :, MARGIN - pace.ahead : MARGIN][..., ::-1] - curves[:, :, MARGIN, None]
    now[:, 5] = small[:, :1] * now[:, 0]
    forecast = np.sum(coefficients.transpose(0, 2, 1) @ _between(pace) * now, axis=1)
    signals = Signals({"regression": forecast}) | _record(history, known, changes, errors)
    return Replay(signals, errors)


def _terms(
    history: History, season: Season, peers: Array, peer_season: Array, small: Array
) -> list[Array]:
    """What was known at each origin, as series × origins."""
    levels, there, spans = history.levels, history.there, history.pace.spans
    width = small.shape[1]
    lags = [older(levels, lag) - levels for lag in (1, 2)]
    means = below_means(levels, there, spans)
    return [
        *lags,
        *means,
        *below_means(season.smooth[:, MARGIN:], there, (spans[0], spans[1], spans[3])),
        older(peers, 1) - peers,
        *below_means(peers, there, (spans[0], spans[3])),
        *below_means(peer_season[:, MARGIN:], there, (spans[0], spans[3])),
        *(small * term[:, :width] for term in (lags[0], means[1], means[3])),
        small,
        np.full_like(small, 0.3),
        *_lead_terms(history),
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


def _solve(history: History, terms: Array, weights: Array, penalty: float) -> Array:
    """Each series' coefficients, which its whole group shares. The last term is the outcome."""
    own = (terms[:, :-1] * weights[:, None]) @ terms.transpose(0, 2, 1)
    # Series of one request are far from independent, so n of them count as only n^¼.
    sums = np.stack(
        [own[rows].sum(axis=0, dtype=np.float64) / len(rows) ** 0.75 for rows in history.members]
    )
    ridge = sums[:, :, :-1] + penalty * np.eye(own.shape[1])
    coefficients: Array = np.linalg.solve(ridge, sums[:, :, -1:])[history.group, :, 0]
    return coefficients


def _record(history: History, known: Array, changes: Array, errors: Array) -> Signals:
    """Averages of what happened, and of the errors, over five kinds of past origin."""
    pace, levels, width = history.pace, history.levels, known.shape[2]
    slope = older(levels, 3) - levels
    swing = np.sum(np.abs(slope), axis=1, keepdims=True) / history.length[:, None] + 0.02
    level, slope = ((x[:, :width] - x[:, :1]) / swing.astype(np.float32) for x in (levels, slope))
    kinds = np.empty((len(levels), 5, width), np.float32)
    kinds[:] = fading(width, 3 * pace.year)
    kinds[:, 1] = fading(width, pace.spans[1])
    kinds[:, 2] /= (1 + level**2) ** 2
    kinds[:, 3] = kinds[:, 2] / (1 + 2 * slope**2) ** 2
    kinds[:, 4] *= np.exp(8 * (np.cos(2 * np.pi * np.arange(width) / pace.year) - 1))
    mass, moved, erred, missed, swung = (
        kinds @ values.transpose(0, 2, 1)
        for values in (known, changes, errors, np.abs(errors), np.abs(changes))
    )
    usual = (missed[:, :1] + 0.3) / (mass[:, :1] + 1)
    between = _between(pace)
    spread = log_spread((missed + usual) / (mass + 1)) @ between
    change, bias = moved / (mass + 1) @ between, erred / (mass + 2) @ between
    moves = {
        "alike_level": change[:, 2],
        "alike_wave": change[:, 3],
        "bias": bias[:, 0],
        "bias_lately": bias[:, 1],
        "bias_alike": bias[:, 3],
        "last_error": errors[:, 0, 1],
        "error_before": errors[:, 0, 2],
    }
    names = ("error", "error_lately", "error_at_level", "error_in_wave", "error_in_season")
    context = {
        **{name: spread[:, at] for at, name in enumerate(names)},
        "skill": 2 * np.log((swung[:, 0] + 1) / (missed[:, 0] + 1)) @ between,
        "evidence": np.log1p(mass[:, 0]) / 2 @ between - 1,
        "evidence_alike": np.log1p(mass[:, 3]) / 2 @ between,
        "surprise": np.log(0.3 + np.abs(errors[:, 0, 1:4]).mean(axis=1) / usual[:, 0, 0]),
        "next_error": spread[:, 2, 0],
        "company": np.log(np.bincount(history.group).clip(max=60))[history.group] / 2,
    }
    return Signals(moves, context)


@cache
def _between(pace: Pace) -> Array:
    """Replayed horizons × all horizons: the weights of straight lines between the former."""
    every = np.arange(1, pace.ahead + 1)
    lines = [np.interp(every, pace.replayed, unit) for unit in np.eye(len(pace.replayed))]
    return np.array(lines, np.float32)

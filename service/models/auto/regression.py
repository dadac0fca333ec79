"""How this disease behaves here: a ridge regression fitted to the request's own past.

The network gets its forecast, and the errors that it made at times like the present.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from service.arrays import Array
from service.models.auto.history import History, Pace
from service.models.auto.rows import Signals, fading, log_spread, older
from service.models.auto.terms import OWN, Terms

_HALF_LIFE_YEARS = 5
_PENALTY = 4.5
_OWN_PENALTY = 20
"""How much harder a series' departures from its group are held back."""
_MOST_TRUST = 0.8


@dataclass(frozen=True)
class Replay:
    signals: Signals
    errors: Array
    """Series × replayed horizons × origins, newest first, and zero where none is known."""
    fitted: Array
    """In that shape, the changes that it expected."""
    trust: Array
    """Series × blocks ahead: the share of the median that is taken from the regression directly."""


class Regression:
    """Each horizon is fitted once, when it is first asked for."""

    def __init__(self, history: History, terms: Terms) -> None:
        self._history, self._terms = history, terms
        self._usable = history.seen * older(history.there, 2)
        self._fits: dict[int, tuple[Array, ...]] = {}

    def replay(self, history: History) -> Replay:
        """`history` is the same one, at a pace that says how far to look."""
        for ahead in history.pace.replayed:
            self._fits[ahead] = self._fits.get(ahead) or self._fit(ahead)
        fits = zip(*(self._fits[ahead] for ahead in history.pace.replayed), strict=True)
        return _replay(history, self._terms, *(np.stack(arrays, axis=-2) for arrays in fits))

    def _fit(self, ahead: int) -> tuple[Array, ...]:
        history, terms, levels = self._history, self._terms, self._history.levels
        known, changes = np.zeros((2, *levels.shape), np.float32)
        known[:, ahead:] = self._usable[:, ahead:] * history.seen[:, :-ahead]
        changes[:, ahead:] = levels[:, :-ahead] - levels[:, ahead:]
        changes *= known
        table = terms.look(ahead, changes)
        unseasonal = (changes - table[:, 0] / 2 - table[:, 2] / 1.5) * known
        squares = np.minimum(*(np.vecdot(x, x) for x in (changes, unseasonal)))
        variance = squares / (known.sum(axis=1) + 1e-9)
        recency = fading(levels.shape[1], _HALF_LIFE_YEARS * history.pace.year)
        weights = known * recency / (variance[:, None] + 0.01)
        # Changes over many blocks overlap, so each tells less.
        penalty = _PENALTY * (1 + ahead / 3)
        if terms.maturity.any():
            weights *= _robust(history, terms, weights, known, penalty)
        coefficients = _solve(history, terms, weights, penalty)
        return known, changes, (coefficients[0, :, None] @ table[:, :-1])[:, 0], coefficients


def _replay(
    history: History, terms: Terms, known: Array, changes: Array, fitted: Array, coefficients: Array
) -> Replay:
    pace = history.pace
    every = coefficients.transpose(0, 1, 3, 2) @ _between(pace)
    forecast, bent, own = np.sum(every * terms.now(pace.ahead), axis=2)
    expected = (history.logs[:, :1] + forecast).clip(0, 10)
    signals = Signals(
        {"regression": forecast, "regression_bent": bent, "regression_own": own},
        {"expected_size": expected / 2.5 - 1.5, "expected_small": 3 * np.exp(-expected) - 0.5},
    )
    errors = (changes - fitted) * known
    record = _record(history, known, changes, errors, fitted)
    return Replay(signals | record, errors, fitted, _trust(history, terms, record))


def _trust(history: History, terms: Terms, record: Signals) -> Array:
    """The network is wary of any one fit. Many places, or a past well explained, earn more.

    That trust is lost when the latest reports are unlike anything in that past.
    """
    company = np.bincount(history.group)[history.group, None]
    earned = 0.2 * company / (company + 4) + 0.25 * np.maximum(record.context["skill"] - 0.8, 0)
    kept = terms.maturity * np.interp(record.context["surprise"], [1, 1.8], [1, 0])
    trust: Array = kept[:, None] * np.minimum(earned, _MOST_TRUST)
    return trust


def _products(table: Array, weights: Array) -> Array:
    """Series × terms × (terms and outcome): weighted sums of products."""
    weighted = table * np.sqrt(weights, dtype=np.float32)[:, None]
    products: Array = weighted @ weighted.transpose(0, 2, 1)
    return products[:, :-1]


def _pooled(history: History, products: Array) -> Array:
    """Series of one request are far from independent, so n of them count as only n^0.4."""
    members = history.group == np.arange(len(history.members))[:, None]
    weights = (members / members.sum(axis=1, keepdims=True) ** 0.6).astype(np.float32)
    pooled: Array = np.tensordot(weights, products, 1).astype(np.float64)
    return pooled


def _ridge(products: Array, outcomes: Array, penalty: float) -> Array:
    ridge = products + penalty * np.eye(products.shape[1])
    solved: Array = np.linalg.solve(ridge, outcomes[..., None])[..., 0].astype(np.float32)
    return solved


def _solve(history: History, terms: Terms, weights: Array, penalty: float) -> Array:
    """Each series' coefficients, and the parts of them that bends and its own past contribute."""
    products, n = _products(terms.table, weights), terms.straight
    sums = _pooled(history, products)
    shared = _ridge(sums[:, :, :-1], sums[:, :, -1], penalty)[history.group]
    bent, own = np.zeros((2, *shared.shape), np.float32)
    if terms.maturity.any():
        bent += shared
        bent[:, :n] -= _ridge(sums[:, :n, :n], sums[:, :n, -1], penalty)[history.group]
        rows = products[:, OWN]
        left = rows[:, :, -1] - (rows[:, :, :-1] @ shared[..., None])[..., 0]
        own[:, OWN] = terms.maturity[:, None] * _ridge(
            rows[:, :, OWN], left, _OWN_PENALTY * penalty
        )
    return np.stack([shared + own, bent, own])


def _robust(history: History, terms: Terms, weights: Array, known: Array, penalty: float) -> Array:
    """Less weight for origins that a first fit misses by far, since we forecast medians."""
    table = terms.table
    sums = _pooled(history, _products(table, weights))
    pilot = _ridge(sums[:, :, :-1], sums[:, :, -1], penalty)[history.group]
    missed = np.abs(table[:, -1] - (pilot[:, None] @ table[:, :-1])[:, 0]) * known
    usual = missed.sum(axis=1) / (known.sum(axis=1) + 1e-9) + 0.03
    robust = 1.3 / np.sqrt(0.5 + (missed / usual[:, None]) ** 2)
    weight: Array = 1 + terms.maturity[:, None] * (robust - 1)
    return weight


def _record(
    history: History, known: Array, changes: Array, errors: Array, fitted: Array
) -> Signals:
    """Averages of what happened, and of the errors, over five kinds of past origin."""
    pace, levels, width = history.pace, history.levels, known.shape[2]
    slope = older(levels, 3) - levels
    swing = np.sum(np.abs(slope), axis=1, keepdims=True) / history.length[:, None] + 0.02
    level, slope = ((x - x[:, :1]) / swing.astype(np.float32) for x in (levels, slope))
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
    # Origins at which the regression expected about the count that it expects now.
    alike = (
        known / (1 + ((fitted - fitted[..., :1] + levels[:, None]) / swing[..., None]) ** 2) ** 2
    )
    alike = (alike * kinds[:, :1]).astype(np.float32)
    signed = errors * np.abs(errors)
    at_size = (np.vecdot(alike, np.abs(errors)) + usual[:, 0]) / (alike.sum(axis=2) + 1)
    squares = np.vecdot(np.abs(signed), kinds[:, :1]) + 5 * usual[:, 0] ** 2
    moves = {
        "alike_level": change[:, 2],
        "alike_wave": change[:, 3],
        "bias": bias[:, 0],
        "bias_lately": bias[:, 1],
        "bias_alike": bias[:, 3],
        "bias_at_size": np.vecdot(alike, errors) / (alike.sum(axis=2) + 2) @ between,
        "last_error": errors[:, 0, 1],
        "error_before": errors[:, 0, 2],
    }
    names = ("error", "error_lately", "error_at_level", "error_in_wave", "error_in_season")
    context = {
        **{name: spread[:, at] for at, name in enumerate(names)},
        "error_at_size": log_spread(at_size) @ between,
        "error_tails": np.log(squares / (mass[:, 0] + 3) / usual[:, 0] ** 2) @ between - 0.5,
        "error_skew": 3 * np.vecdot(signed, kinds[:, :1]) / squares @ between,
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

"""Simple forecasting rules, replayed over a series' own last year."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.arrays import Floats
from service.models.auto.history import AHEAD
from service.models.auto.rows import Features, fading

_REPLAYED = 52
_MEMORY = 10


def record_features(logs: Floats) -> Features:
    """What the rules that did best on this series say now, and by how much they erred."""
    filled = logs[:, : _REPLAYED + _MEMORY + AHEAD]
    oldest = np.sum(~np.isnan(filled), axis=1) - 1
    filled = np.where(np.isnan(filled), filled[np.arange(len(filled)), oldest, None], filled)
    windows = sliding_window_view(filled, _MEMORY, axis=1)
    # Times when the series was about today's size say most about today's errors.
    weights = fading(_REPLAYED, 20) * np.exp(
        -np.abs(filled[:, 1 : _REPLAYED + 1] - logs[:, :1]) / 2
    )
    features = {}
    for ahead in (1, 3):
        forecasts = windows @ _rules(ahead)
        later = logs[:, :_REPLAYED, None]
        misses = np.abs(forecasts[:, ahead : _REPLAYED + ahead] - np.nan_to_num(later))
        counted = weights * ~np.isnan(logs[:, ahead + 1 : _REPLAYED + ahead + 1])
        mass = counted.sum(axis=1, keepdims=True)
        errors = (np.einsum("st,str->sr", counted, misses) + 0.15) / (mass + 0.5)
        votes = (errors.min(axis=1, keepdims=True) / errors) ** np.minimum(mass, 15)
        votes /= votes.sum(axis=1, keepdims=True)
        features[f"rules_ahead_{ahead}"] = np.sum(votes * forecasts[:, 0], axis=1) - logs[:, 0]
        features[f"rules_error_{ahead}"] = np.log(np.sum(votes * errors, axis=1) + 0.03) / 2 + 0.6
    return features


@cache
def _rules(ahead: int) -> Floats:
    """Past blocks × rules: flat means and damped straight lines, with short to long memories."""
    age = np.arange(_MEMORY)
    rules = []
    for half_life in (0.25, 0.6, 1.2, 3):
        weights = fading(_MEMORY, half_life)
        level, slope = np.linalg.pinv(np.sqrt(weights)[:, None] * np.c_[age * 0 + 1, -age])
        rules.append(weights / weights.sum())
        for damping in (0.6, 0.9):
            carried = np.sum(damping ** np.arange(1, ahead + 1))
            rules.append((level + carried * slope) * np.sqrt(weights))
    return np.transpose(rules)

"""What the same time of earlier years says, and how far seasons have repeated."""

import numpy as np

from service.arrays import Floats
from service.models.auto.history import AHEAD, History
from service.models.auto.rows import Features, fading, mean

_YEARS = 5


def earlier_years(history: History, logs: Floats, offsets: range) -> Floats:
    """Series × years × offsets: the blocks that many after this time of year, in earlier years."""
    lags = np.rint(history.year[:, None] * np.arange(1, _YEARS + 1)).astype(np.int64)
    places = lags[:, :, None] - np.array(offsets)
    years: Floats = logs[np.arange(len(logs))[:, None, None], places]
    return years


def season_trust(history: History, logs: Floats) -> Floats:
    """How well growth has matched the growth one year before it, from 0 to 1."""
    monthly = history.monthly[:, None]
    growth = np.where(monthly, logs[:, :-6] - logs[:, 2:-4], logs[:, :-6] - logs[:, 6:])
    width = growth.shape[1] - 52
    now = growth[:, :width]
    then = np.where(monthly, growth[:, 12 : 12 + width], growth[:, 52:])
    pairs = now * then
    size = mean(np.where(np.isnan(pairs), np.nan, (now**2 + then**2) / 2))
    years = np.sum(~np.isnan(pairs), axis=1) / history.year
    trust: Floats = np.maximum(mean(pairs) / (size + 0.01), 0) * years / (years + 0.3)
    return trust


def season_features(history: History, logs: Floats) -> Features:
    trust = season_trust(history, logs)
    past = earlier_years(history, logs, range(-3, AHEAD + 3))
    # A season may come weeks early or late, but rarely a month.
    blur = np.where(history.monthly, 0.05, 0.3)[:, None, None]
    smooth = blur * (past[:, :, :-2] + past[:, :, 2:]) + (1 - 2 * blur) * past[:, :, 1:-1]
    now, recency = smooth[:, :, 2], fading(_YEARS, 4)
    years = np.sum(~np.isnan(now), axis=1)
    weight = (years > 0) * (0.2 + trust)
    ahead = {
        f"season_ahead_{h}": weight * mean(smooth[:, :, 2 + h] - now, recency, 0.3)
        for h in range(1, AHEAD + 1)
    }
    change = smooth[:, :, 2 + AHEAD] - now
    year_before = np.where(history.monthly[:, None], logs[:, 12:38], logs[:, 52:78])
    lately, then = (values[:, :16] - values[:, 3:19] for values in (logs, year_before))
    return {
        "season_trust": trust,
        "season_offset": weight * mean(year_before[:, :26] - logs[:, :26], prior=3),
        "season_match": mean(lately * then, fading(16, 6))
        / (mean((lately**2 + then**2) / 2, fading(16, 6)) + 0.02),
        "season_years": years / (years + 1),
        **ahead,
        "season_growth": weight * mean(now - smooth[:, :, 0], recency, 0.3),
        "season_own_growth": weight * np.nan_to_num(logs[:, 0] - logs[:, 2]),
        "season_miss": np.sqrt(mean(np.abs(lately - then))),
        "season_level": weight * mean(now - logs[:, :1], recency, 0.3),
        "season_spread": weight * mean(np.abs(change - mean(change)[:, None])),
    }

"""What the network sees of a series: named signals on the scale ln(1 + count).

Each is zero when it has nothing to say, and none depends on a place, a date or a disease.
"""

import numpy as np

from service.arrays import Floats
from service.models.auto.history import History

Features = dict[str, Floats]
AHEAD = 4
"""Blocks that the network forecasts."""
_YEARS = 5


def own_features(history: History) -> Features:
    logs = np.log1p(history.blocks)
    return {
        **_trend(history, logs),
        **_position(logs),
        **_noise(history.blocks, logs),
        **_last_days(history),
        **_lead(history),
        **_season(history, logs),
    }


def anchor(history: History) -> Floats:
    """The level that the network forecasts changes from."""
    return np.log1p(history.blocks[:, 0])


def mean(values: Floats, weights: Floats | float = 1.0, prior: float = 1e-9) -> Floats:
    """The weighted mean of each row without its NaNs, shrunk to zero by a prior weight."""
    there = ~np.isnan(values)
    means: Floats = (np.where(there, values, 0) * weights).sum(axis=1) / (
        (there * weights).sum(axis=1) + prior
    )
    return means


def _fading(width: int, half_life: float) -> Floats:
    return 0.5 ** (np.arange(width) / half_life)


def _trend(history: History, logs: Floats) -> Features:
    growth = np.nan_to_num(logs[:, :6] - logs[:, 1:7])
    length = np.sum(~np.isnan(logs), axis=1)
    return {
        **{f"growth_{back}": growth[:, back] for back in range(6)},
        **{
            f"below_mean_{span}": np.log1p(mean(history.blocks[:, :span])) - logs[:, 0]
            for span in (3, 8)
        },
        "size": np.minimum(logs[:, 0], 9) / 4 - 1,
        "counting_noise": 2 / np.sqrt(1 + mean(history.blocks[:, :2])),
        "zero_share": mean(np.where(np.isnan(logs[:, :8]), np.nan, logs[:, :8] == 0)),
        "short_history": 2 / np.sqrt(length),
        "monthly": (history.year < 20).astype(np.float64),
        "set_aside": np.log1p(history.set_aside / (1 + history.blocks[:, 0])),
        "unreported": history.unreported,
    }


def _position(logs: Floats) -> Features:
    """Where the series stands in its wave, and among its earlier waves."""
    now = logs[:, 0]
    smooth = np.where(np.isnan(logs[:, 1:]), logs[:, :-1], (logs[:, :-1] + logs[:, 1:]) / 2)
    earlier_peak = np.fmax.reduce(smooth[:, 16:160], axis=1)
    return {
        "below_recent_peak": (np.fmax.reduce(smooth[:, :12], axis=1) - now) / 2,
        "above_recent_low": (now - np.fmin.reduce(smooth[:, :12], axis=1)) / 2,
        "above_year_low": (now - np.fmin.reduce(smooth[:, :52], axis=1)) / 3,
        "above_year_mean": (now - mean(logs[:, :52])) / 2,
        "below_earlier_peak": np.nan_to_num(earlier_peak - now) / 3,
        "since_peak": np.log1p(np.nan_to_num(smooth[:, :20], nan=-1).argmax(axis=1)) / 3,
    }


def _noise(blocks: Floats, logs: Floats) -> Features:
    """How erratic the series has been, and how far its growth has carried on."""
    growth = np.clip(logs[:, :53] - logs[:, 1:54], -1.5, 1.5)
    turns = np.abs(growth[:, :-1] - growth[:, 1:])
    # Blocks of about today's size say most about today's noise.
    alike = np.nan_to_num(np.exp(-np.abs(logs[:, 1:53] - logs[:, :1])))
    weights = _fading(52, 26) * np.nan_to_num(blocks[:, 1:53] / (blocks[:, 1:53] + 10))
    return {
        "recent_roughness": np.sqrt(mean(turns[:, :12], _fading(12, 3))),
        "usual_roughness": np.sqrt(mean(turns, alike * _fading(52, 26))),
        "usual_swing": np.sqrt(mean(np.abs(logs[:, :52] - logs[:, 4:56]), _fading(52, 20))),
        "persistence": mean(growth[:, :-1] * growth[:, 1:], weights, 1)
        / (mean(growth[:, 1:] ** 2, weights) + 0.005),
    }


def _last_days(history: History) -> Features:
    days = history.days
    daily = ~np.isnan(days[:, 0])
    weekly_growth = np.log1p(days[:, :7].sum(axis=1)) - np.log1p(days[:, 7:14].sum(axis=1))
    expected = np.where(np.isnan(days), np.nan, np.tile(history.weekdays, 3))
    day_on_day = np.log1p(days[:, :14]) - np.log1p(days[:, 7:])
    surprise = np.abs(day_on_day[:, :-1] - day_on_day[:, 1:])
    skipped = (days[:, :14] == 0) & (np.nan_to_num(days[:, 7:]) > 5)
    return {
        "daily": daily.astype(np.float64),
        **{f"last_{n}_days": np.nan_to_num(_days_growth(days, n) - weekly_growth) for n in (1, 3)},
        "median_day": np.nan_to_num(np.sort(day_on_day[:, :7], axis=1)[:, 3] - weekly_growth),
        **{
            f"level_{n}_days": daily
            * (
                np.log1p(7 * (mean(days[:, :n]) + 0.1 * mean(days[:, :7])) / (mean(expected[:, :n]) + 0.1))
                - anchor(history)
            )
            for n in (2, 4)
        },
        "daily_roughness": np.sqrt(mean(surprise)),
        "skipped_days": skipped[:, :7].sum(axis=1) / 2,
        "skipped_days_before": skipped[:, 7:].sum(axis=1) / 2,
    }  # fmt: skip


def _days_growth(days: Floats, n: int) -> Floats:
    """The last days against the same weekdays a week earlier."""
    growth: Floats = np.log((days[:, :n].sum(axis=1) + 2) / (days[:, 7 : 7 + n].sum(axis=1) + 2))
    return growth


def _lead(history: History) -> Features:
    lead, own = history.lead_blocks, history.blocks
    logs = np.log1p(lead)
    growth = np.nan_to_num(logs[:, :4] - logs[:, 1:5])
    # What the lead implies for now, at its recent ratio to the target one to three weeks later.
    delayed = 0.3 * lead[:, 1:7] + 0.4 * lead[:, 2:8] + 0.3 * lead[:, 3:9]
    paired = np.where(np.isnan(delayed), np.nan, own[:, :6])
    ratio = mean(paired, _fading(6, 2)) / (mean(delayed, _fading(6, 2)) + 1)
    return {
        "lead": (~np.isnan(lead[:, 0])).astype(np.float64),
        **{f"lead_growth_{back}": growth[:, back] for back in range(4)},
        "lead_last_days": np.nan_to_num(_days_growth(history.lead_days, 3) - growth[:, 0]),
        "lead_implies": np.nan_to_num(np.log1p(ratio * delayed[:, 0]) - anchor(history)),
    }


def earlier_years(history: History, logs: Floats, offsets: range) -> Floats:
    """Series × years × offsets: the blocks that many after this time of year, in earlier years."""
    lags = np.rint(history.year[:, None] * np.arange(1, _YEARS + 1)).astype(np.int64)
    places = lags[:, :, None] - np.array(offsets)
    return logs[np.arange(len(logs))[:, None, None], places]


def season_trust(history: History, logs: Floats) -> Floats:
    """How well growth has matched the growth one year before it, from 0 to 1."""
    monthly = history.year < 20
    growth = np.where(monthly[:, None], logs[:, :-6] - logs[:, 2:-4], logs[:, :-6] - logs[:, 6:])
    width = growth.shape[1] - 52
    now = growth[:, :width]
    then = np.where(monthly[:, None], growth[:, 12 : 12 + width], growth[:, 52:])
    pairs = now * then
    size = mean(np.where(np.isnan(pairs), np.nan, (now**2 + then**2) / 2))
    years = np.sum(~np.isnan(pairs), axis=1) / history.year
    trust: Floats = np.maximum(mean(pairs) / (size + 0.01), 0) * years / (years + 0.3)
    return trust


def _season(history: History, logs: Floats) -> Features:
    trust = season_trust(history, logs)
    past = earlier_years(history, logs, range(-3, AHEAD + 3))
    # A season may come weeks early or late, but rarely a month.
    blur = np.where(history.year < 20, 0.05, 0.3)[:, None, None]
    smooth = blur * (past[:, :, :-2] + past[:, :, 2:]) + (1 - 2 * blur) * past[:, :, 1:-1]
    now, recency = smooth[:, :, 2], _fading(_YEARS, 4)
    years = np.sum(~np.isnan(now), axis=1)
    weight = (years > 0) * (0.2 + trust)
    ahead = {
        f"season_ahead_{h}": weight * mean(smooth[:, :, 2 + h] - now, recency, 0.3)
        for h in range(1, AHEAD + 1)
    }
    change = smooth[:, :, 2 + AHEAD] - now
    return {
        "season_trust": trust,
        "season_years": years / (years + 1),
        **ahead,
        "season_growth": weight * mean(now - smooth[:, :, 0], recency, 0.3),
        "season_level": weight * mean(now - logs[:, :1], recency, 0.3),
        "season_spread": weight * mean(np.abs(change - mean(change)[:, None])),
    }

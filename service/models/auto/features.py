"""What the network sees of a series: named signals on the scale ln(1 + count).

Each is zero when it has nothing to say, and none depends on a place, a date or a disease.
"""

import numpy as np

from service.arrays import Floats
from service.models.auto.history import History
from service.models.auto.record import record_features
from service.models.auto.rows import Features, fading, mean
from service.models.auto.seasons import season_features


def own_features(history: History) -> Features:
    logs = np.log1p(history.blocks)
    return {
        **_trend(history, logs),
        **_position(logs),
        **_noise(history.blocks, logs),
        **record_features(logs),
        **_last_days(history),
        **_lead(history),
        **season_features(history, logs),
    }


def anchor(history: History) -> Floats:
    """The level that the network forecasts changes from."""
    return np.log1p(history.blocks[:, 0])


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
        "monthly": history.monthly.astype(np.float64),
        "unreported": history.unreported,
        "silent": history.silent,
    }


def _position(logs: Floats) -> Features:
    """Where the series stands in its wave, and among its earlier waves."""
    now = logs[:, 0]
    smooth = np.where(np.isnan(logs[:, 1:]), logs[:, :-1], (logs[:, :-1] + logs[:, 1:]) / 2)
    running = np.cumsum(np.expm1(logs), axis=1)
    waves = np.log1p(running[:, 11:] - running[:, :-11] + np.expm1(logs[:, :-11]))
    earlier_peak = np.fmax.reduce(smooth[:, 16:160], axis=1)
    return {
        "below_recent_peak": (np.fmax.reduce(smooth[:, :12], axis=1) - now) / 2,
        "above_recent_low": (now - np.fmin.reduce(smooth[:, :12], axis=1)) / 2,
        "above_year_low": (now - np.fmin.reduce(smooth[:, :52], axis=1)) / 3,
        "above_year_mean": (now - mean(logs[:, :52])) / 2,
        "below_earlier_peak": np.nan_to_num(earlier_peak - now) / 3,
        "wave_against_earlier": np.nan_to_num(
            np.fmax.reduce(waves[:, 20:150], axis=1) - waves[:, 0]
        )
        / 3,
        "since_peak": np.log1p(np.nan_to_num(smooth[:, :20], nan=-1).argmax(axis=1)) / 3,
    }


def _noise(blocks: Floats, logs: Floats) -> Features:
    """How erratic the series has been, and how far its growth has carried on."""
    growth = np.clip(logs[:, :53] - logs[:, 1:54], -1.5, 1.5)
    turns = np.abs(growth[:, :-1] - growth[:, 1:])
    # Blocks of about today's size say most about today's noise.
    alike = np.nan_to_num(np.exp(-np.abs(logs[:, 1:53] - logs[:, :1])))
    weights = fading(52, 26) * np.nan_to_num(blocks[:, 1:53] / (blocks[:, 1:53] + 10))
    return {
        "recent_roughness": np.sqrt(mean(turns[:, :12], fading(12, 3))),
        "usual_roughness": np.sqrt(mean(turns, alike * fading(52, 26))),
        "usual_swing": np.sqrt(mean(np.abs(logs[:, :52] - logs[:, 4:56]), fading(52, 20))),
        "persistence": mean(growth[:, :-1] * growth[:, 1:], weights, 1)
        / (mean(growth[:, 1:] ** 2, weights) + 0.005),
    }


def _last_days(history: History) -> Features:
    """What the days say beyond their weekly sums."""
    days = history.days
    daily = ~np.isnan(days[:, 0])
    weekly_growth = np.log1p(days[:, :7].sum(axis=1)) - np.log1p(days[:, 7:14].sum(axis=1))
    expected = np.where(np.isnan(days), np.nan, np.tile(history.weekdays, 3))
    on_week_before = np.log1p(days[:, :14]) - np.log1p(days[:, 7:])
    skipped = (days[:, :14] == 0) & (np.nan_to_num(days[:, 7:]) > 5)

    def weekly_rate(n: int) -> Floats:
        """Of the last n days; the whole week stands in where those are days without reports."""
        counted = mean(days[:, :n]) + 0.1 * mean(days[:, :7])
        return np.log1p(7 * counted / (mean(expected[:, :n]) + 0.1))

    return {
        "daily": daily.astype(np.float64),
        **{f"last_{n}_days": np.nan_to_num(_days_growth(days, n) - weekly_growth) for n in (1, 3)},
        "median_day": np.nan_to_num(np.sort(on_week_before[:, :7], axis=1)[:, 3] - weekly_growth),
        **{f"level_{n}_days": daily * (weekly_rate(n) - anchor(history)) for n in (2, 4)},
        **{f"slope_{n}_days": _weekly_slope(days[:, :n], expected[:, :n]) for n in (6, 12)},
        "few_days": daily * np.isnan(days).mean(axis=1),
        "daily_roughness": np.sqrt(mean(np.abs(np.diff(on_week_before, axis=1)))),
        "skipped_days": skipped[:, :7].sum(axis=1) / 2,
        "skipped_days_before": skipped[:, 7:].sum(axis=1) / 2,
    }


def _weekly_slope(days: Floats, rhythm: Floats) -> Floats:
    """Growth a week along a line through the days' logs, which even a few days can give."""
    logs = np.log1p(days / np.maximum(rhythm, 0.1))
    weights = np.nan_to_num(np.minimum(rhythm, 1))
    time = -np.arange(days.shape[1]) / 7 + 0 * logs
    time -= mean(time, weights)[:, None]
    return mean(time * logs, weights) / (mean(time**2, weights) + 0.01)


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
    ratio = mean(paired, fading(6, 2)) / (mean(delayed, fading(6, 2)) + 1)
    return {
        "lead": (~np.isnan(lead[:, 0])).astype(np.float64),
        **{f"lead_growth_{back}": growth[:, back] for back in range(4)},
        "lead_last_days": np.nan_to_num(_days_growth(history.lead_days, 3) - growth[:, 0]),
        "lead_implies": np.nan_to_num(np.log1p(ratio * delayed[:, 0]) - anchor(history)),
    }

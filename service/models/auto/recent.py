"""What a series' own latest reports say: its trend, its place in a wave, and its noise."""

import numpy as np

from service.arrays import Array
from service.models.auto.history import History
from service.models.auto.rows import Signals, fading, log_spread, mean, or_zero


def recent_signals(history: History) -> Signals:
    return _trend(history) | _position(history) | _noise(history) | _last_days(history)


def _trend(history: History) -> Signals:
    logs, blocks, levels = history.logs, history.blocks, history.levels
    moves = {f"growth_{back}": levels[:, back] - levels[:, back + 1] for back in range(6)}
    moves["growth_before"] = (levels[:, 6] - levels[:, 12]) / 2
    for half_life in (1.5, 5, 16):
        usual = mean(blocks[:, :60], fading(60, half_life))
        moves[f"to_mean_{half_life}"] = np.log1p(usual) - logs[:, 0]
    moves["to_median"] = np.sort(levels[:, :5], axis=1)[:, 2]
    moves["set_aside"] = np.minimum(history.set_aside[:, 0], 0)
    zeros = np.where(history.there[:, :52], blocks[:, :52] == 0, np.nan)
    context = {
        "size": np.minimum(logs[:, 0], 10) / 2.5 - 1.5,
        "counting_noise": 2 / np.sqrt(1 + mean(blocks[:, :2])),
        "recent_zeros": 2 * mean(zeros, fading(52, 3)),
        "usual_zeros": 2 * mean(zeros),
        "short_history": 3 / np.sqrt(history.length),
        "monthly": np.full(len(logs), float(history.pace.monthly)),
        "stock": history.stock,
        "unreported": 2 * history.unreported,
        "silent": history.missed[:, 0] * 1.0,
        "often_set_aside": np.sqrt(10 * mean(np.abs(history.set_aside[:, 1:53]))),
    }
    return Signals(moves, context)


def _position(history: History) -> Signals:
    """Where the series stands in its wave, and among its earlier waves."""
    pace, blocks = history.pace, history.blocks
    levels = history.logs - history.logs[:, :1]
    smooth = np.where(history.there[:, 1:], (levels[:, :-1] + levels[:, 1:]) / 2, levels[:, :-1])
    wave, year, years = (4 if pace.monthly else 12), pace.blocks(1), pace.blocks(4)
    running = np.cumsum(blocks[:, :years], axis=1, dtype=np.float64)
    waves = np.log1p(running[:, wave:] - running[:, :-wave])
    this_wave = np.log1p(or_zero(blocks[:, :wave]).sum(axis=1))
    this_year = mean(levels[:, :year])
    moves = {
        "to_recent_peak": np.fmax.reduce(smooth[:, :wave], axis=1),
        "to_recent_low": np.fmin.reduce(smooth[:, :wave], axis=1),
        "to_year_peak": np.fmax.reduce(smooth[:, :year], axis=1),
        "to_year_low": np.fmin.reduce(smooth[:, :year], axis=1),
        "to_year_mean": this_year,
        "to_long_mean": mean(levels[:, :years], history.seen[:, :years]),
        "to_earlier_peak": or_zero(np.fmax.reduce(smooth[:, wave + wave // 3 : years], axis=1)),
        "to_earlier_wave": or_zero(np.fmax.reduce(waves[:, 3 * wave // 2 :], axis=1) - this_wave),
        "on_last_year": mean(levels[:, :-year][:, :year] - levels[:, year:][:, :year], prior=2),
    }
    peak = np.where(history.there[:, :year], smooth[:, :year], -np.inf)
    context = {
        "since_peak": np.log1p(peak[:, : 2 * wave].argmax(axis=1)) / 1.5 - 1,
        "since_year_peak": 2 * peak.argmax(axis=1) / year,
        "rank": 3 * mean(np.sign(levels[:, 1:years])) / 2,
    }
    return Signals(moves, context)


def _noise(history: History) -> Signals:
    """How erratic the series has been, and how far its growth has carried on."""
    logs, blocks = np.where(history.seen[:, :56], history.logs[:, :56], np.nan), history.blocks
    growth = np.clip(logs[:, :53] - logs[:, 1:54], -2, 2)
    bends = growth[:, :-1] - growth[:, 1:]
    turns = np.abs(bends)
    # Blocks of about today's size say most about today's noise.
    alike = np.exp(-np.abs(history.levels[:, 1:53])) * fading(52, 26)
    sizes = or_zero(blocks[:, 1:53])
    weights = fading(52, 26) * (sizes + 1) / (sizes + 10)
    squares = mean(growth[:, 1:] ** 2, weights) + 0.002
    context = {
        "recent_roughness": log_spread(mean(turns[:, :12], fading(12, 3))),
        "roughness": log_spread(mean(turns, alike)),
        "usual_swing": log_spread(mean(np.abs(logs[:, :52] - logs[:, 4:56]), fading(52, 20))),
        "persistence": 2 * mean(growth[:, :-1] * growth[:, 1:], weights, 1) / squares,
        "persistence_2": 2 * mean(growth[:, :-2] * growth[:, 2:], weights[:, 1:], 1) / squares,
        "overdispersion": np.log(mean(turns * np.sqrt(sizes + 1), alike) + 0.5) - 1,
        "spikiness": mean(bends * turns, weights, 1) / (mean(bends**2, weights) + 0.002) * 2,
    }
    return Signals(context=context)


def _last_days(history: History) -> Signals:
    """What the days say beyond their weekly sums."""
    days = history.days
    daily = ~np.isnan(days[:, 0])
    weekly_growth = np.log1p(days[:, :7].sum(axis=1)) - np.log1p(days[:, 7:14].sum(axis=1))
    expected = np.where(np.isnan(days), np.nan, np.tile(history.weekdays, 3))
    on_week_before = np.log1p(days[:, :14]) - np.log1p(days[:, 7:])
    skipped = (days[:, :14] == 0) & (days[:, 7:] > 5)
    floor = 0.1 * mean(days[:, :7])

    def to_rate(n: int) -> Array:
        """Of the last n days; the whole week stands in where those are days without reports."""
        rate = (mean(days[:, :n]) + floor) / (mean(expected[:, :n]) + 0.1)
        rate *= 7 - 6 * history.stock
        move: Array = daily * (np.log1p(rate) - history.logs[:, 0])
        return move

    moves = {
        **{f"last_{n}_days": or_zero(days_growth(days, n) - weekly_growth) for n in (1, 3)},
        "median_day": or_zero(np.sort(on_week_before[:, :7], axis=1)[:, 3] - weekly_growth),
        **{f"to_{n}_days": to_rate(n) for n in (2, 4)},
        **{f"slope_{n}_days": _weekly_slope(days[:, :n], expected[:, :n]) for n in (6, 12)},
    }
    context = {
        "daily": daily * 1.0,
        "few_days": 2 * daily * np.isnan(days).mean(axis=1),
        "daily_roughness": np.sqrt(mean(np.abs(np.diff(on_week_before, axis=1)))),
        "skipped_days": skipped[:, :7].sum(axis=1) / 2,
        "skipped_days_before": skipped[:, 7:].sum(axis=1) / 2,
    }
    return Signals(moves, context)


def _weekly_slope(days: Array, rhythm: Array) -> Array:
    """Growth a week along a line through the days' logs, which even a few days can give."""
    logs = np.log1p(days / np.maximum(rhythm, 0.1))
    weights = or_zero(np.minimum(rhythm, 1))
    time = -np.arange(days.shape[1]) / 7 + 0 * logs
    time -= mean(time, weights)[:, None]
    slope: Array = mean(time * logs, weights) / (mean(time**2, weights) + 0.01)
    return slope


def days_growth(days: Array, n: int) -> Array:
    """The last days against the same weekdays a week earlier."""
    growth: Array = np.log((days[:, :n].sum(axis=1) + 2) / (days[:, 7 : 7 + n].sum(axis=1) + 2))
    return growth

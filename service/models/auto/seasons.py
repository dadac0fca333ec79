"""What the same time of earlier years says, and how far seasons have repeated."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Array
from service.models.auto.history import History
from service.models.auto.rows import Signals, below_means, fading, log_spread, mean, or_zero

MARGIN = 29
"""Columns of a season's curve that lie in the future: the longest horizon, and some to smooth."""
_HALF_LIFE_YEARS = 6
_MOST_YEARS = 12


@dataclass(frozen=True)
class Season:
    """Curves of ln(1 + count), newest first, in which only differences have a meaning.

    Each column rests on earlier years alone, so the past of a curve shows how well it foretold.
    """

    curve: Array
    smooth: Array
    biennial: Array
    """What the years an even number back add to the curve."""

    @classmethod
    def of(cls, history: History) -> "Season":
        """Growth is averaged, not levels, so that years which are partly absent leave no step."""
        levels, pace = history.levels, history.pace
        near = np.where(pace.smooth(history.seen * history.there) > 0, history.there, 0)
        weight = (0.02 + near[:, :-1] * near[:, 1:]) * history.there[:, 1:]
        both = np.stack([(levels[:, :-1] - levels[:, 1:]) * weight, weight])
        sums = np.zeros((2, 2, len(levels), MARGIN + levels.shape[1]), np.float32)
        for years in range(1, min(int(levels.shape[1] / pace.year) + 1, _MOST_YEARS) + 1):
            shift = MARGIN - pace.blocks(years)
            earlier = both[:, :, max(-shift, 0) :]
            place = slice(max(shift, 0) + 1, max(shift, 0) + 1 + earlier.shape[2])
            sums[years % 2, :, :, place] += 0.5 ** ((years - 1) / _HALF_LIFE_YEARS) * earlier
        (even, even_mass), (total, mass) = sums[0], sums[0] + sums[1]
        growth = total / (mass + 0.1)
        curve = -np.cumsum(growth, axis=1)
        biennial = -np.cumsum((even - even_mass * growth) / (even_mass + 0.5), axis=1)
        return cls(curve, pace.smooth(curve), pace.smooth(biennial))


def coming(curve: Array, blocks: int) -> Array:
    """A season's curve in the blocks ahead, in their order, less its value now."""
    change: Array = curve[..., MARGIN - blocks : MARGIN][..., ::-1] - curve[..., MARGIN, None]
    return change


def earlier_years(history: History, offsets: range) -> Array:
    """Series × offsets × years: `levels` that many blocks after this time of earlier years."""
    levels = np.where(history.seen, history.levels, np.nan)
    years = np.arange(1, min(int(levels.shape[1] / history.pace.year) + 1, _MOST_YEARS) + 1)
    places = np.rint(history.pace.year * years).astype(np.int64) - np.array(offsets)[:, None]
    # The last column is always NaN, and stands in for those outside.
    return levels[:, np.where((places < 0) | (places >= levels.shape[1]), -1, places)]


def season_trust(history: History, season: Season) -> Array:
    """How well growth has matched that of earlier years, from 0 to 1."""
    span = history.pace.blocks(0.14)
    match = _match(history, history.levels, season.smooth[:, MARGIN:], span, 6)
    return np.maximum(match, 0)


def season_signals(history: History, season: Season, pooled: Array) -> Signals:
    """`pooled` is the curve of the related series."""
    pace, levels = history.pace, history.levels
    ahead, span = pace.ahead, pace.blocks(0.14)
    own, shared = season.smooth, pace.smooth(pooled)
    detail, shared_detail = season.curve - own, pooled - shared
    past, wiggle = own[:, MARGIN:], levels - pace.smooth(levels)
    width = pace.blocks(1)
    gaps = below_means(past[:, :width], history.there[:, :width], (*pace.spans[:2], width))
    moves = {
        "season": coming(own, ahead),
        "season_wide": coming(pace.smooth(pace.smooth(pace.smooth(own))), ahead),
        "season_biennial": coming(season.biennial, ahead),
        "season_peers": coming(shared, ahead),
        "season_detail": coming(detail, ahead) + detail[:, MARGIN, None],
        "season_peers_detail": coming(shared_detail, ahead) + shared_detail[:, MARGIN, None],
        "season_detail_now": detail[:, MARGIN],
        "season_peers_detail_now": shared_detail[:, MARGIN],
        "season_growth": past[:, 0] - past[:, 1],
        "season_peers_growth": shared[:, MARGIN] - shared[:, MARGIN + 2],
        **{f"season_to_mean_{at}": gap[:, 0] for at, gap in enumerate(gaps)},
    }
    biennial = season.biennial[:, MARGIN:]
    context = {
        "season_trust": 2 * season_trust(history, season),
        "season_lately": 2 * _match(history, levels, past, max(span // 2, 1), 0.2),
        "season_slow_trust": 2 * _match(history, levels, past, pace.blocks(0.35), 6),
        "season_peers_trust": 2 * _match(history, levels, shared[:, MARGIN:], span, 6),
        "season_detail_trust": 3 * _match(history, wiggle, detail[:, MARGIN:], 1, 6),
        "season_peers_detail_trust": 3 * _match(history, wiggle, shared_detail[:, MARGIN:], 1, 6),
        "season_biennial_trust": 3 * _match(history, levels - past, biennial, 2 * span, 6),
    }
    for name in ("season", "season_biennial", "season_detail", "season_peers_detail"):
        trust = context[f"{name}_trust"].clip(0)[:, None] / 2
        moves[f"{name}_trusted"] = trust * moves[name]
    # Means of the counts with the season taken out, which noise moves less than one report.
    usual = past[:, :60] * context["season_trust"][:, None].clip(max=1.5) / 1.5
    adjusted = history.blocks[:, :60] * np.exp((usual[:, :1] - usual).clip(-3, 3))
    for half_life in (1, 3, 10):
        level = np.log1p(mean(adjusted, fading(60, half_life) * history.seen[:, :60]))
        moves[f"to_adjusted_{half_life}"] = level - history.logs[:, 0]
    return Signals(moves, context) | _year_by_year(history)


def _match(history: History, values: Array, curve: Array, span: int, half_life: float) -> Array:
    """2·Σab / Σ(a² + b²) for the changes a and b of both over `span`, shrunk in few years."""
    pace = history.pace
    width = max(values.shape[1] - pace.blocks(1) - span, 0)
    own, told = (x[:, :width] - x[:, span : span + width] for x in (values, curve))
    weights = history.there[:, values.shape[1] - width :] * history.seen[:, :width]
    weights *= fading(width, half_life * pace.year)
    mass = weights.sum(axis=1)
    size = np.vecdot(own**2 + told**2, weights) + 0.002 * mass + 1e-9
    prior = pace.year * min(half_life / 4, 0.3)
    match: Array = 2 * np.vecdot(own * told, weights) / size * mass / (mass + prior)
    return match


def _year_by_year(history: History) -> Signals:
    """The range of earlier years, which one odd year does not move as it moves their mean."""
    pace = history.pace
    past = earlier_years(history, range(-1, pace.ahead + 2))
    side = 0.1 if pace.year < 20 else 0.3
    flow = side * or_zero(past[:, 1:] - past[:, :-1])
    smooth = past[:, 1:-1] + flow[:, 1:] - flow[:, :-1]
    now, later = smooth[:, :1], smooth[:, 1:]
    change, recency = later - now, fading(past.shape[2], 4)
    years = np.sum(later == later, axis=2)
    level, usual = mean(later, recency), mean(change, recency)
    moves = {
        "years_level": level,
        "years_median": _median(later),
        "years_high": or_zero(np.fmax.reduce(later, axis=2)),
        "years_low": or_zero(np.fmin.reduce(later, axis=2)),
        "years_change": _median(change),
        "years_alike": mean(change, recency / (0.05 + or_zero(now) ** 2), 0.5),
        "last_year": or_zero(later[:, :, 0]),
        "years_now": _median(now)[:, 0],
        "last_year_now": or_zero(now[:, 0, 0]),
    }
    several = years > 1
    context = {
        "years": np.log1p(years),
        "years_level_spread": several * log_spread(mean(np.abs(later - level[..., None]), recency)),
        "years_spread": several * log_spread(mean(np.abs(change - usual[..., None]), recency)),
    }
    return Signals(moves, context)


def _median(values: Array) -> Array:
    """Along the last axis, without NaNs, and zero where there is nothing else."""
    count = np.sum(values == values, axis=-1).ravel()
    ordered = np.sort(values, axis=-1).ravel()
    first = np.arange(len(count)) * values.shape[-1]
    middle = ordered[first + np.maximum(count - 1, 0) // 2] + ordered[first + count // 2]
    return or_zero(middle / 2).reshape(values.shape[:-1])

"""What a count that runs ahead says: cases before deaths, or admissions before beds in use."""

from functools import cache

import numpy as np

from service.arrays import Array
from service.models.auto.history import WEEKS, History
from service.models.auto.recent import days_growth
from service.models.auto.rows import Signals, fading, log_spread, mean, or_zero

_DELAYS = np.array([0.3, 0.7, 1.1, 1.6, 2.3, 3.2])
"""Mean delays in weeks, among which a request's own past chooses."""
_PAST, _LONGEST_DELAY = 40, 12
_DAMPING = 0.6


def lead_signals(history: History) -> Signals:
    lead, own = history.lead_blocks[:, :10], history.blocks
    logs = np.log1p(lead)
    growth = or_zero(logs[:, :4] - logs[:, 1:5])
    # What the lead implies for now, at its recent ratio to the target one to three weeks later.
    delayed = 0.3 * lead[:, 1:7] + 0.4 * lead[:, 2:8] + 0.3 * lead[:, 3:9]
    paired = np.where(np.isnan(delayed), np.nan, own[:, :6])
    ratio = mean(paired, fading(6, 2)) / (mean(delayed, fading(6, 2)) + 1)
    moves = {
        **{f"lead_growth_{back}": growth[:, back] for back in range(4)},
        "lead_last_days": or_zero(days_growth(history.lead_days, 3) - growth[:, 0]),
        "lead_implies": or_zero(np.log1p(ratio * delayed[:, 0]) - history.logs[:, 0]),
    }
    led = ~np.isnan(lead[:, 0])
    return Signals(moves, {"lead": led * 1.0}) | _followed(history, growth[:, 0]).times(led)


def _followed(history: History, growth: Array) -> Signals:
    """The target as the lead after a delay, and how closely it has followed that of late."""
    width, ahead = _PAST + _LONGEST_DELAY, history.pace.ahead
    lead, counts = history.lead_blocks[:, :width], or_zero(history.blocks[:, :_PAST])
    there = lead == lead
    oldest = lead[np.arange(len(lead)), there.sum(axis=1) - 1, None]
    lead = or_zero(np.where(there, lead, oldest)).clip(0) + 0.5
    past, later, coming = _kernels()
    # Series × delays × blocks, scaled to the target so that small counts are as noisy in both.
    implied = np.tensordot(lead, past, 1)
    scale = (counts[:, :8].sum(axis=1) + 1)[:, None] / implied[..., :8].sum(axis=2)
    logs = np.log1p(implied * scale[..., None])
    told, seen = (x[..., :-2] - x[..., 2:] for x in (logs, np.log1p(counts)[:, None]))
    weights = (there[:, 2:_PAST] * (counts[:, 2:] + 1) / (counts[:, 2:] + 20))[:, None]
    misses = np.vecdot(np.abs(seen - told), weights * fading(_PAST - 2, 16))
    misses = np.log(misses + 0.05)
    misses += 2 * _of_group(history, misses)
    chances = np.exp(-6 * (misses - misses.min(axis=1, keepdims=True)))
    chances = (chances / chances.sum(axis=1, keepdims=True))[:, None].astype(np.float32)
    told, logs, seen, weights = (
        (chances @ told)[:, 0],
        (chances @ logs)[:, 0],
        seen[:, 0],
        weights[:, 0],
    )

    def follows(half_life: float) -> Array:
        """The target's growth for each unit of the lead's, which falls as a disease gets milder."""
        recent = weights * fading(_PAST - 2, half_life)
        sums = np.stack([np.vecdot(recent * told, x) for x in (seen, told)], axis=1)
        sums = sums + _of_group(history, sums) + 0.05
        slope: Array = (sums[:, 0] / sums[:, 1]).clip(0, 1.3)
        return slope

    lately, usually = follows(1.5), follows(12)
    rises = np.cumsum(_DAMPING ** np.arange(1, ahead + 1), dtype=np.float32)
    base = np.tensordot(lead, later[..., :ahead], 1)
    level, trend = (
        (
            chances
            @ np.log1p(scale[..., None] * (base + np.tensordot(x, coming[:ahead, :, :ahead], 1)))
        )[:, 0]
        - logs[:, :1]
        for x in lead[:, :1] * np.exp(np.multiply.outer([0 * growth, growth.clip(-1, 1)], rises))
    )
    apart = np.log1p(counts[:, :12]) - logs[:, :12]
    moves = {
        "lead_level": level,
        "lead_trend": trend,
        "lead_trend_lately": trend * lately[:, None],
        "lead_gap": mean(apart, fading(12, 1)) - apart[:, 0],
        "lead_drift": np.vecdot(seen - told, weights * fading(_PAST - 2, 2)) / 7,
        "lead_to_peak": np.log(lead[:, 8:].max(axis=1) / lead[:, 0]),
    }
    context = {
        "lead_follows_lately": 2 * lately - 1.5,
        "lead_follows": 2 * usually - 1.5,
        "lead_delay": chances[:, 0] @ _DELAYS - 1.5,
        "lead_error": log_spread(mean(np.abs(seen - told), weights * fading(_PAST - 2, 6))),
    }
    return Signals(moves, context)


def _of_group(history: History, values: Array) -> Array:
    """For each series, the mean of its group's rows."""
    means = np.array([values[rows].mean(axis=0) for rows in history.members])
    own: Array = means[history.group]
    return own


@cache
def _kernels() -> tuple[Array, Array, Array]:
    """Lead × delays × target, in blocks: past on past, past on coming, and coming on coming."""
    lags = np.arange(_LONGEST_DELAY + 1)
    # Each week's share of a delay with the shape t·e^(−2t/mean).
    edges = 2 * (lags + 0.5) / _DELAYS[:, None]
    shares = np.diff(1 - (1 + edges) * np.exp(-edges), prepend=0)

    def kernel(lag: Array) -> Array:
        inside = (lag >= 0) & (lag <= _LONGEST_DELAY)
        laid: Array = (shares[:, lag.clip(0, _LONGEST_DELAY)] * inside).astype(np.float32)
        return laid.swapaxes(0, 1)

    back, ahead = np.arange(_PAST + _LONGEST_DELAY)[:, None], np.arange(1, WEEKS.ahead + 1)
    return kernel(back - np.arange(_PAST)), kernel(back + ahead), kernel(ahead - ahead[:, None])

"""The present wave, and how it would go on if it were running out of people to infect."""

import numpy as np

from service.arrays import Array, Floats
from service.models.auto.history import History
from service.models.auto.rows import Signals, above_counting_noise, blurred, fading, or_zero

_FASTEST_FALL = 0.45
_RUN_OUT_SHARE = 0.3
_TURNING_FALL, _TURNING_WEEKS = 0.35, 4


def wave_signals(history: History) -> Signals:
    """In an SIR epidemic, growth falls in proportion to the cases that have been added."""
    pace = history.pace
    crest, span = (4, 8) if pace.monthly else (10, 22)
    smooth = blurred(history.levels[:, : span + 2], 0.25)[:, : span + 1]
    columns, rows = np.arange(span + 1), np.arange(len(smooth))
    peak = smooth[:, :crest].argmax(axis=1)
    start = np.where(columns >= peak[:, None], smooth + 0.02 * columns, np.inf).argmin(axis=1)
    within = columns[:-1] < start[:, None]

    levels, counts = history.levels[:, : span + 1], or_zero(history.blocks[:, : span + 1])
    growth = (levels[:, :-1] - levels[:, 1:]).clip(-1.2, 1.2)
    steepest = np.max((smooth[:, :-1] - smooth[:, 1:]) * within, axis=1).clip(0.05, 1)
    # Cases since each growth was measured, in units of the wave's highest block.
    height = np.exp(smooth[rows, peak])
    since = (np.cumsum(np.exp(levels[:, :-1]), axis=1) - 1) / height[:, None]
    weights = (within + 0.3 * (columns[:-1] < 2)) * fading(span, 3)
    weights *= (counts[:, 1:] + 1) / (counts[:, 1:] + 15)
    mass = weights.sum(axis=1)
    usual, middle = np.vecdot(weights, growth) / mass, np.vecdot(weights, since) / mass
    since -= middle[:, None]
    slowing = np.vecdot(weights * since, growth) / (np.vecdot(weights, since**2) + 0.3)
    slowing = slowing.clip(0)
    now = (usual - slowing * middle) * mass / (mass + 0.15)

    # A wave as large as the largest before it would use its growth up at this rate.
    running = np.cumsum(history.blocks[:, : pace.blocks(4)], axis=1, dtype=np.float64)
    earlier = np.fmax.reduce((running[:, crest:] - running[:, :-crest])[:, span:], axis=1)
    limited = or_zero(2 * steepest * (counts[:, 0] + 1) / (earlier + 1)).clip(0, 0.5)
    own, alike = _run_out(now, np.stack([slowing / height, limited]), pace.ahead)
    moves = {
        "wave_growth": now,
        "wave_steepest": steepest,
        "wave_slowing": slowing,
        "wave_rise": smooth[rows, peak] - smooth[rows, start],
        "wave_runs_out": own,
        "wave_as_before": alike,
    }
    context = {
        "wave_age": np.log1p(start) - 2,
        "wave_spent": np.log1p(np.sum(np.exp(levels[:, :-1]) * within, axis=1) / height) - 1.2,
        "wave_rising": np.tanh(8 * now),
    }
    return Signals(moves, context)


def allow_for_a_turn(changes: Floats, history: History, signals: Signals) -> Floats:
    """The network runs on past peaks that are unlike those it has seen. Two other views temper it.

    Unless earlier seasons speak for a rise, it is drawn towards the wave that runs out. And the
    lower tail of any fast rise reaches the course of a wave that turns at once.
    """
    blocks, middle = changes.shape[1], changes.shape[2] // 2
    large = above_counting_noise(history.logs[:, :1])
    unseasonal = (1 - signals.context["season_trust"][:, None] / 2).clip(0, 1) ** 2
    beyond = (changes[..., middle] - signals.moves["wave_as_before"].clip(0)).clip(0)
    tempered: Floats = changes - (_RUN_OUT_SHARE * large * unseasonal * beyond)[..., None]
    if not history.pace.monthly:
        turned = -_TURNING_FALL * np.minimum(np.arange(1, blocks + 1), _TURNING_WEEKS)
        rising = large * np.tanh(4 * signals.moves["wave_growth"][:, None].clip(0))
        tempered[..., :2] -= (rising * (tempered[..., 0] - turned).clip(0))[..., None] * [1, 0.4]
    return tempered


def _run_out(growth: Array, slowing: Array, blocks: int) -> Array:
    """… × blocks ahead: changes of the log level, if each block's cases slow the growth."""
    course = np.zeros((blocks + 1, *slowing.shape), np.float32)
    for ahead in range(blocks):
        growth = np.maximum(growth - slowing * np.exp(course[ahead]), -_FASTEST_FALL) * 0.95
        course[ahead + 1] = np.minimum(course[ahead] + growth, 5)
    return np.moveaxis(course[1:], 0, -1)

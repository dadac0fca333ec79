"""What share of a period's count is in at each age, as it could be known at every snapshot.

The unit is the share q of the count at age d that came in at that age, so that the completeness at
d − 1 is 1 − q times that at d. All places together give q by age and weekday. Each place then has
factors of its own, as far as its counts show them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.nowcasting.triangle import Triangles

WAVES = 1.2
"""Withdrawals often come in waves. This is the log sd of their rate, unless the past shows less."""
# Half-lives of what is learned, in weeks, or in months for monthly data.
_POOL_LIFE, _WEEKDAY_LIFE, _OWN_LIFE, _RECENT_LIFE = 20.0, 6.0, 26.0, 1.5
# How many clumps of reports it takes to move half-way from what is known without them.
_WEEKDAY_PRIOR, _OWN_PRIOR, _AGE_PRIOR, _RECENT_PRIOR = 30.0, 8.0, 20.0, 30.0
# The share of a recent change in the delay that is expected to last.
_RECENT_TRUST = 0.6
_OUTLIER, _EVEN, _BLUR = 3.0, 0.4, 0.35
# A release is a trickle below this share of the usual one, if the one before had this share.
_TRICKLE, _NORMAL = 0.2, 0.5
_TINY = 1e-9


@dataclass(frozen=True)
class Pool:
    """What the places of one request have in common."""

    cycle: int
    """Snapshots in a weekly rhythm: 7 for daily data, else 1."""
    usable: Mask
    """Without releases that were skipped, and those that made up for them."""
    skipped: Ints
    """At each snapshot, how many releases in a row have been skipped."""
    arriving: Floats
    leaving: Floats
    """Snapshots × ages: q for new reports and for withdrawals, on that snapshot's weekday."""
    plain: Floats
    """`arriving` on an average weekday."""
    weekday: Floats
    """`arriving` over `plain`, or 1 where nothing is known."""
    ordinary: Floats
    """The share of each release that counts as usual: less than 1 for a freak."""
    depth: int
    """The oldest age at which anything could be seen to arrive."""
    waves: float
    """The log sd of the rate of withdrawals."""
    stride: int
    """How many snapshots lie between two versions, where that is always several."""

    @classmethod
    def of(cls, triangles: Sequence[Triangles], cycle: int) -> "Pool":
        shape = triangles[0].stood.shape[1:]
        activity, plus, minus, stood = np.zeros((4, *shape))
        for one in triangles:
            activity += np.maximum(one.added, 0).sum(axis=0)
            plus += (np.maximum(one.added, 0) * one.open).sum(axis=0)
            minus += one.withdrawn.sum(axis=0)
            stood += (np.maximum(one.stood, 0) * one.open).sum(axis=0)
        # Nothing is learned from a release that rewrote the past, but it was not skipped.
        rewritten = np.any(np.vstack([one.rebased for one in triangles]), axis=0)
        silent = _silent(activity.sum(axis=1), cycle) & ~rewritten
        unsent = np.all(np.vstack([one.unsent | ~one.seen for one in triangles]), axis=0)
        seen = np.any(np.vstack([one.seen for one in triangles]), axis=0)
        unsent &= seen
        # Where versions seldom come a period apart, their gaps are the rule and not an exception.
        gaps = np.diff(np.flatnonzero(~unsent & seen))
        stride = int(np.sort(gaps)[len(gaps) // 2]) if cycle == 1 and len(gaps) else 1
        silent = unsent if stride > 1 else silent | (unsent & (cycle == 1))
        usable = ~silent if stride > 1 else _apart_from(silent)
        last_heard = np.maximum.accumulate(np.where(silent, 0, np.arange(shape[0])))
        weight = _weights(stood, usable)
        arriving, _ = _by_weekday(weight * plus, weight * stood, cycle)
        usual = _before(arriving, cycle) * stood
        ordinary = _ratio(_tamed(plus, usual, _grain(plus, usual, weight)), plus, _TINY)
        arriving, plain = _by_weekday(weight * plus * ordinary, weight * stood, cycle)
        leaving, _ = _by_weekday(weight * minus, weight * stood, cycle)
        depth = int(np.flatnonzero(np.append(1, (weight * stood).any(axis=0)[1:]))[-1])
        plain, weekday = _with_tail(plain, depth), _ratio(arriving, plain, _TINY)
        return cls(
            cycle,
            usable,
            np.arange(shape[0]) - last_heard,
            arriving,
            leaving,
            plain,
            weekday,
            ordinary,
            depth,
            _waves(minus, leaving * stood, usable),
            stride,
        )


@dataclass(frozen=True)
class Shares:
    """Rows × snapshots × ages, relative to the final count."""

    complete: Floats
    leaving: Floats
    """What is yet to be withdrawn."""
    curves: Floats
    """With weekdays before ages: the whole course of `complete` for each weekday's periods."""
    grain: Floats


def shares(own: Triangles, pool: Pool) -> Shares:
    cycle, stood = pool.cycle, np.maximum(own.stood, 0) * own.open
    weight = _weights(stood, pool.usable & own.follows)
    expected = pool.arriving * stood
    plus = np.maximum(own.added, 0) * own.open * pool.ordinary
    grain = _grain(plus, expected, weight)
    usual = expected * _before(_factor(plus, expected, weight, cycle, grain), 1)
    plus = _tamed(plus, usual, grain)
    factor = _factor(plus, expected, weight, cycle, grain)
    late = [_late(weight * values) for values in (plus, expected * factor)]
    weekday = _lately(late, 2 * _WEEKDAY_LIFE * cycle, cycle, _WEEKDAY_PRIOR * grain)
    weekday = weekday if cycle > 1 else np.ones_like(weekday)
    late[1] = late[1] * weekday
    recent = _lately(late, _RECENT_LIFE * cycle, 1, _RECENT_PRIOR * grain) ** _RECENT_TRUST
    usual = pool.leaving * stood
    minus = _tamed(own.withdrawn, usual + _TINY, grain)
    withdrawing = _factor(minus, usual, weight, cycle, grain)

    # For the periods of each weekday, the last snapshot that saw such a period at each age.
    now, ages = np.arange(stood.shape[1])[:, None, None], np.arange(stood.shape[2])
    source = np.maximum(now - (np.arange(cycle)[:, None] - ages) % cycle, 0)
    arriving = np.minimum(pool.plain[:, None, :] * pool.weekday[source, ages], 1)
    odds = (factor * recent)[:, :, None] * weekday[..., 0].take(source, axis=1)
    arriving = arriving * odds / (1 - arriving + arriving * odds + _TINY)
    leaving = np.minimum(pool.leaving[source, ages] * withdrawing[:, :, None], 0.3)
    curves = np.ones_like(arriving)
    to_go, step = np.zeros_like(arriving), pool.stride
    # From each age, a period goes on by as many as lie between two versions.
    for chain in (np.s_[..., first::step] for first in range(step)):
        kept = (1 - arriving + leaving)[chain][..., :0:-1]
        curves[chain][..., :-1] = np.cumprod(kept, axis=-1)[..., ::-1]
        gone = curves[chain] * leaving[chain]
        to_go[chain] = np.cumsum(gone[..., ::-1], axis=-1)[..., ::-1] - gone

    # While releases are skipped, a period stays as complete as it was at the last one.
    heard = ages - pool.skipped[:, None]
    at = np.s_[:, now[:, 0], ages % cycle, np.maximum(heard, 0)]
    complete = np.where(heard < 0, 0, curves[at])
    complete[:, -1] *= ages >= own.awaited[:, None]
    return Shares(complete, to_go[at], curves, grain)


def _silent(activity: Floats, cycle: int) -> Mask:
    """Snapshots with next to nothing, where earlier ones of that weekday brought plenty."""
    padded = np.concatenate([np.zeros(5 * cycle), activity])
    earlier = [padded[(5 - back) * cycle :][: len(activity)] for back in range(1, 6)]
    usual = np.minimum(np.median(earlier, axis=0), np.max(earlier[:2], axis=0))
    silent: Mask = (usual >= 15) & (activity <= 0.02 * usual)
    # A trickle sets in at once and soon ends, unlike the fall of an epidemic.
    thin, normal = (usual >= 15) & (activity <= _TRICKLE * usual), activity >= _NORMAL * usual
    for at in np.flatnonzero(thin[1:] & normal[:-1] & (usual[:-1] > 0)) + 1:
        run = np.cumprod((activity <= 2 * _TRICKLE * usual)[at : at + max(cycle, 2)])
        silent[at : at + len(run)] |= run > 0
    # A long silence must not come to pass for the usual.
    for at in np.flatnonzero(activity[1:] == 0):
        silent[at + 1] |= silent[at]
    return silent


def _waves(withdrawn: Floats, usual: Floats, usable: Mask) -> float:
    came, due = withdrawn.sum(axis=1), usual.sum(axis=1)
    misses = np.log((came + 1) / (due + 1))[usable & (due >= 10)]
    return min(float(np.sqrt((2 * misses @ misses + WAVES**2) / (len(misses) + 1))), WAVES)


def _apart_from(silent: Mask) -> Mask:
    """Neither a skipped release, nor the one that made up for it."""
    usable: Mask = ~silent & ~np.append(False, silent[:-1])
    return usable


def _with_tail(arriving: Floats, depth: int) -> Floats:
    """Ages that no period has reached yet go on fading as the last ones did."""
    if not 0 < depth < arriving.shape[1] - 1:
        return arriving
    span = max(depth // 3, 1)
    last, before = (
        arriving[:, end - span + 1 : end + 1].mean(axis=1) for end in (depth, depth - span)
    )
    fade = np.clip((last / (before + _TINY)) ** (1 / span), 0.2, 0.9)
    further = np.arange(1, arriving.shape[1] - depth) + (span - 1) / 2
    return np.hstack([arriving[:, : depth + 1], last[:, None] * fade[:, None] ** further])


def _weights(stood: Floats, usable: Mask) -> Floats:
    """The peak of a wave has most reports, but should not drown out what came after it."""
    size = stood.mean(axis=-1) + 1
    weights: Floats = usable * (size / size[..., -1:]) ** -_EVEN
    return weights[..., None]


def _by_weekday(added: Floats, stood: Floats, cycle: int) -> tuple[Floats, Floats]:
    """q on each snapshot's weekday, and on an average one."""
    plain = _ratio(
        _blurred(_faded(added, _POOL_LIFE * cycle), cycle, 0.1),
        _blurred(_faded(stood, _POOL_LIFE * cycle), cycle, 0.1) + _TINY,
        0,
    )
    if cycle == 1:
        return plain, plain
    life = _WEEKDAY_LIFE * cycle
    prior = plain * _lately([_late(added), _late(plain * stood)], 2 * life, cycle, 1)
    strength = _WEEKDAY_PRIOR / np.maximum(plain, 1e-4)
    return (_faded(added, life, cycle) + strength * prior) / (
        _faded(stood, life, cycle) + strength
    ), plain


def _grain(added: Floats, expected: Floats, weight: Floats) -> Floats:
    """How many reports tend to come in one clump: the variance of late reports over their mean."""

    def total(values: Floats | Mask) -> Floats:
        sums: Floats = values.sum(axis=(-2, -1), keepdims=True)
        return sums

    added, expected = added[..., 1:], expected[..., 1:]
    expected = expected * _ratio(total(weight * added), total(weight * expected), 1)
    telling = (expected > 0.3) & (weight > 0)
    # The mean distance, as a freak would rule the mean square.
    distances = telling * np.abs(added - expected) / np.sqrt(np.maximum(expected, 0.3))
    return np.maximum(_ratio(total(distances), total(telling), 3) ** 2 * np.pi / 2, 1)


def _late(values: Floats) -> Floats:
    """The sum of all ages but the first."""
    sums: Floats = values[..., 1:].sum(axis=-1, keepdims=True)
    return sums


def _factor(added: Floats, expected: Floats, weight: Floats, cycle: int, grain: Floats) -> Floats:
    """By how much a place's reports at each age exceed the pool's."""
    own, pooled = (_faded(weight * values, _OWN_LIFE * cycle) for values in (added, expected))
    overall = _ratio(_late(own), _late(pooled), _OWN_PRIOR * grain)
    return overall * _ratio(
        _blurred(own, cycle, _BLUR), overall * _blurred(pooled, cycle, _BLUR), _AGE_PRIOR * grain
    )


def _blurred(values: Floats, cycle: int, width: float) -> Floats:
    """Sums over neighbouring days of age, the more of them the older. Age 0 stands alone."""
    if cycle == 1:
        return values
    ages = np.arange(values.shape[-1])
    distance = np.subtract.outer(ages, ages) / (width * ages + _TINY)
    sums: Floats = values @ (
        np.exp(-0.5 * np.minimum(distance**2, 99)) * np.outer(ages > 0, ages > 0)
    )
    return sums


def _tamed(added: Floats, expected: Floats, grain: Floats) -> Floats:
    """One freak release must not pass for the usual delay."""
    ceiling = _OUTLIER * expected + 3 * np.sqrt(grain * expected) + 2 * grain
    return np.where(expected > 0, np.minimum(added, ceiling), added)


def _lately(pair: list[Floats], half_life: float, stride: int, prior: Floats | float) -> Floats:
    """What came over what was expected."""
    return _ratio(_faded(pair[0], half_life, stride), _faded(pair[1], half_life, stride), prior)


def _before(values: Floats, cycle: int) -> Floats:
    return np.concatenate([0 * values[..., :cycle, :], values[..., :-cycle, :]], axis=-2)


def _ratio(top: Floats, bottom: Floats, prior: Floats | float) -> Floats:
    return (top + prior) / (bottom + prior)


def _faded(values: Floats, half_life: float, stride: int = 1) -> Floats:
    """Each snapshot's sum over itself and the earlier ones, or over every `stride`-th of them."""
    return _fading(values.shape[-2], half_life, stride) @ values


@cache
def _fading(count: int, half_life: float, stride: int) -> Floats:
    lag = np.subtract.outer(np.arange(count), np.arange(count))
    return np.where((lag >= 0) & (lag % stride == 0), 0.5 ** (abs(lag) / half_life), 0)

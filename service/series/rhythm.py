"""Weekday rhythms in daily counts, and filling in unreported periods around them."""

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.series.calendar import Period

_WEEKS = 8
_WEEKLY_DECAY = 0.75


def weekday_factors(new: Floats, usable: Mask, starts: Ints) -> Floats:
    """Rows × the seven days after the last: each weekday's count over the weekly mean lately.

    Factors average 1, and shrink to 1 as far as noise could explain them.
    """
    lengths = new.shape[1] - starts[:, None]
    new, usable = new[:, -7 * _WEEKS :], usable[:, -7 * _WEEKS :]
    if new.shape[1] < 13:
        return np.ones((len(new), 7))
    level = weekly_means(new)
    age = np.arange(new.shape[1] - 4, 2, -1)
    day = (-age - 1) % 7
    ratio = new[:, 3:-3] / np.maximum(level, 1e-9)
    inside = usable[:, 3:-3] & (age + 3 < lengths) & (lengths >= 13)
    weight = inside * _WEEKLY_DECAY ** (age / 7) * level / (level + 10)
    weekdays = np.eye(7)[day]
    mass = weight @ weekdays
    total = mass.sum(axis=1, keepdims=True) + 1e-30
    means = (weight * ratio @ weekdays + 1e-9) / (mass + 1e-9)
    repeats = total**2 / (np.vecdot(weight, weight)[:, None] + 1e-30) / 7
    average = means.mean(axis=1, keepdims=True)
    told = (total >= 1e-9) & (repeats > 1.1) & (7 * average >= 1e-6)
    scatter = np.vecdot(weight, (ratio - means[:, day]) ** 2)[:, None]
    noise = scatter / total / np.maximum(repeats - 1, 0.1)
    apart = means - average
    trust = (1 - noise / np.maximum(np.vecdot(apart, apart)[:, None] / 7, 1e-12)).clip(0)
    factors: Floats = 1 + told * trust * apart / average
    return factors


def weekly_means(days: Floats) -> Floats:
    """Of each seven days in a row, along the last axis."""
    width = days.shape[-1] - 6
    means: Floats = np.add.reduce([days[..., day : day + width] for day in range(7)]) / 7
    return means


def fill_in(new: Floats, usable: Mask, period: Period) -> Floats:
    """Replace the counts that are not usable by what their neighbours suggest."""
    if usable.all() or not usable.any():
        return np.nan_to_num(new)
    places = np.arange(len(new))
    filled = np.where(usable, new, np.interp(places, places[usable], new[usable]))
    if period != "day" or len(new) < 15:
        return filled
    (weekdays,) = weekday_factors(filled[None], usable[None], places[:1])
    factors = weekdays[(places - len(new)) % 7]
    kernel = np.array([1.0, 2, 3, 4, 3, 2, 1])
    counted = np.convolve(np.where(usable, new, 0), kernel, "same")
    expected = np.convolve(usable * factors, kernel, "same")
    near = ~usable & (expected > 1)
    filled[near] = factors[near] * counted[near] / expected[near]
    return filled

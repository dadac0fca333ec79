"""Weekday rhythms in daily counts, and filling in unreported periods around them."""

import numpy as np

from service.arrays import Floats, Mask
from service.series.calendar import Period

_WEEKS = 8
_WEEKLY_DECAY = 0.75


def weekday_factors(new: Floats, usable: Mask) -> Floats:
    """Each weekday's count over the weekly mean lately, for the seven days after the last.

    Factors average 1, and shrink to 1 as far as noise could explain them.
    """
    new, usable = new[-7 * _WEEKS :], usable[-7 * _WEEKS :]
    if len(new) < 13:
        return np.ones(7)
    level = np.convolve(new, np.full(7, 1 / 7), "valid")
    age = np.arange(len(new) - 4, 2, -1)
    day = (-age - 1) % 7
    ratio = new[3:-3] / np.maximum(level, 1e-9)
    weight = usable[3:-3] * _WEEKLY_DECAY ** (age / 7) * level / (level + 10)
    mass = np.bincount(day, weight, 7)
    if (total := mass.sum()) < 1e-9:
        return np.ones(7)
    means = (np.bincount(day, weight * ratio, 7) + 1e-9) / (mass + 1e-9)
    repeats, average = total**2 / (weight @ weight) / 7, means.sum() / 7
    if repeats <= 1.1 or 7 * average < 1e-6:
        return np.ones(7)
    noise = weight @ (ratio - means[day]) ** 2 / total / (repeats - 1)
    apart = means - average
    trust = max(1 - noise / max(apart @ apart / 7, 1e-12), 0)
    factors: Floats = 1 + trust * apart / average
    return factors


def fill_in(new: Floats, usable: Mask, period: Period) -> Floats:
    """Replace the counts that are not usable by what their neighbours suggest."""
    if usable.all() or not usable.any():
        return np.nan_to_num(new)
    places = np.arange(len(new))
    filled = np.where(usable, new, np.interp(places, places[usable], new[usable]))
    if period != "day" or len(new) < 15:
        return filled
    factors = weekday_factors(filled, usable)[(places - len(new)) % 7]
    kernel = np.array([1.0, 2, 3, 4, 3, 2, 1])
    counted = np.convolve(np.where(usable, new, 0), kernel, "same")
    expected = np.convolve(usable * factors, kernel, "same")
    near = ~usable & (expected > 1)
    filled[near] = factors[near] * counted[near] / expected[near]
    return filled

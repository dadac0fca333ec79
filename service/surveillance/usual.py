"""The usual range for a time of year, from a place's earlier years.

This is Farrington's method (J. R. Stat. Soc. A 159:547, 1996), with the
threshold for down-weighting of Noufaily et al. (Stat. Med. 32:1206, 2013). Its first fit is the
median and the median deviation, so that a large outbreak cannot hide in the spread that it causes.
"""

import numpy as np

from service.arrays import Floats, Ints
from service.series import PERIOD_DAYS, Counts, Period

_YEARS, _FEWEST_YEARS = 10, 3
_OUTBREAK, _UPPER, _CLEAR_TREND = 2.58, 1.96, 1.5


def usual_ranges(told: Floats, counts: Counts, period: Period, ends: Ints) -> Floats:
    """Rows × periods × (median, upper), with NaN where fewer than three years tell.

    `told` is rows × the periods of `counts`, and each of `ends` lies so many after the last.
    """
    found = np.full((len(told), len(ends), 2), np.nan)
    if told.shape[1] * counts.step_days < 365 * (_FEWEST_YEARS - 1):
        return found
    past = _same_time_of_year(told, counts, period, ends)
    if not (enough := np.sum(~np.isnan(past).all(axis=3), axis=2) >= _FEWEST_YEARS).any():
        return found
    values = past[enough].reshape(int(enough.sum()), -1)
    years = -np.repeat(np.arange(1.0, past.shape[2] + 1), past.shape[3])
    # Counts vary at least as Poisson's do, and a rare disease's first case is no outbreak.
    least, smallest = (1.0, 0.25) if counts.unit == "count" else (1e-12, 1e-12)
    growth = _growth(past[enough], least)[:, None]
    # The trend leads no higher than any year has been.
    top = np.nanmax(values, axis=1, keepdims=True)
    course = np.exp(growth * years)
    course *= np.maximum(_median(values / course) / np.maximum(top, smallest), 1)
    there, median = ~np.isnan(values), _median(values / course)
    size, start = there.sum(axis=1, keepdims=True), np.maximum(median, smallest) * course
    root = np.cbrt(start.astype(np.float32))
    anscombe = 1.5 * (np.cbrt(values.astype(np.float32)) ** 2 - root**2) / np.sqrt(root)
    excess = anscombe / np.sqrt(np.maximum((1.48 * _median(np.abs(anscombe))) ** 2, least))
    weights = np.where(excess > _OUTBREAK, 1 / np.maximum(excess, 1) ** 2, there).astype(np.float64)
    weights *= size / weights.sum(axis=1, keepdims=True)
    values = np.where(there, values, 0)

    def total(terms: Floats) -> Floats:
        summed: Floats = (weights * terms).sum(axis=1, keepdims=True)
        return summed

    mean = np.maximum(total(values) / total(course), smallest)
    dispersion = total((values - mean * course) ** 2 / (mean * course)) / (size - 1)
    centre = total(course * years) / total(course)
    beyond = (growth != 0) * centre**2 / np.maximum(total(course * (years - centre) ** 2), 1e-9)
    variance = np.maximum(dispersion, least) * (1 + 1 / total(course) + beyond)
    upper = np.maximum(mean * (1 + 2 / 3 * _UPPER * np.sqrt(variance / mean)) ** 1.5, median)
    median = np.where(growth != 0, np.rint(median), median) if counts.unit == "count" else median
    if counts.unit != "rate":
        upper = np.rint(upper) if counts.unit == "count" else np.minimum(upper, 1)
    found[enough] = np.round(np.hstack([median, upper]), 6)
    return found


def _growth(past: Floats, least: float) -> Floats:
    """The yearly growth of each row of years × neighbours, or zero unless it is clear.

    It is the median of the slopes between pairs of years, which one outbreak does not move.
    """
    there = ~np.isnan(past)
    means = np.where(there.any(axis=2), np.nansum(past, axis=2), np.nan) / there.sum(axis=2).clip(1)
    logs, (newer, older) = np.log(means + least / 2), np.triu_indices(past.shape[1], 1)
    slopes, years = (
        (logs[:, newer] - logs[:, older]) / (older - newer),
        there.any(axis=2).sum(axis=1),
    )
    # Mann and Kendall's test, by years, since the weeks of one year are much alike.
    agreement = np.nansum(np.sign(slopes), axis=1) / np.sqrt(
        years * (years - 1) * (2 * years + 5) / 18
    )
    return np.where(np.abs(agreement) >= _CLEAR_TREND, _median(slopes)[:, 0], 0)


def _same_time_of_year(values: Floats, counts: Counts, period: Period, ends: Ints) -> Floats:
    """Rows × periods × years × neighbours: three weeks, or one month, to either side."""
    width, length = values.shape[1], round(PERIOD_DAYS[period] / counts.step_days)
    starts = np.argmax(~np.isnan(values), axis=1)
    if length > 1 and not counts.stock:
        padded = np.pad(values, ((0, 0), (length - 1, 0)), constant_values=np.nan)
        values = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1).sum(axis=2)
    step, reach = (PERIOD_DAYS["month"], 1) if period == "month" else (7, 3)
    most = min(int((width + ends.max()) * counts.step_days / 365) + 1, _YEARS)
    years = np.rint(np.arange(1, max(most, 1) + 1) * 365.25 / step)
    lags = np.rint((years[:, None] + np.arange(-reach, reach + 1)) * step / counts.step_days)
    places = width - 1 + ends[:, None, None] - lags.astype(np.int64)
    # A year counts only if it holds the very period, and not just a neighbour.
    inside = (places >= starts[:, None, None, None]) & (places < width)
    return np.where(inside & inside[..., reach, None], values.take(places, 1, mode="clip"), np.nan)


def _median(rows: Floats) -> Floats:
    """Of each row without its NaNs. numpy's own is several times slower."""
    ordered, size = np.sort(rows, axis=1), np.sum(~np.isnan(rows), axis=1)
    every = np.arange(len(rows))
    middle: Floats = (ordered[every, (size - 1) // 2] + ordered[every, size // 2])[:, None] / 2
    return middle

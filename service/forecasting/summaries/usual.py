"""The usual range for a time of year, from a place's earlier years.

This is Farrington's method (J. R. Stat. Soc. A 159:547, 1996) without its trend, and with the
threshold for down-weighting of Noufaily et al. (Stat. Med. 32:1206, 2013). Its first fit is the
median and the median deviation, so that a large outbreak cannot hide in the spread that it causes.
"""

import numpy as np

from service.arrays import Floats
from service.forecasting.timeline import Timeline
from service.series import PERIOD_DAYS, Table

_YEARS, _FEWEST_YEARS = 10, 3
_OUTBREAK, _UPPER = 2.58, 1.96


def usual_ranges(table: Table, line: Timeline) -> Floats:
    """Rows × periods × (median, upper), with NaN where fewer than three years tell."""
    counts, found = table.first, np.full((len(table), len(line.dates), 2), np.nan)
    if table.new.shape[1] * counts.step_days < 365 * (_FEWEST_YEARS - 1):
        return found
    past = _same_time_of_year(table, line)
    if not (enough := np.sum(~np.isnan(past).all(axis=3), axis=2) >= _FEWEST_YEARS).any():
        return found
    values = past[enough].reshape(int(enough.sum()), -1)
    there, median = ~np.isnan(values), _median(values)
    size = there.sum(axis=1, keepdims=True)
    # Counts vary at least as Poisson's do, and a rare disease's first case is no outbreak.
    least, smallest = (1.0, 0.25) if counts.unit == "count" else (1e-12, 1e-12)
    start = np.maximum(median, smallest)
    anscombe = 1.5 * (values ** (2 / 3) - start ** (2 / 3)) / start ** (1 / 6)
    excess = anscombe / np.sqrt(np.maximum((1.48 * _median(np.abs(anscombe))) ** 2, least))
    weights = np.where(excess > _OUTBREAK, np.maximum(excess, 1) ** -2.0, there)
    weights *= size / weights.sum(axis=1, keepdims=True)
    values = np.where(there, values, 0)
    mean = np.maximum((weights * values).sum(axis=1, keepdims=True) / size, smallest)
    dispersion = (weights * (values - mean) ** 2).sum(axis=1, keepdims=True) / (mean * (size - 1))
    variance = np.maximum(dispersion, least) * (1 + 1 / size)
    upper = np.maximum(mean * (1 + 2 / 3 * _UPPER * np.sqrt(variance / mean)) ** 1.5, median)
    if counts.unit != "rate":
        upper = np.rint(upper) if counts.unit == "count" else np.minimum(upper, 1)
    found[enough] = np.round(np.hstack([median, upper]), 6)
    return found


def _same_time_of_year(table: Table, line: Timeline) -> Floats:
    """Rows × periods × years × neighbours: three weeks, or one month, to either side."""
    counts, values = table.first, np.where(table.span > 0, table.new, np.nan)
    width, length = values.shape[1], round(PERIOD_DAYS[line.period] / counts.step_days)
    if length > 1 and not counts.stock:
        padded = np.pad(values, ((0, 0), (length - 1, 0)), constant_values=np.nan)
        values = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1).sum(axis=2)
    step, reach = (PERIOD_DAYS["month"], 1) if line.period == "month" else (7, 3)
    years = np.rint(np.arange(1, _YEARS + 1) * 365.25 / step)
    lags = np.rint((years[:, None] + np.arange(-reach, reach + 1)) * step / counts.step_days)
    places = width - 1 + line.ends[:, None, None] - lags.astype(np.int64)
    # A year counts only if it holds the very period, and not just a neighbour.
    inside = (places >= width - table.lengths[:, None, None, None]) & (places < width)
    return np.where(inside & inside[..., reach, None], values.take(places, 1, mode="clip"), np.nan)


def _median(rows: Floats) -> Floats:
    """Of each row without its NaNs. numpy's own is several times slower."""
    ordered, size = np.sort(rows, axis=1), np.sum(~np.isnan(rows), axis=1)
    every = np.arange(len(rows))
    middle: Floats = (ordered[every, (size - 1) // 2] + ordered[every, size // 2])[:, None] / 2
    return middle

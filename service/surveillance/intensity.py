"""How intense a season is, by the moving epidemic method (Vega et al. 2013 and 2015)."""

from typing import Literal, get_args

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats, Ints, Mask
from service.series import PERIOD_DAYS, Period

Level = Literal["baseline", "low", "medium", "high", "very_high"]
LEVELS: tuple[Level, ...] = get_args(Level)

_FEWEST_SEASONS, _MOST_SEASONS = 3, 10
_VALUES, _LEAST_GAIN = 30, 0.028
"""How many values the thresholds rest on, and the least share that an epidemic week adds."""
_ONSET, _POINTS = ndtri(0.95), ndtri(np.array([0.4, 0.9, 0.975]))
_LEAST_SWING, _LEAST_AGREEMENT = 0.15, 0.6
_MISSED_SEASON = 0.1


def thresholds(values: Floats, period: Period) -> Floats:
    """Rows × where low, medium, high and very high begin, or NaN for a row without seasons.

    `values` is rows × weeks or months, and the season of its last column takes no part.
    """
    found, year = np.full((len(values), len(LEVELS) - 1), np.nan), 365.25 / PERIOD_DAYS[period]
    if values.shape[1] < (_FEWEST_SEASONS - 0.5) * year:
        return found
    seasonal, since = _find_season(_years(values, np.zeros(len(values), np.int64), year))
    if seasonal.any():
        found[seasonal] = _of_seasons(_years(values[seasonal], since[seasonal], year), year)
    return found


def level_of(values: Floats, limits: Floats) -> Ints:
    """The place of each value among `LEVELS`. Nothing at all is always the baseline."""
    places: Ints = np.searchsorted(limits, values, "right") * (values > 0)
    return places


def _years(values: Floats, skipped: Ints, year: float) -> Floats:
    """Rows × years × periods, back from the last column but for so many."""
    ends = values.shape[1] - skipped[:, None] - np.rint(np.arange(_MOST_SEASONS) * year).astype(int)
    places = ends[..., None] + np.arange(-round(year), 0)
    taken = values[np.arange(len(values))[:, None, None], places.clip(0)]
    return np.where(places >= 0, taken, np.nan)


def _well_reported(years: Floats) -> Mask:
    reports = np.sum(~np.isnan(years), axis=2)
    result: Mask = (reports >= 0.7 * reports.max(axis=1, keepdims=True)) & (
        np.nansum(years, axis=2) > 0
    )
    return result


def _find_season(years: Floats) -> tuple[Mask, Ints]:
    """Whether each row's years are high at one time, and the periods since its yearly low."""
    used, there, length = _well_reported(years), ~np.isnan(years), years.shape[2]
    shares = np.nan_to_num(years) / np.maximum(np.nansum(years, axis=2, keepdims=True), 1e-300)
    turn = np.exp(2j * np.pi * np.arange(length) / length)
    # Each year's first harmonic. That nothing is reported in summer makes no season.
    waves = used * ((shares - there / there.sum(axis=2, keepdims=True).clip(1)) @ turn)
    number = used.sum(axis=1).clip(1)
    swing, each = np.abs(waves.sum(axis=1)) / number, np.abs(waves).sum(axis=1) / number
    # By chance a few years of scattered cases agree, but those also differ from period to period.
    noise = np.sqrt(np.sum(used[..., None] * np.diff(shares) ** 2, axis=(1, 2)) / 2) / number
    seasonal = (swing >= np.maximum(_LEAST_SWING, 2.3 * noise)) & (swing >= _LEAST_AGREEMENT * each)
    nearness = np.exp(4 * np.real(turn[:, None] / turn))
    lowest = np.argmin((shares * used[..., None]).sum(axis=1) @ nearness, axis=1)
    return seasonal & (number >= _FEWEST_SEASONS), length - lowest


def _of_seasons(seasons: Floats, year: float) -> Floats:
    peaks, used = np.nan_to_num(seasons).max(axis=2), _well_reported(seasons)
    # A season in which the disease stayed away would stretch the levels far apart.
    ranked = np.sort(peaks * used, axis=1)[:, ::-1]
    used &= peaks >= _MISSED_SEASON * np.take_along_axis(
        ranked, used.sum(axis=1)[:, None] // 2, axis=1
    )
    number, weeks = used.sum(axis=1), 365.25 / 7 / year
    first, end = _epidemics(np.nan_to_num(seasons), weeks)
    columns = np.arange(seasons.shape[2])
    each = np.maximum(np.rint(_VALUES / weeks / number.clip(1)), 1)[:, None, None]

    def highest(among: Mask) -> Floats:
        ordered = -np.sort(-np.where(among & used[..., None], seasons, np.nan), axis=2)
        return np.where(columns < each, ordered, np.nan).reshape(len(seasons), -1)

    mean, spread = _moments(highest(columns < first))
    centre, width = _moments(np.log(highest((columns >= first) & (columns < end) & (seasons > 0))))
    found = np.hstack([mean + _ONSET * spread, np.exp(centre + _POINTS * width)])
    return np.where(
        number[:, None] >= _FEWEST_SEASONS, np.maximum.accumulate(found, axis=1), np.nan
    )


def _epidemics(seasons: Floats, weeks: float) -> tuple[Ints, Ints]:
    """Where each season's epidemic begins and ends. A period has so many `weeks`."""
    length, sums = seasons.shape[2], np.cumsum(np.pad(seasons, ((0, 0), (0, 0), (1, 0))), axis=2)
    runs = np.arange(length + 1)
    best = np.stack(
        [(sums[..., n:] - sums[..., : length + 1 - n]).max(axis=2) for n in runs], axis=2
    )
    smooth = best / np.maximum(sums[..., -1:], 1e-300) @ _smoother(length + 1, 1 / weeks).T
    run = np.argmax(np.diff(smooth, append=0) < _LEAST_GAIN * weeks, axis=2).clip(1)[..., None]
    totals = np.take_along_axis(sums, np.minimum(runs + run, length), axis=2) - sums
    first = totals.argmax(axis=2)[..., None]
    return first, first + run


def _smoother(size: int, width: float) -> Floats:
    """The weights of a local linear regression with a normal kernel."""
    apart = np.arange(size) - np.arange(size)[:, None]
    kernel = np.exp(-((apart / width) ** 2) / 2)
    first, second = ((kernel * apart**n).sum(axis=1, keepdims=True) for n in (1, 2))
    weights: Floats = kernel * (second - apart * first)
    result: Floats = weights / weights.sum(axis=1, keepdims=True)
    return result


def _moments(rows: Floats) -> tuple[Floats, Floats]:
    number = np.sum(~np.isnan(rows), axis=1, keepdims=True)
    mean = np.nansum(rows, axis=1, keepdims=True) / number.clip(1)
    return mean, np.sqrt(
        np.nansum((rows - mean) ** 2, axis=1, keepdims=True) / (number - 1).clip(1)
    )

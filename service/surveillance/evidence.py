"""What a series' past says of a period, as it was known some periods before.

It gives a dozen guesses at the period's log count, from recent levels and from earlier years, and
measures of how far such guesses have been off. Every array is worked out from left to right, so
nothing in a column depends on a later one.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from service.arrays import Floats, Ints, Mask
from service.series import PERIOD_DAYS, Period
from service.series.pauses import carried

Singles = NDArray[np.float32]
LEADS = (1, 2, 4, 7, 14, 28, 52)
"""How many periods before a period it is guessed. An outbreak is unknown to the longer ones."""
LONGEST_RUN = 7
FEWEST_REPORTS = 3

_YEARS, _STRETCH = 6, 800
_REACHES: dict[Period, tuple[int, ...]] = {
    "day": (3, 10, 31),
    "week": (0, 1, 4),
    "month": (0, 0, 1),
}


@dataclass(frozen=True)
class Inputs:
    """The network's, with one entry for each period that is guessed."""

    features: Singles
    guesses: Singles
    """Entries × (the period, the mean of the run that it ends) × guesses."""
    scale: Singles
    usable: Mask


def run_of(lead: int) -> int:
    return min(lead, LONGEST_RUN)


def leads_of(period: Period) -> tuple[int, ...]:
    return tuple(lead for lead in LEADS if lead * PERIOD_DAYS[period] < 450)


class Evidence:
    """Of rows × periods of counts, with NaN where none was reported."""

    def __init__(self, values: Floats, period: Period) -> None:
        self.period = period
        logs = np.log1p(values)
        self.rhythm = _rhythm(logs) if period == "day" else np.zeros_like(logs)
        logs, self.rhythm = logs - self.rhythm, self.rhythm.astype(np.float32)
        quick, short, medium, long, longest = (_mean(logs, life) for life in (1, 2, 6, 20, 80))
        steps = np.abs(logs - _before(last := carried(logs)))
        jitter = [_mean(steps, life) for life in (3, 12, 60)]
        # An outbreak hardly raises this one.
        calm = _mean(np.minimum(logs, np.fmin(_before(long + jitter[2]), logs)), 12)
        levels = [last, quick, short, medium, long, longest, calm, _before(last)]

        exact, narrow, wide, spread, high, years = _earlier_years(logs, period)
        self.season = wide
        gaps = [_mean(logs - wide, life) for life in (1, 4, 16, 64)]
        gaps += [_mean(logs - narrow, 1), _mean(logs - exact, 4), 0 * wide]
        self.seasons = np.stack([*[wide] * 4, narrow, exact, wide], axis=-1).astype(np.float32)
        self.of_target = np.stack([spread, high, years], axis=-1).astype(np.float32)

        surprise = logs - _before(short)
        self.jumps = ~(surprise <= _before(jitter[1]))
        """The periods in which an outbreak may have begun suddenly."""
        errors = [
            *jitter,
            np.sqrt(_mean(np.maximum(surprise, 0) ** 2, 60)),
            _mean(np.abs(surprise), 8),
            _mean(np.abs(logs - _before(medium)), 30),
            _mean(np.abs(logs - _before(long)), 50),
            _mean(np.abs(logs - wide - _before(gaps[0])), 30),
            _mean(np.abs(logs - wide - _before(gaps[1])), 12),
            _mean(np.abs(logs - wide - _before(gaps[3])), 50),
        ]
        # As multiples of Poisson's noise, errors carry over from one level to another.
        noises = []
        for guess in (
            _before(short),
            _before(long),
            wide + _before(gaps[1]),
            wide + _before(gaps[3]),
        ):
            excess = 2 * (np.exp(logs / 2) - np.exp(guess / 2))
            noises += [_mean(np.abs(excess), 40), np.sqrt(_mean(np.maximum(excess, 0) ** 2, 120))]
        self.noises = np.stack(noises, axis=-1).astype(np.float32)
        sizes = [np.log(_mean(values, life) + 0.005) / 3 for life in (4, 26, 100)]
        self.reports = np.cumsum(~np.isnan(values), axis=1)
        facts = [*sizes, _mean(np.where(values > 0, 0, values + 1), 30), np.log1p(self.reports) / 3]
        self.levels, self.gaps, self.errors, self.facts = (
            np.stack(some, axis=-1).astype(np.float32) for some in (levels, gaps, errors, facts)
        )

    def inputs(self, rows: Ints, columns: Ints, lead: int) -> Inputs:
        origin, target = (rows, np.maximum(columns - lead, 0)), (rows, columns)
        run = (rows[:, None], np.maximum(columns[:, None] - np.arange(run_of(lead)), 0))
        levels, errors = np.nan_to_num(self.levels[origin]), self.errors[origin]
        base = levels[:, 2:3]
        poisson = 0.5 / np.sqrt(np.expm1(np.maximum(base, 0)) + 2)
        scale = np.nan_to_num(errors[:, :3].mean(axis=1, keepdims=True), nan=0.3) + poisson / 2
        scale = np.maximum(scale, 0.003)
        trend = levels[:, 1:2] + min(lead + 1, 3) * (levels[:, 1:2] - base) / 2

        seasons = self.seasons[target]
        seasonal = seasons + self.gaps[origin]
        seasonless = np.isnan(seasonal)
        seasonal = np.where(seasonless, levels[:, [1, 3, 4, 5, 1, 3, 5]], seasonal)
        shift = np.nan_to_num(self.seasons[(*run, 0)].mean(axis=1, keepdims=True) - seasons[:, :1])
        own = np.hstack([levels, trend, seasonal])
        of_run = np.hstack([levels, trend, seasonal + shift])
        rhythm = self.rhythm[target][:, None]
        weekly = np.log(np.exp(self.rhythm[run]).mean(axis=1, keepdims=True))

        spread, high, years = np.hsplit(self.of_target[target], 3)
        noises = self.noises[origin] * np.exp(-np.maximum(seasonal[:, 1:2] + rhythm, 0) / 2)
        sizes = np.hstack([errors, noises, spread])
        constants = [np.log(lead) / 2, lead == 1, self.period == "day", self.period == "month"]
        features = [
            np.arcsinh(np.nan_to_num(np.hstack([own, high, base + shift]) - base) / scale),
            np.nan_to_num(np.log(sizes / scale + 0.05)),
            np.log(scale) / 2,
            np.nan_to_num(self.facts[origin]),
            np.hstack([years / 3, seasonless[:, :1], rhythm, base / 4]),
            np.broadcast_to(np.array(constants, np.float32), (len(rows), len(constants))),
        ]
        return Inputs(
            np.hstack(features, dtype=np.float32),
            np.stack([own + rhythm, of_run + weekly], axis=1, dtype=np.float32),
            scale[:, 0].astype(np.float32),
            (columns >= lead) & (self.reports[origin] >= max(FEWEST_REPORTS, run_of(lead))),
        )


def _mean(values: Floats, half_life: float) -> Floats:
    """Of each row so far, with weights that halve in so many periods. NaN until it has a value."""
    there = ~np.isnan(values)
    weights = _faded(there[:1] if (there == there[:1]).all() else there, half_life)
    return _faded(np.where(there, values, 0), half_life) * (
        1 / np.where(weights > 1e-200, weights, np.nan)
    )


def _faded(values: Floats | Mask, half_life: float) -> Floats:
    """Running sums of fading terms, each but for a factor that is the same in all rows."""
    rising, sums = _rising(half_life), np.empty(values.shape)
    for start in range(0, values.shape[1], _STRETCH):
        own = sums[:, start : start + _STRETCH]
        np.multiply(values[:, start : start + _STRETCH], rising[: own.shape[1]], out=own)
        own[:, 0] += sums[:, start - 1] / rising[-1] if start else 0
        np.cumsum(own, axis=1, out=own)
    return sums


@cache
def _rising(half_life: float) -> Floats:
    return 2 ** (np.arange(_STRETCH + 1) / half_life)


def _before(values: Floats, periods: int = 1) -> Floats:
    moved = np.full_like(values, np.nan)
    moved[:, periods:] = values[:, : max(values.shape[1] - periods, 0)]
    return moved


def _around(values: Floats, back: int, ahead: int) -> Floats:
    """The mean of each period's neighbours."""
    both = np.stack([np.nan_to_num(values), ~np.isnan(values)])
    sums = np.cumsum(np.pad(both, ((0, 0), (0, 0), (back + 1, ahead))), axis=2)
    total, number = sums[..., back + ahead + 1 :] - sums[..., : values.shape[1]]
    result: Floats = np.where(number > 0, total, np.nan) / np.maximum(number, 1)
    return result


def _rhythm(logs: Floats) -> Floats:
    """How far the day's weekday has lain above its week, in the weeks before."""
    above, rhythm = logs - _around(logs, 3, 3), np.zeros_like(logs)
    for weekday in range(7):
        own = above[:, weekday::7]
        seen = _before(np.cumsum(~np.isnan(own), axis=1).astype(np.float64))
        rhythm[:, weekday::7] = _before(_mean(own, 6)) * seen / (seen + 0.5) if own.size else 0
    return np.nan_to_num(rhythm)


def _earlier_years(logs: Floats, period: Period) -> list[Floats]:
    """The time of year in three widths; its spread and second highest year; and how many years.

    Of three years or more, the highest is taken as the second highest, as it may be an outbreak.
    """
    lags = np.rint(np.arange(1, _YEARS + 1) * 365.25 / PERIOD_DAYS[period]).astype(int)
    lags, begun = lags[: max(np.sum(lags < logs.shape[1]), 1)], ~np.isnan(carried(logs))
    found = {}
    for reach in dict.fromkeys(_REACHES[period]):
        smooth = np.where(begun, _around(logs, reach, reach), np.nan) if reach else logs
        past = np.stack([_before(smooth, lag) for lag in lags], dtype=np.float32)
        years = np.sum(there := ~np.isnan(past), axis=0, dtype=np.float32)
        first = second = np.full_like(years, -np.inf)
        for year in np.where(there, past, -np.inf):
            first, second = np.maximum(first, year), np.maximum(second, np.minimum(first, year))
        high = np.where(years > 2, second, np.where(years > 0, first, np.nan))
        past = np.where(there, np.minimum(past, high), 0)
        found[reach] = mean = past.sum(axis=0) / np.where(years > 0, years, np.nan)
    spread = np.sum(there * np.abs(past - mean), axis=0) / np.where(years > 1, years - 1, np.nan)
    each = [*(found[reach] for reach in _REACHES[period]), spread, high, years]
    return [np.asarray(one, np.float64) for one in each]

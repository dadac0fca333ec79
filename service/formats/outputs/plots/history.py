"""The past of a forecast, brought to its kind and period so that both can share an axis."""

from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Dates, Floats, Ints
from service.forecasting.forecast import Forecast
from service.inference.quantiles import path_quantiles
from service.inference.results import Band
from service.series import Counts, calendar


@dataclass(frozen=True)
class History:
    """NaN stands where nothing was reported or fitted."""

    dates: Dates
    reported: Floats
    fitted: Floats

    def latest(self, periods: int) -> "History":
        return History(self.dates[-periods:], self.reported[-periods:], self.fitted[-periods:])


def history_of(forecast: Forecast, curve: Band | None = None) -> History:
    """`curve` takes the place of the fitted one."""
    counts, curve = forecast.history, curve or forecast.fitted
    if forecast.kind == "cumulative":
        reported, fitted = _totals(counts, curve)
    else:
        reported, fitted = _new_counts(counts, curve)
    if forecast.period == counts.period:
        return History(counts.dates, reported, fitted)
    ends = _period_ends(forecast)
    if forecast.kind == "cumulative":
        ends = np.union1d(ends[ends >= 0], [len(counts.dates) - 1])
        return History(counts.dates[ends], reported[ends], fitted[ends])
    if counts.stock:
        ends = ends[ends >= 0]
        return History(counts.dates[ends], reported[ends], fitted[ends])
    # The first of a series of totals tells no new count, so it cannot start a whole period.
    ends = ends[ends >= (0 if counts.kind == "cumulative" else -1)]
    return History(counts.dates[ends[1:]], _sums(counts.new, ends), _sums(fitted, ends))


def completed(forecast: Forecast, past: History) -> tuple[History, Dates, Floats] | None:
    """The past as it was reported, and the dates and bands of the points that were completed."""
    if not len(past.dates):
        return None
    if (nowcast := forecast.nowcast) is None:
        return None if forecast.shifts is None else _of_shifts(forecast, forecast.shifts, past)
    coming = nowcast.paths(forecast.settings.seed) - nowcast.known
    fitted = nowcast.final - nowcast.known
    point = np.searchsorted(past.dates, nowcast.dates)[:, None]
    every = np.arange(len(past.dates))
    holds = point <= every if forecast.kind == "cumulative" else point == every
    reported, late = past.reported - fitted @ holds, holds.any(axis=0)
    band = path_quantiles((reported + coming @ holds)[:, late], forecast.band_levels)
    return replace(past, reported=reported), past.dates[late], band


def _of_shifts(forecast: Forecast, shifts: Floats, past: History) -> tuple[History, Dates, Floats]:
    """A scenario has moved the last periods of its history, which must not pass for reports."""
    point = np.searchsorted(past.dates, forecast.history.dates[-shifts.shape[1] :])[:, None]
    every = np.arange(len(past.dates))
    holds = point <= every if forecast.kind == "cumulative" else point == every
    band = path_quantiles(past.reported + shifts[:, -len(point) :] @ holds, forecast.band_levels)
    late = band[:, 1] < band[:, 2]
    return (
        replace(past, reported=np.where(late, np.nan, past.reported)),
        past.dates[late],
        band[late],
    )


def _totals(counts: Counts, band: Band) -> tuple[Floats, Floats]:
    curve = _on_calendar(counts, band)
    if counts.kind == "cumulative":
        return counts.observed, curve
    unfitted = np.isnan(curve)
    return (
        np.where(np.isnan(counts.observed), np.nan, np.nancumsum(counts.observed)),
        np.where(unfitted, np.nan, np.nancumsum(np.where(unfitted, counts.observed, curve))),
    )


def _new_counts(counts: Counts, band: Band) -> tuple[Floats, Floats]:
    """A report that holds several periods is shown as its mean per period."""
    curve = _on_calendar(counts, band)
    if counts.kind == "incident":
        return np.where(counts.span > 1, counts.new, counts.observed), curve
    steps = np.maximum(np.diff(curve, prepend=np.nan), 0)
    return np.where(counts.span > 0, counts.new, np.nan), steps


def _on_calendar(counts: Counts, band: Band) -> Floats:
    finite = np.isfinite(band.estimate)
    if not finite.any():
        return np.full(len(counts.dates), np.nan)
    days = (band.dates[finite] - counts.dates[0]).astype(np.float64)
    return np.interp(counts.days, days, band.estimate[finite], left=np.nan, right=np.nan)


def _period_ends(forecast: Forecast) -> Ints:
    """Where the forecast's periods ended in the past, in days since the first report."""
    days = forecast.history.dates
    back = np.arange(-(len(days) // 7) - 2, 0)
    ends = calendar.shift(forecast.dates[0], forecast.period, back, forecast.dates)
    return np.asarray(ends - days[0]).astype(np.int64)


def _sums(daily: Floats, ends: Ints) -> Floats:
    if len(ends) < 2:
        return np.empty(0)
    return np.add.reduceat(daily[: ends[-1] + 1], ends[:-1] + 1)

"""One count of one series: finding its calendar, and mending its gaps and corrections."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.errors import InputError, TooLargeError
from service.limits import MAX_GAP_YEARS
from service.notices import Notice, name_dates, notice
from service.series import calendar, kind_checks, repairs
from service.series.calendar import PERIOD_DAYS, Period
from service.series.counts import Gaps
from service.series.rhythm import fill_in
from service.series.series import Series
from service.series.terms import STOCK, Count, Kind

_GAP_READINGS: dict[Gaps, str] = {
    "missing": "They were treated as not reported, not as zero; `gaps` can be set to zero, or to "
    "accumulate if the next report holds them.",
    "unreported": "They were treated as not reported.",
    "zero": "They were counted as zero new.",
    "accumulate": "The next report was taken to hold them.",
}


@dataclass(frozen=True)
class Laid:
    """The values as sent, on a regular calendar from the first report to the last."""

    series: Series
    count: Count
    gaps: Gaps
    period: Period
    dates: Dates
    observed: Floats
    notices: list[Notice]


@dataclass(frozen=True)
class Mended:
    """The fields are those of `Counts`."""

    known: Mask
    span: Ints
    new: Floats
    total: Floats
    corrected: Mask


def lay_out(series: Series, count: Count, gaps: Gaps) -> Laid:
    series = series.about_count(count)
    if series.kind == "cumulative":
        # One count of the wrong kind puts the others in doubt, even if no model reads it.
        for name, values in series.counts.items():
            if name != STOCK:
                kind_checks.require_cumulative(name, values[~np.isnan(values)])
    values, notices = series.counts[count], list[Notice]()
    sent = ~np.isnan(values)
    if sent.all() and (period := calendar.filled_period(series.dates)):
        return Laid(series, count, gaps, period, series.dates, values, notices)
    period, dates, observed = _lay_out_uneven(series, count, gaps, notices)
    # A week's count must not pass for that of one day.
    form = (gaps, period, series.kind, series.unit)
    if count == STOCK:
        gaps = "missing"  # No report holds an earlier day's beds, and no ward is empty by default.
    elif form == ("missing", "day", "incident", "count") and (
        kind_checks.turns_weekly(series.dates[sent], values[sent])
    ):
        gaps = "accumulate"
    return Laid(series, count, gaps, period, dates, observed, notices)


def mend(laid: Laid) -> Mended:
    """For a series with a gap, a typo or a correction. Each adds a warning to its `notices`."""
    kind, count, dates, observed = laid.series.kind, laid.count, laid.dates, laid.observed
    known, gaps, notices = ~np.isnan(observed), laid.gaps, laid.notices
    if kind == "cumulative":
        known = _usable_totals(count, dates, observed, notices)
    reports = np.diff(observed[known], prepend=0.0) if kind == "cumulative" else observed[known]
    if not known.all():
        gaps = _gap_policy(kind, count, laid.period, dates, observed, gaps, notices)

    places = known.nonzero()[0]
    span = known.astype(np.int64)
    if gaps == "accumulate":
        span[places[1:]] = np.diff(places)
    corrected = np.zeros(len(dates), dtype=bool)
    if len(falls := places[reports < 0]):
        notices.append(_correction_notice(count, dates[falls], reports[reports < 0]))
        for fall in falls:
            corrected[fall + 1 - span[fall] : fall + 1] = True
        reports = repairs.spread_corrections(reports)

    new = np.zeros(len(dates))
    new[places] = reports
    if gaps == "accumulate":
        new = np.repeat(reports / span[places], span[places])
    elif gaps == "zero":
        span[np.isnan(observed)] = 1
        known = span > 0
    elif len(places) < len(dates):
        new = np.where(known, new, fill_in(new, known & ~corrected, laid.period))
    span[corrected] = 0
    total = new.cumsum()
    if kind == "cumulative":
        span[0] = 0
        new[0] = new[1] if len(new) > 1 else 0.0
    elif gaps == "accumulate" and known[1:].any():
        # If reports as a rule hold several periods, the first one does too.
        held = np.diff(places).min()
        new[0] /= held
        span[0] *= held == 1

    return Mended(known, span, new, total, corrected)


def _lay_out_uneven(
    series: Series, count: Count, gaps: Gaps, notices: list[Notice]
) -> tuple[Period, Dates, Floats]:
    values = series.counts[count]
    sent = ~np.isnan(values)
    if not sent.any():
        raise InputError("no_reports", f"`{count}` holds no reported value, only nulls.")
    dates = series.dates[sent]
    if len(far := np.flatnonzero(np.diff(dates) > np.timedelta64(366 * MAX_GAP_YEARS, "D"))):
        raise TooLargeError(
            "series_too_long",
            f"`{count}` has no value from {dates[far[-1]]} to {dates[far[-1] + 1]}, which is over "
            f"{MAX_GAP_YEARS} years. Check those two dates, or cut one off with `start` or `end`.",
        )
    if len(late := series.dates[series.dates > dates[-1]]):
        message = (
            f"`{count}` is not reported on {name_dates(late)}, so the forecast starts after the "
            f"last report, {dates[-1]}."
        )
        notices.append(notice("unreported_end", message, late))
    period = calendar.infer_period(dates)
    if not sent.all() and period != (framed := calendar.infer_period(series.dates)):
        if gaps == "zero" or len(dates) < 3 or PERIOD_DAYS[period] < PERIOD_DAYS[framed]:
            period = framed
        else:
            message = (
                f"`{count}` is reported once a {period}, so each value was read as a {period}'s."
            )
            notices.append(notice("period_assumed", message))
    grid, places = calendar.lay_out(dates, period)
    if len(moved := dates[grid[places] != dates]):
        message = (
            f"Weekly reports on another weekday count for the nearest week: {name_dates(moved)}."
        )
        notices.append(notice("dates_moved", message, moved))
    observed = np.full(len(grid), np.nan)
    observed[places] = values[sent]
    return period, grid, observed


def _usable_totals(count: Count, dates: Dates, observed: Floats, notices: list[Notice]) -> Mask:
    known = ~np.isnan(observed)
    if len(negative := np.flatnonzero(observed < 0)):
        raise InputError(
            "negative_total",
            f"`{count}` is {observed[negative[0]]:.10g} on {dates[negative[0]]}, but a total "
            "cannot be negative. If these are new counts, set `kind` to incident.",
        )
    if len(typos := np.flatnonzero(known)[repairs.find_typos(observed[known])]):
        message = (
            f"The total of `{count}` is out of line on {name_dates(dates[typos], observed[typos])} "
            "and back to normal in the next report. It was left out as a typo."
        )
        notices.append(notice("reporting_jump", message, dates[typos], observed[typos]))
        known[typos] = False
    highest = int(np.argmax(np.where(known, observed, 0)))
    if observed[highest] >= 20 and observed[-1] < observed[highest] / 2:
        raise InputError(
            "not_cumulative",
            f"The total of `{count}` falls from {observed[highest]:.10g} on {dates[highest]} to "
            f"{observed[-1]:.10g} on {dates[-1]}, too far for a correction. Mend it, cut it off "
            "with `start` or `end`, or set `kind` to incident if these are new counts.",
        )
    return known


def _gap_policy(
    kind: Kind,
    count: Count,
    period: Period,
    dates: Dates,
    observed: Floats,
    gaps: Gaps,
    notices: list[Notice],
) -> Gaps:
    absent = np.isnan(observed)
    steps = np.diff(np.flatnonzero(~absent))
    reading = _GAP_READINGS[gaps]
    if kind == "cumulative" and (gaps != "zero" or not absent.any()):
        gaps, reading = "accumulate", "The next total holds what was new on them."
    elif (
        gaps == "missing"
        and count != STOCK
        and len(steps) >= 3
        and steps.min() > 1
        and np.ptp(steps) <= (steps.min() // 3)
    ):
        gaps = "accumulate"
        reading = (
            f"Reports come about every {np.median(steps):.0f} {period}s, so each was taken to "
            "hold all that was new since the one before. If not, set `gaps` to unreported."
        )
    if absent.any():
        message = f"`{count}` has no value on {name_dates(dates[absent])}. {reading}"
        notices.append(notice("gaps", message, dates[absent]))
    return gaps


def _correction_notice(count: Count, dates: Dates, amounts: Floats) -> Notice:
    message = (
        f"`{count}` was corrected downwards on {name_dates(dates, amounts)}. Each correction was "
        "spread back over the earlier counts, which keeps the final total."
    )
    return notice("correction", message, dates, amounts)

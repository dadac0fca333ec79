"""One count of a series on a regular calendar, with gaps and corrections dealt with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.errors import InputError, TooLargeError
from service.limits import MAX_GAP_YEARS
from service.notices import Notice, name_dates, notice
from service.series import calendar, kind_checks, repairs
from service.series.calendar import PERIOD_DAYS, Period
from service.series.rhythm import fill_in, weekday_factors
from service.series.series import Series
from service.series.terms import Count, Kind, Unit

Gaps = Literal["missing", "zero", "accumulate"]

_GAP_READINGS: dict[Gaps, str] = {
    "missing": "They were treated as not reported, not as zero; `gaps` can be set to zero, or to "
    "accumulate if the next report holds them.",
    "zero": "They were counted as zero new.",
    "accumulate": "The next report was taken to hold them.",
}


@dataclass(frozen=True)
class Counts:
    """Every array has one entry per period, from the first report to the last.

    A period is dated by its last day (months: by the day that the input uses).
    """

    count: Count
    kind: Kind
    unit: Unit
    period: Period
    dates: Dates
    observed: Floats
    """The values as sent, NaN where none was."""
    known: Mask
    """Where a usable report stands. Elsewhere `new` and `total` are filled in."""
    span: Ints
    """How many periods' new counts the report here sums up: 1 as a rule, more after a gap that it
    holds, 0 if it tells none (no report, a correction, the first of cumulative totals)."""
    new: Floats
    total: Floats
    steady: Floats
    """`new`, with dumps and corrected periods replaced by what their neighbours suggest."""
    dumps: Mask
    last_total: float
    """The last total as reported, without anything filled in."""
    notices: list[Notice]

    @property
    def points(self) -> int:
        return int(np.count_nonzero(self.known))

    @cached_property
    def days(self) -> Floats:
        """Days since the first date."""
        return np.asarray(self.dates - self.dates[0]).astype(np.float64)

    @property
    def step_days(self) -> float:
        return PERIOD_DAYS[self.period]

    @property
    def block(self) -> int:
        """Periods that are summed to see past a weekday rhythm: seven days, else just one."""
        return 7 if self.period == "day" else 1

    @property
    def told(self) -> Floats:
        """`steady` without the first of cumulative totals, which tells no new count."""
        return self.steady[1:] if self.kind == "cumulative" else self.steady

    @cached_property
    def rhythm(self) -> Floats:
        """Weekday factors for the seven periods after the last; all 1 unless they are days."""
        return weekday_factors(self.steady, self.span == 1) if self.period == "day" else np.ones(7)

    def future_dates(self, steps: int) -> Dates:
        return calendar.shift(self.dates[-1], self.period, np.arange(1, steps + 1), self.dates)


def prepare(series: Series, count: Count, gaps: Gaps = "missing") -> Counts:
    """Lay one count on its calendar and repair it, with a warning for every repair."""
    notices: list[Notice] = []
    period, dates, observed = _lay_out(series, count, gaps, notices)
    known = sent = ~np.isnan(observed)
    if series.kind == "cumulative":
        known = _usable_totals(count, dates, observed, notices)
        reports = np.diff(observed[known], prepend=0.0)
    else:
        reports = observed[known]
        notices += kind_checks.doubt_incident(count, dates[known], reports)
    if series.unit == "count" and (reports != np.rint(reports)).any():
        message = (
            f"`{count}` holds fractions, but the bands assume counts. If these are rates or "
            "shares, set `unit` to rate or proportion."
        )
        notices.append(notice("fractional_counts", message))
    if not known.all():
        gaps = _gap_policy(series.kind, count, period, dates, observed, gaps, notices)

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
        new = np.where(known, new, fill_in(new, known & ~corrected, period))
    span[corrected] = 0
    total = new.cumsum()
    if series.kind == "cumulative":
        span[0] = 0
        new[0] = new[1] if len(new) > 1 else 0.0
    elif gaps == "accumulate" and known[1:].any():
        # If reports as a rule hold several periods, the first one does too.
        held = np.diff(places).min()
        new[0] /= held
        span[0] *= held == 1

    steady, dumps = _set_dumps_aside(count, period, dates, new, corrected, notices)
    return Counts(
        count=count,
        kind=series.kind,
        unit=series.unit,
        period=period,
        dates=dates,
        observed=observed,
        known=known,
        span=span,
        new=new,
        total=total,
        steady=steady,
        dumps=dumps,
        last_total=float(
            observed[-1] if series.kind == "cumulative" else max(observed[sent].sum(), 0)
        ),
        notices=notices,
    )


def _lay_out(
    series: Series, count: Count, gaps: Gaps, notices: list[Notice]
) -> tuple[Period, Dates, Floats]:
    values = series.counts[count]
    sent = ~np.isnan(values)
    if len(values) > 1 and sent.all():
        # Most series fill their calendar already, and finding that out is quicker than laying out.
        days = series.dates.view(np.int64)
        steps = days[1:] - days[:-1]
        if steps[0] in (1, 7) and (steps == steps[0]).all():
            return "day" if steps[0] == 1 else "week", series.dates, values.copy()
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
    kind_checks.require_cumulative(count, observed[known])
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
        and len(steps) >= 3
        and steps.min() > 1
        and np.ptp(steps) <= (steps.min() // 3)
    ):
        gaps = "accumulate"
        reading = (
            f"Reports come about every {np.median(steps):.0f} {period}s, so each was taken to "
            "hold all that was new since the one before."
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


def _set_dumps_aside(
    count: Count, period: Period, dates: Dates, new: Floats, corrected: Mask, notices: list[Notice]
) -> tuple[Floats, Mask]:
    dumps = np.zeros(len(new), dtype=bool)
    steady = fill_in(new, ~corrected, period) if corrected.any() else new
    if len(places := repairs.find_dumps(steady, period)):
        dumps[places] = True
        steady = fill_in(new, ~corrected & ~dumps, period)
        amounts = np.round(new[places], 2)
        message = (
            f"New `{count}` on {name_dates(dates[places], amounts)} stand far above the reports "
            "around them, like a backlog or a typo. They stay in the totals, but are not taken "
            "for a trend."
        )
        if dumps[-1]:
            message += " No later report confirms this yet: a real surge may outrun the forecast."
        notices.append(notice("reporting_jump", message, dates[places], amounts))
    return steady, dumps

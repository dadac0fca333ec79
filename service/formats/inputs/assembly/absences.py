"""What stands for zero and what for no report: absent rows, dashes, and totals carried forward."""

import datetime as dt
from dataclasses import replace

import numpy as np

from service.arrays import Floats, Ints
from service.formats.inputs import limits, vocabulary
from service.formats.inputs.assembly.sums import Findings, Tally, by_place, day_of, pack
from service.formats.inputs.layout.roles import Plan
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.values import numbers
from service.formats.inputs.values.dates import NO_DATE, DateCells, to_dates, to_days
from service.formats.wording import quoted
from service.series import Count, Kind, calendar


def declared_days(plan: Plan, settings: ReadSettings) -> Ints:
    """The periods that the file says it covers, as far as they have ended."""
    quiet = replace(plan.table, notices=[])
    days = to_days(
        DateCells(quiet, plan.source, "", quiet.periods, lambda _: "`metaData`"), settings
    )
    return days[days <= (settings.as_of or dt.date.today()).toordinal()]


def file_calendar(days: Ints) -> Ints:
    """Every day, week or month from a file's first date to its last."""
    days = np.unique(days[days != NO_DATE])
    dates = to_dates(days)
    grid, places = calendar.lay_out(dates, calendar.infer_period(dates))
    every: Ints = days[0] + (grid - dates[0]).astype(np.int64)
    every[places] = days
    return every


def as_zero(tally: Tally, kind: Kind, days: Ints, places: int) -> Tally:
    if kind == "cumulative":
        detail = "`absent_as_zero` is for new counts, but these are running totals. Leave it out."
        raise ReadError("invalid_request", detail, "absent_as_zero")
    limits.check_cells(len(days), places, limits.MAX_SHEET_CELLS)
    keys = pack(np.arange(places)[:, None], days).ravel()
    return Tally(keys, tally.on(keys, absent=0))


def doubt(count: Count, tally: Tally, days: Ints, findings: Findings) -> None:
    message = (
        f"The file has no {count} for {{dates}}, which were read as not reported. Such files "
        "often leave zeros out: if so, set `absent_as_zero`. `gaps` would fill only those "
        "between two reports."
    )
    for place, stretch in by_place(tally.keys):
        present = day_of(tally.keys[stretch])
        absent = np.setdiff1d(days[days > present[0]], present, assume_unique=True)
        findings.warn("zeros_not_stored", message, pack(np.array(place), absent))


def dashes_as_zero(plan: Plan, values: Floats) -> Floats:
    """A wide table writes zero as a dash if it has no other zero, and its rows' totals agree."""
    table = plan.table
    totals = [title for title in table.titles if vocabulary.is_total(title)]
    if not (plan.dating.wide and totals and np.any(values == numbers.WITHHELD)) or np.any(
        values == 0
    ):
        return values
    dashes = table.test(table.block(plan.dating.titles), {"-", "–", "—"}.__contains__)
    digits = [
        text.replace(".", "").replace(",", "") for text in table.spell(table.column(totals[0]))
    ]
    stated = np.array([float(text) if text.isdecimal() else np.nan for text in digits])
    sums = np.where(np.isfinite(values), values, 0).sum(axis=1)
    if not dashes.any() or np.mean((stated == sums)[dashes.any(axis=1)]) < 0.9:
        return values
    message = (
        f"Dashes were read as zero: the table has no other zeros, and {quoted(totals[0])} agrees."
    )
    table.warn("dashes_as_zero", message)
    return np.where(dashes, 0, values)


def without_stale_end(
    count: Count, tally: Tally, kind: Kind, blank: Ints | None, findings: Findings
) -> Tally:
    """Counts that stop dead, at a level from which no epidemic does, have stopped being reported.

    `blank` are the keys on which the new counts beside a total are blank, which settles it.
    """
    values, stale, doubted = tally.values, [], []
    for _, stretch in by_place(tally.keys):
        sent = ~np.isnan(values[stretch])
        keys, new = tally.keys[stretch][sent], values[stretch][sent]
        if kind == "cumulative":
            keys, new = keys[1:], np.diff(new)
        if not len(moved := np.flatnonzero(new)) or (stop := moved[-1] + 1) == len(new):
            continue
        before = new[max(stop - 7, 0) : stop]
        if blank is not None and np.isin(keys[stop:], blank).all():
            if before.mean() * (len(new) - stop) >= 10:
                stale.append(keys[stop:])
        elif (
            len(new) - stop >= 3
            and keys[-1] - keys[stop - 1] >= 14
            and min(before.mean(), new[stop - 1]) >= 30
        ):
            doubted.append(keys[stop:])
    if doubted:
        message = (
            f"New {count} drop abruptly to zero and stay there, on {{dates}}. If reporting "
            "stopped, cut those dates off with `end`."
        )
        findings.warn("reporting_stopped", message, np.concatenate(doubted))
    if not stale:
        return tally
    message = (
        f"New {count} are blank while their total is carried forward, on {{dates}}. Reporting "
        "seems to have stopped, so these were read as not reported."
    )
    findings.warn("reporting_stopped", message, keys := np.concatenate(stale))
    return Tally(tally.keys, np.where(np.isin(tally.keys, keys), np.nan, values))

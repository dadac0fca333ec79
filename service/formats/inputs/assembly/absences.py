"""What stands for zero and what for no report: absent rows, dashes, and totals carried forward."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs import limits, vocabulary
from service.formats.inputs.assembly.sums import Findings, Tally, by_place, day_of, pack
from service.formats.inputs.layout.places import Places
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.profile.columns import YES, column_of
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.values import numbers
from service.formats.inputs.values.dates import NO_DATE, DateCells, to_dates, to_days
from service.formats.wording import quoted
from service.series import Count, Kind, calendar


def file_calendar(plan: Plan, days: Ints, settings: ReadSettings) -> Ints:
    """Every day, week or month of a file, also those that it only declares, if they have ended."""
    cells = DateCells(
        plan.table.quiet(), plan.source, "", plan.table.periods, lambda _: "`metaData`"
    )
    declared = to_days(cells, settings)
    days = np.append(days, declared[declared <= (settings.as_of or dt.date.today()).toordinal()])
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


def without_stale_ends(
    plan: Plan,
    own: Places,
    kind: Kind,
    tallies: dict[Count, Tally],
    latest: Mask,
    findings: Findings,
) -> dict[Count, Tally]:
    table, found = plan.table, dict(tallies)

    def keys_where(title: str, holds: Callable[[str], bool]) -> Ints:
        rows = latest & table.test(table.column(title), holds)
        return pack(own.of_row[rows], plan.dating.days[rows, 0])

    texts = [
        t for t in table.titles[: 0 if plan.dating.wide else 100] if not vocabulary.count_of(t)
    ]
    flags = [t for t in texts if (column := column_of(table, t)).flag and column.nature == "text"]
    flagged = {f"{quoted(t)} flags them": keys_where(t, lambda c: c.lower() in YES) for t in flags}
    for measure in (one for one in plan.measures if one.count in tallies):
        marks = dict(flagged)
        if measure.new_counts and kind == "cumulative":
            marks["the new ones are blank"] = keys_where(measure.new_counts, numbers.is_missing)
        found[measure.count] = _without_stale_end(
            measure.count, found[measure.count], kind, marks, findings
        )
    return found


def _without_stale_end(
    count: Count, tally: Tally, kind: Kind, marks: dict[str, Ints], findings: Findings
) -> Tally:
    """Counts that stop dead, at a level from which no epidemic does, have stopped being reported.

    It is settled by `marks`, if one has all the keys since then, and not the last that moved.
    """
    values, stale, doubted, why = tally.values, [], [], ""
    for _, stretch in by_place(tally.keys):
        sent = ~np.isnan(values[stretch])
        keys, new = tally.keys[stretch][sent], values[stretch][sent]
        if kind == "cumulative":
            keys, new = keys[1:], np.diff(new)
        if not len(moved := np.flatnonzero(new)) or (stop := moved[-1] + 1) == len(new):
            continue
        before = new[max(stop - 7, 0) : stop]
        ends = keys[stop - 1 :]
        if marked := [m for m in marks if np.array_equal(np.setdiff1d(ends, marks[m]), ends[:1])]:
            why = marked[0]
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
        f"The {count} are only carried forward, and {why}, on {{dates}}. Reporting "
        "seems to have stopped, so these were read as not reported."
    )
    findings.warn("reporting_stopped", message, keys := np.concatenate(stale))
    return Tally(tally.keys, np.where(np.isin(tally.keys, keys), np.nan, values))

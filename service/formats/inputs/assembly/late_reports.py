"""Rows that tell when they were reported: their checks, their meaning, and which of them stand."""

from dataclasses import replace
from typing import get_args

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs.assembly import strays
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import NONE, ReadError, ReadSettings, ReportKind, doubt
from service.formats.inputs.table import highest, last_of
from service.formats.inputs.values import numbers
from service.formats.inputs.values.dates import NO_DATE, iso
from service.formats.wording import listed, pasted, quoted


def padding(plan: Plan, blocks: list[Floats]) -> Mask:
    """Zeros that only fill a triangle out: before their date, or after the last real report."""
    reported, days = _reported(plan), plan.dating.days[:, 0]
    idle = np.all([np.nan_to_num(block[:, 0]) == 0 for block in blocks], axis=0)
    if idle.all() or (plan.report and plan.report.holds_versions):
        return np.zeros(len(days), dtype=bool)
    early = (reported != NO_DATE) & (reported < plan.dating.first_days())
    rows: Mask = idle & (early | (reported > max(reported[~idle].max(), days.max())))
    return rows


def kind_of_reports(plan: Plan, values: Floats, settings: ReadSettings) -> ReportKind:
    """Totals so far level off as a date's reports go on, where additions die away."""
    assert plan.report
    if settings.report_kind:
        return settings.report_kind
    seen = _by_numbers(plan, values)
    if plan.report.holds_versions and (plan.report.certain or seen != "added"):
        if seen == "added":
            message = f"Values mostly shrink from one {quoted(plan.report.title)} to the next. If "
            plan.table.warn(
                "report_kind_assumed", f"{message}they add up, set `report_kind=added`."
            )
        return "total"
    if seen is None or plan.report.holds_versions:
        raise doubt(
            "ambiguous_report_kind",
            f"A date has several rows by {quoted(plan.report.title)}, and their numbers leave open "
            f"what they are. Set {pasted('report_kind', 'added')} if each holds what was added on "
            f"that day, or {pasted('report_kind', 'total')} if it holds the date's count so far.",
            "report_kind",
            get_args(ReportKind),
        )
    meaning = "what was added to its date" if seen == "added" else "its date's count so far"
    message = f"By its numbers, each row holds {meaning} by {quoted(plan.report.title)}."
    plan.table.warn("late_reports", f"{message} `report_kind` can say otherwise.")
    return seen


def _by_numbers(plan: Plan, values: Floats) -> ReportKind | None:
    rows = np.flatnonzero(np.isfinite(values))
    groups = plan.table.groups(plan.key, *plan.dating.by_row[:-1])[0][rows]
    order = np.lexsort((_reported(plan)[rows], groups))
    groups, values = groups[order], values[rows][order]
    if not (follows := np.diff(groups) == 0).any():
        return None
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    sizes, peaks = np.diff(starts, append=len(values)), np.maximum.reduceat(values, starts)
    lasts = starts + sizes - 1
    telling = (sizes > 1) & (peaks > 1)
    if not telling.any():
        return "added" if np.mean(np.diff(values)[follows] < 0) > 0.2 else None
    # Dates with few reports so far may still be on the way up in either kind.
    mature = telling & (sizes >= np.median(sizes[telling]))
    if np.mean(values[lasts[mature]] < 0.7 * peaks[mature]) > 0.5:
        return "added"
    before, after = values[:-1][follows], values[1:][follows]
    falls = after < before
    holds = np.mean(after < 0.7 * before) <= 0.05 and np.mean(falls) <= 0.2 and values.min() >= 0
    last_step = np.median(values[lasts[mature]] / np.maximum(values[lasts[mature] - 1], 1e-9))
    return "total" if holds and last_step <= 1.35 and np.sum(after > 1) >= 3 else None


def mended(plan: Plan, kind: ReportKind) -> Plan:
    """With a usable day of report on every row that adds to a count."""
    assert plan.report
    table, title, reported = plan.table, quoted(plan.report.title), _reported(plan).copy()
    days, first = plan.dating.days[:, 0], plan.dating.first_days()
    dated = days != NO_DATE
    if kind == "added":
        far = strays.beyond_gaps(*np.unique(reported[reported != NO_DATE], return_counts=True))[1]
        reported[np.isin(reported, far[far > days.max() + 180])] = NO_DATE
    known = dated & (reported != NO_DATE)
    if (early := known & (reported < first)).any():
        row = int(early.argmax())
        cause = (
            f"In {early.sum()} of {known.sum()} rows {title} is before {listed(plan.dating.titles)}"
            f", as on {table.at(row)}: {iso(reported[row])} for {iso(days[row])}."
        )
        many = early.sum() > min(max(2, 0.1 * known.sum()), known.sum() / 2)
        if many and not (plan.report.certain and plan.report.holds_versions):
            raise doubt(
                "report_before_event",
                f"{cause} Check that the two columns are not swapped, or read the file without its "
                f"dates of report, with {pasted('report_column', NONE)}.",
                "report_column",
                [NONE],
            )
        table.warn("report_before_event", f"{cause} They count as reported on their own date.")
    if kind == "added" and known.any():
        reported[early] = first[early]
        if (lacking := dated & ~known).any():
            delay = int(np.median((reported - days)[known]))
            reported[lacking] = np.maximum(np.minimum(days + delay, reported.max()), first)[lacking]
            table.warn(
                "report_date_missing",
                f"In {lacking.sum()} of {dated.sum()} rows {title} is empty or unusable, "
                f"as on {table.at(lacking.argmax())}. They were given the median delay, "
                f"{delay} days.",
            )
    return replace(plan, dating=replace(plan.dating, reported=reported))


def known_by(plan: Plan, settings: ReadSettings) -> Mask | None:
    """The rows that had been reported by `as_of`, unless that is all of them."""
    reported = plan.dating.reported
    if reported is None or not settings.as_of:
        return None
    known: Mask = reported <= settings.as_of.toordinal()
    if not (known & (reported != NO_DATE)).any() and reported.any():
        days = [iso(day) for day in np.unique(reported[reported != NO_DATE])]
        detail = f"`as_of` is {settings.as_of}, before the file's first report on {days[0]}."
        raise ReadError("no_rows", detail, "as_of", days)
    return None if known.all() else known


def standing(
    plan: Plan, groups: Ints, blocks: list[Floats], kind: ReportKind, settings: ReadSettings
) -> tuple[Mask, list[Floats]]:
    """Each group's latest rows, and every row's value as a total so far."""
    assert plan.report
    reported, title = _reported(plan), quoted(plan.report.title)
    if kind == "total":
        latest = highest(groups, reported)
        if not settings.as_of and not latest.all():
            plan.table.warn(
                "latest_version",
                f"Each date has the value of its latest version by {title}. Set `as_of` to see the "
                "data as known on an earlier day.",
            )
        return latest, blocks
    order = np.lexsort((reported, groups))
    if (twice := (np.diff(groups[order]) == 0) & (np.diff(reported[order]) == 0)).any():
        message = f"Rows with the same place, date and {title} were added up, as on "
        plan.table.warn("rows_summed", f"{message}{plan.table.at(order[twice.argmax() + 1])}.")
    latest = np.zeros(len(groups), dtype=bool)
    latest[order[last_of(groups[order])]] = True
    sums = []
    for block in blocks:
        latest |= block[:, 0] == numbers.UNREADABLE  # It is named in its place's refusal.
        sums.append(_so_far(block[order, 0], groups[order])[np.argsort(order), None])
    return latest, sums


def _so_far(added: Floats, groups: Ints) -> Floats:
    """A blank adds nothing, but a withheld addition leaves the sum unknown."""
    starts = np.flatnonzero(np.diff(groups, prepend=-1))

    def running(steps: Floats | Mask) -> Floats:
        sums = np.cumsum(steps, dtype=np.float64)
        return sums - np.repeat((sums - steps)[starts], np.diff(starts, append=len(steps)))

    sums = np.round(running(np.where(np.isfinite(added), added, 0)), 6)
    sums[running(np.isfinite(added)) == 0] = np.nan
    sums[running(added == numbers.WITHHELD) > 0] = numbers.WITHHELD
    return np.where(added == numbers.UNREADABLE, added, sums)


def _reported(plan: Plan) -> Ints:
    assert plan.dating.reported is not None
    return plan.dating.reported

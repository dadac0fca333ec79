"""From a plan to one series for each place, with each guess tested against the values."""

from dataclasses import replace

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs import limits
from service.formats.inputs.assembly import (
    absences,
    histories,
    kinds,
    late_reports,
    line_counts,
    place_facts,
    rolling,
    strays,
    totals,
    units,
)
from service.formats.inputs.assembly.building import Found, build
from service.formats.inputs.assembly.entries import cell_values, reports_of
from service.formats.inputs.assembly.parts import Parts, parts_of
from service.formats.inputs.assembly.sums import Findings, Reports, Tally, add_up, omits_zeros, pack
from service.formats.inputs.layout import places
from service.formats.inputs.layout.places import Places
from service.formats.inputs.layout.roles import Plan, make_plan
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import Asked, ReadError, ReportKind
from service.formats.inputs.table import Table, group
from service.formats.inputs.values import numbers
from service.notices import distinct
from service.series import Count, Kind


def read_table(table: Table, asked: Asked) -> Reading:
    try:
        plan = make_plan(table, asked)
        found = (line_counts.count_rows if plan.shape == "line_list" else _of_counts)(plan, asked)
        series = build(plan.table, found)
        layout = plan.layout(table.titles, found.tallies)
        return Reading(series, distinct(table.notices), layout).usable()
    except ReadError as error:
        error.extensions["columns"] = table.titles
        raise


def _of_counts(plan: Plan, asked: Asked) -> Found:
    # The whole file settles what its numbers are, whichever places are read.
    own = _places(plan)
    plan, values, unit = units.settle(plan, cell_values(plan, own, asked), asked)
    whole = len(plan.table)
    plan, values, report_kind = _as_reported(plan, values, asked)
    own = own if len(plan.table) == whole else _places(plan)
    far, labels = strays.find(plan, asked), place_facts.labels(plan, own)
    all_days = np.setdiff1d(plan.dating.days, far.days)
    by_row = np.sum(values[0], axis=1, where=np.isfinite(values[0]))
    sizes = np.bincount(own.of_row, by_row).astype(np.float64) if unit == "count" else None
    rows, chosen = places.select(plan.table, plan.levels, own, asked.location, sizes)
    limits.check_cells(len(rows), plan.table.cells.shape[1])
    plan, values = plan.take(rows), [block[rows] for block in values]

    parts, findings, latest = parts_of(plan), Findings(), np.ones(len(rows), dtype=bool)
    if report_kind:
        groups = group([chosen.of_row, plan.dating.days[:, 0], parts.of_row], len(rows))[0]
        latest, values = late_reports.standing(plan, groups, values, report_kind, asked)
    every = {
        measure.count: reports_of(plan, measure, block, chosen, latest, far, findings)
        for measure, block in zip(plan.measures, values, strict=True)
    }
    standing = {c: r.take(latest[r.rows]) if report_kind else r for c, r in every.items()}
    main = standing[plan.measures[0].count]
    parts, unit = totals.settle(plan, parts, main, unit, asked)
    parts = replace(parts, may_be_absent=parts.may_be_absent or report_kind == "added")
    sums = {
        count: add_up(plan.table, one, parts, count, findings) for count, one in standing.items()
    }
    if len(findings.errors) == len(chosen.names):
        raise findings.errors[0]

    given = "incident" if (asked.rolling_sum or 1) > 1 else asked.kind
    kind, tallies = kinds.settle(plan.table, [(m, sums[m.count]) for m in plan.measures], given)
    unconverted = [count for count in tallies if tallies[count] is sums[count]]
    if unit == "count":
        tallies = _without_stale_ends(plan, chosen, kind, tallies, latest, findings)
    if asked.absent_as_zero or report_kind == "added":
        days = absences.file_calendar(np.append(all_days, absences.declared_days(plan, asked)))
        tallies = {
            c: absences.as_zero(t, kind, days, len(chosen.names)) for c, t in tallies.items()
        }
    elif plan.source.name == "dhis2" or (kind == "incident" and omits_zeros(main.values)):
        days = absences.file_calendar(np.append(all_days, absences.declared_days(plan, asked)))
        for count, tally in tallies.items():
            absences.doubt(count, tally, days, findings)
    if kind == "incident" and unit == "count":
        tallies = rolling.thin(plan, tallies, asked)

    used = (
        main.uncovered(parts) if plan.population or plan.provisional else main.take(main.rows[:0])
    )
    counted = np.flatnonzero(np.bincount(used.rows))
    found = Found(
        chosen.names,
        kind,
        tallies,
        labels,
        place_facts.populations(plan, chosen, counted, asked),
        unit,
        provisional_since=place_facts.provisional_since(plan, used.keys, used.rows),
        findings=findings,
    )
    if not report_kind or plan.measures[0].count not in unconverted:
        return found
    past = {count: every[count] for count in unconverted if count in tallies}
    return replace(found, report_kind=report_kind, histories=_histories(plan, past, parts))


def _places(plan: Plan) -> Places:
    days = np.zeros(len(plan.table), dtype=np.int64) if plan.dating.wide else plan.dating.days[:, 0]
    return places.group_rows(plan.table, plan.levels[0], days)


def _as_reported(
    plan: Plan, values: list[Floats], asked: Asked
) -> tuple[Plan, list[Floats], ReportKind | None]:
    """The rows that had been reported by `as_of`, and what a date's several reports mean."""

    def only(rows: Mask) -> tuple[Plan, list[Floats]]:
        return plan.take(rows), [block[rows] for block in values]

    kind = None
    if plan.revised and plan.report:
        versions = plan.report.holds_versions
        plan, values = only(~late_reports.padding(plan, values))
        main = np.where(units.meant_rows(plan, plan.measures[0]), values[0][:, 0], np.nan)
        kind = late_reports.kind_of_reports(plan, main, asked)
        plan = late_reports.mended(plan, kind)
        # Here "cumulative" in a title may speak of a date's reports, and not of the dates.
        doubted: Kind | None = "incident" if kind == "added" else None
        measures = [
            m
            if kind == "total" and (versions or m.kind != "cumulative")
            else replace(m, kind=doubted)
            for m in plan.measures
        ]
        plan = replace(plan, measures=tuple(measures))
    if (known := late_reports.known_by(plan, asked)) is not None:
        plan, values = only(known)
    return plan, values, kind


def _without_stale_ends(
    plan: Plan,
    chosen: Places,
    kind: Kind,
    tallies: dict[Count, Tally],
    latest: Mask,
    findings: Findings,
) -> dict[Count, Tally]:
    found = dict(tallies)
    for measure in plan.measures:
        blank: Ints | None = None
        if measure.new_counts and kind == "cumulative":
            rows = latest & plan.table.test(
                plan.table.column(measure.new_counts), numbers.is_missing
            )
            blank = pack(chosen.of_row[rows], plan.dating.days[rows, 0])
        if (count := measure.count) in tallies:
            found[count] = absences.without_stale_end(count, tallies[count], kind, blank, findings)
    return found


def _histories(
    plan: Plan, reports: dict[Count, Reports], parts: Parts
) -> dict[Count, histories.History]:
    assert plan.dating.reported is not None
    found = {}
    for count, own in reports.items():
        if len(own.keys):
            if (
                history := histories.of_reports(plan.table, own, plan.dating.reported, parts)
            ) is None:
                message = (
                    "The file has too many reports to keep the earlier ones. Pick fewer places."
                )
                plan.table.warn("rows_skipped", message)
                return {}
            found[count] = history
    return found

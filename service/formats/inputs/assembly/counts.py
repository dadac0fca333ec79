"""From rows of counts to one tally for each series, with each guess tested against the values."""

from dataclasses import replace

import numpy as np

from service.formats.inputs import limits
from service.formats.inputs.assembly import (
    absences,
    histories,
    kinds,
    late_reports,
    periods,
    place_facts,
    rolling,
    strays,
    totals,
    units,
)
from service.formats.inputs.assembly.building import Found
from service.formats.inputs.assembly.entries import cell_values, reports_of
from service.formats.inputs.assembly.parts import Parts, parts_of
from service.formats.inputs.assembly.rows import Rows
from service.formats.inputs.assembly.sums import Findings, Reports, Tally, add_up, omits_zeros
from service.formats.inputs.layout import places, tags
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import Asked, ReportKind
from service.formats.inputs.table import group
from service.series import STOCK, Count, Kind


def of_rows(rows: Rows, asked: Asked) -> Found | None:
    """None if they hold none of the places that were asked for."""
    # All the rows settle what their numbers are, whichever places are read.
    plan, values, scale = units.settle(rows.plan, cell_values(rows.plan, rows.places, asked), asked)
    rows, report_kind = _as_reported(Rows(plan, rows.places, values), asked)
    rows, unit = periods.settle(rows), units.unit_of(scale)
    plan, own, values = rows.plan, rows.places, rows.values
    far, labels = strays.find(plan, asked), place_facts.labels(plan, own)
    all_days = np.setdiff1d(plan.dating.days, far.days)
    by_row = np.sum(values[0], axis=1, where=np.isfinite(values[0]))
    sizes = np.bincount(own.of_row, by_row).astype(np.float64) if unit == "count" else None
    picked, own = places.select(plan.table, plan.levels, own, asked.location, sizes, may_lack=True)
    if not len(picked):
        return None
    limits.check_cells(len(picked), plan.table.cells.shape[1])
    if not np.array_equal(picked, np.arange(len(plan.table))):
        plan, values = plan.take(picked), [block[picked] for block in values]
    chosen = tags.subjects(plan.table, own, labels, plan.splits, plan.tags)

    parts, findings, latest = parts_of(plan), Findings(), np.ones(len(picked), dtype=bool)
    if report_kind:
        groups = group([chosen.of_row, plan.dating.days[:, 0], parts.of_row], len(picked))[0]
        latest, values = late_reports.standing(plan, groups, values, report_kind, asked)
    every = {
        measure.count: reports_of(plan, measure, block, chosen, latest, far, findings)
        for measure, block in zip(plan.measures, values, strict=True)
    }
    standing = {c: r.take(latest[r.rows]) if report_kind else r for c, r in every.items()}
    main = standing[plan.measures[0].count]
    parts, unit = totals.settle(plan, parts, main, unit, asked)
    parts = replace(parts, may_be_absent=parts.may_be_absent or report_kind == "added")
    sums = {c: add_up(plan.table, one, parts, c, findings) for c, one in standing.items()}
    if len(findings.errors) == len(chosen.names):
        raise findings.errors[0]

    beds = {STOCK: sums.pop(STOCK)} if STOCK in sums else {}
    kind, tallies = kinds.settle(plan, sums, asked)
    unconverted = [count for count in tallies if tallies[count] is sums[count]] + list(beds)
    if unit == "count":
        tallies = absences.without_stale_ends(plan, chosen, kind, tallies, latest, findings)
    if asked.absent_as_zero or report_kind == "added":
        days, size = absences.file_calendar(plan, all_days, asked), len(chosen.names)
        tallies = {c: absences.as_zero(tally, kind, days, size) for c, tally in tallies.items()}
    elif plan.source.name == "dhis2" or (kind == "incident" and omits_zeros(main.values)):
        for count, tally in tallies.items():
            absences.doubt(count, tally, absences.file_calendar(plan, all_days, asked), findings)
    if tallies and kind == "incident" and unit == "count":
        tallies = rolling.thin(plan, tallies, asked)
    tallies = _with_beds(plan.measures[0].count, tallies, beds)

    sided = plan.signals or any(title for role, title in plan.side.items() if role != "label")
    used = (
        main.uncovered(parts)
        if sided or plan.table.find(plan.source.rate)
        else main.take(main.rows[:0])
    )
    found = Found(
        chosen,
        kind,
        tallies,
        plan.table.notices,
        place_facts.populations(plan, chosen, np.flatnonzero(np.bincount(used.rows)), asked)
        or (place_facts.from_rates(plan, chosen, used, asked) if unit == "count" else {}),
        unit,
        provisional_since=place_facts.provisional_since(plan, used.keys, used.rows),
        indicators={t: place_facts.signal(plan, t, chosen, used, asked) for t in plan.signals},
        thresholds=place_facts.thresholds(plan, chosen, used, asked, scale),
        findings=findings,
    )
    if not report_kind or plan.measures[0].count not in unconverted:
        return found
    past = {count: every[count] for count in unconverted if count in tallies}
    return replace(found, report_kind=report_kind, histories=_histories(plan, past, parts))


def _with_beds(
    main: Count, flows: dict[Count, Tally], beds: dict[Count, Tally]
) -> dict[Count, Tally]:
    """The main count comes first. Beds beside it add no dates, which may have been thinned out."""
    if main == STOCK:
        return beds | flows
    keys = flows[main].keys
    return flows | {count: Tally(keys, tally.at(keys)) for count, tally in beds.items()}


def _as_reported(rows: Rows, asked: Asked) -> tuple[Rows, ReportKind | None]:
    """The rows that had been reported by `as_of`, and what a date's several reports mean."""
    kind = None
    if rows.plan.revised and (report := rows.plan.report):
        rows = rows.take(~late_reports.padding(rows.plan, rows.values))
        plan = rows.plan
        main = np.where(plan.rows_of(plan.measures[0]), rows.values[0][:, 0], np.nan)
        of_beds = plan.measures[0].count == STOCK
        kind = "total" if of_beds else late_reports.kind_of_reports(plan, main, asked)
        # Here "cumulative" in a title may speak of a date's reports, and not of the dates.
        doubted: Kind | None = "incident" if kind == "added" else None
        kept = [at for at, m in enumerate(plan.measures) if kind == "total" or m.count != STOCK]
        measures = tuple(
            m
            if kind == "total" and (report.holds_versions or m.kind != "cumulative")
            else replace(m, kind=doubted)
            for m in map(plan.measures.__getitem__, kept)
        )
        plan = replace(late_reports.mended(plan, kind), measures=measures)
        rows = Rows(plan, rows.places, [rows.values[at] for at in kept])
    known = late_reports.known_by(rows.plan, asked)
    return (rows if known is None else rows.take(known)), kind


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

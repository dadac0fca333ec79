"""From a plan to one series for each place. An unreadable place does not sink the others."""

from typing import Any

import numpy as np

from service.arrays import Floats
from service.errors import EpicurveError
from service.forecasting.batch import Failure
from service.formats.inputs import limits
from service.formats.inputs.assembly import absences, kinds, line_counts
from service.formats.inputs.assembly.sums import (
    Findings,
    Reports,
    Tally,
    add_up,
    by_place,
    day_of,
    pack,
    to_dates,
)
from service.formats.inputs.layout import places, selection
from service.formats.inputs.layout.count_columns import Measure
from service.formats.inputs.layout.date_columns import invalid_date
from service.formats.inputs.layout.places import Places
from service.formats.inputs.layout.roles import Plan, make_plan
from service.formats.inputs.result import Reading
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.table import Table
from service.formats.inputs.values import numbers
from service.formats.inputs.values.dates import NO_DATE
from service.formats.wording import quoted
from service.notices import distinct
from service.series import COUNTS, Count, Kind, Series


def read_table(table: Table, settings: ReadSettings, target: Count | None) -> Reading:
    try:
        plan = make_plan(table, settings, target)
        series = _assemble(plan, settings, target)
        return Reading(series, distinct(table.notices), plan.layout(table.titles)).usable()
    except ReadError as error:
        error.extensions["columns"] = table.titles
        raise


def _assemble(plan: Plan, settings: ReadSettings, target: Count | None) -> list[Series | Failure]:
    own = places.group_rows(plan.table, plan.levels[0])
    rows, chosen = places.select(plan.table, plan.levels, own, settings.location)
    findings = Findings()
    if plan.shape == "line_list":
        plan = plan.take(rows)
        count, tally = line_counts.count_rows(plan.table, plan.dating, chosen, target)
        return _build(plan, chosen.names, "incident", {count: tally}, findings)

    # The whole file settles the decimal mark, whichever places are read.
    blocks = [plan.table.block(measure.columns) for measure in plan.measures]
    values = numbers.parse(plan.table, blocks, own.of_row, settings.decimal or plan.source.decimal)
    limits.check_cells(len(rows), plan.table.cells.shape[1])
    all_days, plan = plan.dating.days, plan.take(rows)
    finer = [*plan.levels[0], *filter(None, [plan.indicator])]
    parts = selection.parts_of(plan.table, plan.groups, finer, plan.source)
    tallies = []
    for measure, block in zip(plan.measures, values, strict=True):
        reports = _reports(plan, measure, block[rows], chosen, findings)
        tallies.append((measure, add_up(plan.table, reports, parts, measure.count, findings)))
    if len(findings.errors) == len(chosen.names):
        raise findings.errors[0]
    kind, settled = kinds.settle(plan.table, tallies, settings.kind)
    if settings.absent_as_zero:
        days = absences.file_calendar(all_days)
        settled = {
            c: absences.as_zero(t, kind, days, len(chosen.names)) for c, t in settled.items()
        }
    elif plan.source.name == "dhis2":
        days = absences.file_calendar(all_days)
        for count, tally in settled.items():
            absences.doubt(count, tally, days, findings)
    return _build(plan, chosen.names, kind, settled, findings)


def _reports(
    plan: Plan, measure: Measure, values: Floats, chosen: Places, findings: Findings
) -> Reports:
    table, days = plan.table, np.broadcast_to(plan.dating.days, values.shape)
    meant = np.ones(len(table), dtype=bool)
    if measure.labels:
        meant = table.test(table.column(plan.indicator), measure.labels.__contains__)

    def cell(row: int, marker: float) -> str:
        title = measure.columns[int(np.argmax(values[row] == marker))]
        text = table.texts[table.column(title)[row]]
        return f"{quoted(text)} under {quoted(title)} on {table.at(row)}"

    undated, unreadable = days[:, 0] == NO_DATE, (values == numbers.UNREADABLE).any(axis=1)
    faulty = np.flatnonzero(meant & (undated | unreadable))
    faulty_places, firsts = np.unique(chosen.of_row[faulty], return_index=True)
    for place, row in zip(faulty_places.tolist(), faulty[firsts].tolist(), strict=True):
        if undated[row]:
            error = invalid_date(table, plan.dating.titles, row)
        else:
            error = ReadError(
                "invalid_number",
                f"{cell(row, numbers.UNREADABLE)} is not a number. Mend it, or leave the cell "
                "empty if nothing was reported.",
            )
        findings.errors.setdefault(place, error)

    keys = pack(chosen.of_row[:, None], days)
    meant &= ~undated
    if (withheld := (values == numbers.WITHHELD) & meant[:, None]).any():
        message = (
            f"Cells like {cell(int(withheld.any(axis=1).argmax()), numbers.WITHHELD)} were read "
            f"as not reported, not as zero: {measure.count} on {{dates}}."
        )
        findings.warn("cells_withheld", message, np.sort(keys[withheld]))
    values[np.isinf(values)] = np.nan
    rows = np.flatnonzero(meant)
    return Reports(keys[rows].ravel(), values[rows].ravel(), np.repeat(rows, values.shape[1]))


def _build(
    plan: Plan, names: list[str], kind: Kind, tallies: dict[Count, Tally], findings: Findings
) -> list[Series | Failure]:
    keys = next(iter(tallies.values())).keys
    for tally in tallies.values():
        if not np.array_equal(keys, tally.keys):
            keys = np.union1d(keys, tally.keys)
    columns = {count: tallies[count].on(keys) for count in COUNTS if count in tallies}
    dates, stretches, shared = to_dates(day_of(keys)), dict(by_place(keys)), plan.table.notices

    def one(place: int, name: str) -> Series | Failure:
        stretch = stretches.get(place, slice(0))
        counts: dict[str, Any] = {count: values[stretch] for count, values in columns.items()}
        error = findings.errors.get(place)
        if error is None and all(np.isnan(values).all() for values in counts.values()):
            error = ReadError("no_reports", f"The file has no count for {quoted(name)}.")
        if error is not None:
            return Failure(name, error)
        try:
            notices = distinct([*shared, *findings.notices[place]])
            return Series(name=name, kind=kind, dates=dates[stretch], notices=notices, **counts)
        except EpicurveError as refusal:
            return Failure(name, refusal.with_traceback(None))

    return [one(place, name) for place, name in enumerate(names)]

"""A count's cells as numbers, each with its place and day."""

import numpy as np

from service.arrays import Floats, Mask
from service.errors import EpicurveError
from service.formats.inputs.assembly import absences
from service.formats.inputs.assembly.strays import Strays
from service.formats.inputs.assembly.sums import Findings, Reports, pack
from service.formats.inputs.layout.dating import invalid_date
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.layout.places import Places
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import ReadError, ReadSettings
from service.formats.inputs.values import numbers
from service.formats.inputs.values.dates import NO_DATE
from service.formats.wording import quoted


def cell_values(plan: Plan, own: Places, settings: ReadSettings) -> list[Floats]:
    """For each count, rows × dates across, or rows × 1."""
    table, blocks = plan.table, [plan.table.block(measure.columns) for measure in plan.measures]
    if any(numbers.are_percentages(table.sample(measure.columns[0])) for measure in plan.measures):
        table = numbers.without_percent_signs(table)
    values = numbers.parse(table, blocks, own.of_row, settings.decimal or plan.source.decimal)
    if plan.dating.wide:
        return [absences.dashes_as_zero(plan, block) for block in values]
    return list(map(_across, values))


def _across(block: Floats) -> Floats:
    """The sum of several columns is unknown if one is, unless that one is never reported."""
    if block.shape[1] == 1:
        return block
    used = block[:, np.isfinite(block).any(axis=0) | (block == numbers.UNREADABLE).any(axis=0)]
    sums = np.where(np.isinf(used), 0, used).sum(axis=1) if used.size else block[:, 0].copy()
    for marker in (numbers.WITHHELD, numbers.UNREADABLE):
        sums[(used == marker).any(axis=1)] = marker
    return sums[:, None]


def reports_of(
    plan: Plan,
    measure: Measure,
    values: Floats,
    chosen: Places,
    latest: Mask,
    far: Strays,
    findings: Findings,
) -> Reports:
    """In order. Only the faults of the `latest` rows count, since the others have been replaced."""
    table, days = plan.table, np.broadcast_to(plan.dating.days, values.shape)
    meant = plan.rows_of(measure)

    def cell(row: int, marker: float) -> str:
        titles = measure.columns
        title = titles[int(np.argmax(values[row] == marker))]
        if not plan.dating.wide:
            title = next(
                (t for t in titles if not numbers.is_number(table.texts[table.column(t)[row]])),
                title,
            )
        text = table.texts[table.column(title)[row]]
        return f"{quoted(text)} under {quoted(title)} on {table.at(row)}"

    stray = np.broadcast_to(np.isin(plan.dating.days, far.days), values.shape)
    undated, unreadable = days[:, 0] == NO_DATE, (values == numbers.UNREADABLE).any(axis=1)
    doubted = np.asarray(stray.any(axis=1)) & bool(far.error)
    faulty = np.flatnonzero(meant & latest & (undated | unreadable | doubted))
    faulty_places, firsts = np.unique(chosen.of_row[faulty], return_index=True)
    for place, row in zip(faulty_places.tolist(), faulty[firsts].tolist(), strict=True):
        error: EpicurveError
        if undated[row]:
            error = invalid_date(table, plan.dating.titles, row)
        elif far.error and doubted[row]:
            error = far.error(row, int(days[row, stray[row].argmax()]))
        else:
            error = ReadError(
                "invalid_number",
                f"{cell(row, numbers.UNREADABLE)} is not a number. Mend it, or leave the cell "
                "empty if nothing was reported.",
            )
        findings.errors.setdefault(place, error)

    keys = pack(chosen.of_row[:, None], days)
    meant &= ~undated
    if (withheld := (values == numbers.WITHHELD) & (meant & latest)[:, None]).any():
        message = (
            f"Cells like {cell(int(withheld.any(axis=1).argmax()), numbers.WITHHELD)} were read "
            f"as not reported, not as zero: {measure.count} on {{dates}}."
        )
        findings.warn("cells_withheld", message, np.sort(keys[withheld]))
    values[np.isinf(values)] = np.nan
    rows = np.flatnonzero(meant)
    reports = Reports(keys[rows].ravel(), values[rows].ravel(), np.repeat(rows, values.shape[1]))
    reports = reports.take(~stray[rows].ravel()) if len(far.days) else reports
    return (
        reports if reports.sorted_apart else reports.take(np.argsort(reports.keys, kind="stable"))
    )

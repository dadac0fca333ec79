"""How each place's counts stood on each day of report, as a series' `reported` or `version`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from service.arrays import Floats, Ints
from service.formats.inputs import limits
from service.formats.inputs.assembly.parts import Parts
from service.formats.inputs.assembly.sums import (
    Findings,
    Reports,
    add_up,
    by_place,
    day_of,
    pack,
    place_of,
)
from service.formats.inputs.settings import ReportKind
from service.formats.inputs.table import Table, last_of
from service.formats.inputs.values.dates import from_dates, to_dates
from service.series import Count, calendar


@dataclass(frozen=True)
class History:
    """One count's totals so far, sorted by place and date (`keys`) and then by day of report."""

    keys: Ints
    reported: Ints
    values: Floats


def of_rows(keys: Ints, reported: Ints) -> History:
    """Each row is one case."""
    order = np.lexsort((reported, keys))
    so_far = np.arange(1, len(keys) + 1) - np.searchsorted(keys[order], keys[order])
    return History(keys[order], reported[order], so_far.astype(np.float64))


def of_reports(table: Table, reports: Reports, reported: Ints, parts: Parts) -> History | None:
    """A group that a version does not mention keeps its value. None if that takes too much room."""
    reports = reports.take(np.lexsort((reported[reports.rows], reports.keys)))
    keys, ranks = np.unique(reports.keys, return_inverse=True)
    slots, slot_of = np.unique(pack(ranks, reported[reports.rows]), return_inverse=True)
    groups = int(parts.of_row.max()) + 1
    members, member_of = np.unique(ranks * groups + parts.of_row[reports.rows], return_inverse=True)
    # A member is one group on one date. It stands in every slot from its first to its date's last.
    firsts = slot_of[np.unique(member_of, return_index=True)[1]]
    sizes = np.searchsorted(place_of(slots), members // groups, "right") - firsts
    if sizes.sum() > limits.MAX_SHEET_CELLS:
        return None
    slot = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes - firsts, sizes)
    order = np.argsort(member_of, kind="stable")
    wanted = np.repeat(np.arange(len(members)), sizes) * len(slots) + slot
    entry = order[np.searchsorted((member_of * len(slots) + slot_of)[order], wanted, "right") - 1]
    # Each slot is added up like a place of its own.
    stood = Reports(
        pack(slot, day_of(reports.keys[entry])), reports.values[entry], reports.rows[entry]
    )
    sums = add_up(table, stood, parts, "", Findings(muted=True))
    return History(keys[place_of(slots)], day_of(slots), sums.values)


def fields(
    kind: ReportKind, keys: Ints, standing: dict[Count, Floats], histories: dict[Count, History]
) -> dict[int, dict[str, Any]]:
    """Each place's dates and counts. They end at the `standing` values, one for each of `keys`."""
    earliest = day_of(keys)
    for _, stretch in by_place(keys):
        dates = to_dates(earliest[stretch])
        earliest[stretch] = from_dates(calendar.period_starts(dates, calendar.infer_period(dates)))
    own = {}
    for count, history in histories.items():
        ranks = np.searchsorted(keys, history.keys).clip(max=len(keys) - 1)
        kept = keys[ranks] == history.keys
        own[count] = (
            pack(ranks, np.maximum(history.reported, earliest[ranks]))[kept],
            history.values[kept],
        )
    slots = np.unique(np.concatenate([slots for slots, _ in own.values()]))
    # A date without a report has stood at its zero all along.
    silent = np.setdiff1d(np.arange(len(keys)), place_of(slots))
    latest = max(history.reported.max(initial=0) for history in histories.values())
    slots = np.union1d(
        slots, pack(silent, np.maximum(day_of(keys[silent]).clip(max=latest), earliest[silent]))
    )
    ranks, counts = place_of(slots), {}
    for count, final in standing.items():
        values = np.full(len(slots), np.nan)
        if count in own and len(own[count][0]):
            at = (np.searchsorted(own[count][0], slots, "right") - 1).clip(0)
            told = (place_of(own[count][0][at]) == ranks) & (own[count][0][at] <= slots)
            values[told] = own[count][1][at[told]]
        values[last_of(ranks)] = final
        if kind == "added":
            sums = np.nan_to_num(values)
            added = np.where(np.diff(ranks, prepend=-1) > 0, sums, np.diff(sums, prepend=0))
            values = np.where(np.isnan(final[ranks]), np.nan, added)
        counts[count] = values
    form = "reported" if kind == "added" else "version"
    columns: dict[str, Any] = {
        "dates": to_dates(day_of(keys[ranks])),
        form: to_dates(day_of(slots)),
    }
    columns |= {str(count): values for count, values in counts.items()}
    return {
        place: {name: values[stretch] for name, values in columns.items()}
        for place, stretch in by_place(keys[ranks])
    }

"""Periods for which a place has no row. DHIS2 and database queries leave zeros out that way."""

import numpy as np

from service.arrays import Ints
from service.formats.inputs import limits
from service.formats.inputs.assembly.sums import Findings, Tally, by_place, day_of, pack, to_dates
from service.formats.inputs.settings import ReadError
from service.formats.inputs.values.dates import NO_DATE
from service.series import Count, Kind, calendar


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
        f"DHIS2 has no {count} for {{dates}}, which were read as not reported. It often leaves "
        "zeros out: if so, set `absent_as_zero`. `gaps` would fill only those between two reports."
    )
    for place, stretch in by_place(tally.keys):
        present = day_of(tally.keys[stretch])
        absent = np.setdiff1d(days[days > present[0]], present, assume_unique=True)
        findings.warn("zeros_not_stored", message, pack(np.array(place), absent))

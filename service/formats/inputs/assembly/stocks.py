"""Patients in hospital and other stocks, which are no counts of events."""

import numpy as np

from service.arrays import Floats
from service.formats.inputs import vocabulary
from service.formats.inputs.assembly.sums import Tally, place_of
from service.formats.inputs.layout.count_columns import Measure
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import kind_of, may_be_plain_sum, words
from service.formats.wording import pasted, quoted
from service.series import Count


def set_aside(
    table: Table, tallies: list[tuple[Measure, Tally]], swinging: set[Count]
) -> list[tuple[Measure, Tally]]:
    """Without the beds in use that a title passed off as admissions. The main count is first."""
    kept: list[tuple[Measure, Tally]] = []
    for measure, tally in tallies:
        title = quoted(measure.title)
        in_beds = _is_occupancy(measure, tally, swings=measure.count in swinging)
        if not in_beds or measure.named:
            if not kept and (in_beds or _seems_a_stock(measure.title, tally)):
                table.warn(
                    "stock_as_count",
                    f"{title} seems to be how many there are on each date, and not new events. "
                    "Its sums over weeks, and its totals, would mean nothing.",
                )
            kept.append((measure, tally))
            continue
        cause = f"{title} rises and falls, so it is the patients in hospital, not their admissions"
        if not kept:
            way_out = pasted("admissions_column", measure.title)
            detail = f"{cause}. Name the column of admissions, or read it anyway with {way_out}."
            raise ReadError("missing_count_column", detail, "admissions_column", table.titles)
        table.warn("count_skipped", f"{cause}. It was left out.", "info")
    return kept


def _is_occupancy(measure: Measure, tally: Tally, *, swings: bool) -> bool:
    """A "total" in hospital that falls more than corrections would make it."""
    title = measure.title
    if measure.count != "admissions" or not may_be_plain_sum(title) or kind_of(title) == "incident":
        return False
    if swings and words(title) & vocabulary.COUNT["admissions"]:
        return False  # Each day's admissions, summed over groups.
    steps = _steps(tally)
    falls, rises = -steps[steps < 0], steps[steps > 0]
    return len(falls) >= max(2, 0.1 * len(rises)) and bool(falls.sum() >= 0.05 * rises.sum())


def _seems_a_stock(title: str, tally: Tally) -> bool:
    said = words(title)
    if kind_of(title) == "incident" or said & vocabulary.COUNT["admissions"]:
        return False
    if not said & (vocabulary.IN_HOSPITAL | vocabulary.PATIENTS) or kind_of(title):
        return bool(said & vocabulary.STOCK)
    # A stock counts the same patients again, so it moves less than Poisson counts would.
    steps = _steps(tally)
    smooth = len(steps) >= 5 and np.mean(steps**2) < np.nanmean(tally.values)
    return bool(smooth or said & vocabulary.STOCK)


def _steps(tally: Tally) -> Floats:
    sent = ~np.isnan(tally.values)
    steps: Floats = np.diff(tally.values[sent])[np.diff(place_of(tally.keys[sent])) == 0]
    return steps

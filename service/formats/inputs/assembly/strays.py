"""Dates that lie far from all the others, as a mistyped year does."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from service.arrays import Ints
from service.errors import EpicurveError, TooLargeError
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import ReadSettings, doubt
from service.formats.inputs.values.dates import NO_DATE, from_dates, iso, to_dates
from service.formats.wording import pasted
from service.limits import MAX_GAP_YEARS

_YEAR = 365.25
_MONTH = 31


@dataclass(frozen=True)
class Strays:
    days: Ints
    """To be left out."""
    error: Callable[[int, int], EpicurveError] | None = None
    """For a row and its day, if the user has yet to say what to do."""


def beyond_gaps(days: Ints, weights: Ints) -> tuple[Ints, Ints]:
    """Of sorted days, the few before and the few after a gap far wider than is usual."""
    if len(days) < 4:
        return days[:0], days[:0]
    gaps, before = np.diff(days), np.cumsum(weights)[:-1]
    few = min(max(3, 0.02 * weights.sum()), weights.sum() / 4)
    ends = (before <= few) | (weights.sum() - before <= few)
    wide = ends & (
        gaps > max(4 * 7, 10 * np.quantile(gaps[~ends] if not ends.all() else gaps, 0.9))
    )
    early, late = np.flatnonzero(wide & (before <= few)), np.flatnonzero(wide & (before > few))
    return days[: early.max(initial=-1) + 1], days[late.min(initial=len(days)) + 1 :]


def find(plan: Plan, settings: ReadSettings) -> Strays:
    """A last date moves the whole forecast, so one that looks mistyped is refused."""
    table, every, of_cases = plan.table, plan.dating.days, plan.shape == "line_list"
    days, rows = np.unique(every[every != NO_DATE], return_counts=True)
    early, late = beyond_gaps(days, rows if of_cases else np.ones_like(rows))
    if settings.stray_dates == "keep" or not len(far := np.concatenate([early, late])):
        return Strays(days[:0])
    rest = np.setdiff1d(days, far)

    def described(day: int, row: int | None = None) -> str:
        row = int(np.argmax(every[:, 0] == day)) if row is None else row
        where = "in the header" if plan.dating.wide else f"on {table.at(row)}"
        others = f"the other dates, which run from {iso(rest[0])} to {iso(rest[-1])}"
        return f"{iso(day)} {where} lies far from {others}."

    def error(row: int, day: int) -> EpicurveError:
        detail = (
            f"{described(day, row)} Mend it, or leave it out with {pasted('stray_dates', 'drop')}"
        )
        if day in absurd:
            return TooLargeError("series_too_long", f"{detail}.")
        detail += f". If it is right, set {pasted('stray_dates', 'keep')}."
        return doubt("stray_date", detail, "stray_dates", ["drop", "keep"])

    if settings.stray_dates == "drop":
        more = f" So were {len(far) - 1} more." if len(far) > 1 else ""
        table.warn("rows_skipped", f"{described(far[-1])} It was left out.{more}", "info")
        return Strays(far)
    distance = np.maximum(far - rest[-1], rest[0] - far)
    absurd = far[distance > MAX_GAP_YEARS * _YEAR]
    # In its right year, a mistyped date would fill a hole among the others, or follow them.
    months = to_dates(late).astype("datetime64[M]")[:, None]
    earlier = (months - 12 * np.arange(1, MAX_GAP_YEARS + 1)).astype("datetime64[D]")
    moved = from_dates(earlier + (to_dates(late)[:, None] - months))
    fits = (moved >= rest[0] - _MONTH) & (moved <= rest[-1] + _MONTH)
    if not of_cases:
        fits &= ~np.isin(moved, rest) | (
            rows[np.searchsorted(days, moved.clip(max=days[-1]))] < rows.max()
        )
    refused = np.union1d(absurd, late[fits.any(axis=1) & (late - rest[-1] > _YEAR / 4)])
    doubted = np.setdiff1d(far[(distance > _YEAR / 2) | (of_cases & (far > rest[-1]))], refused)
    for day in doubted[-3:].tolist():
        message = (
            f"{described(day)} If it is mistyped, mend it or set {pasted('stray_dates', 'drop')}."
        )
        table.warn("stray_date", message)
    return Strays(refused, error)

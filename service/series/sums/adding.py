"""Series added up, so that a part which begins late or lacks a report shows as no rise or fall."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from service.arrays import DAY, Dates, Floats, Ints
from service.errors import InputError
from service.series.revisions import Revisions
from service.series.series import Series
from service.series.terms import Count

LONGEST_LAG_DAYS = 100
"""A part that has been silent for longer has left the table."""
_MOST_JOINED, _MOST_LACKING = 0.05, 0.03
_OPENING = np.arange(3)


def opening_level(first_values: Floats) -> Floats:
    """What parts bring to a sum when they join it, from their first three values.

    A part that opens with a single case began with its epidemic, and brings nothing.
    """
    level: Floats = np.sort(first_values[..., :3])[..., first_values[..., :3].shape[-1] // 2]
    return np.where(level > 1, level, 0)


def common_start(total: Floats, joined: Floats) -> int:
    """The first period after which only a trifle joins. `joined` sums the opening levels."""
    later = np.cumsum((joined / (np.maximum(total, joined) + 10))[:0:-1])[::-1]
    return int(np.count_nonzero(later > _MOST_JOINED))


def common_start_of(rows: Floats, starts: Ints) -> int:
    """Of aligned rows, each of which begins in its column of `starts`."""
    last = rows.shape[1] - 1
    opening = np.take_along_axis(rows, np.minimum(starts[:, None] + _OPENING, last), axis=1)
    joined = np.bincount(np.minimum(starts, last), opening_level(opening), last + 1)
    return common_start(rows.sum(axis=0), joined.astype(np.float64))


def weight(series: Series) -> float:
    """What a part's values are multiplied by in a sum. Rates add up through populations."""
    return 1.0 if series.unit == "count" else series.population or np.nan


def check(parts: Sequence[Series], forms: Sequence[tuple[str, ...]]) -> None:
    """Refuses what does not add up. A form has a part's count and period, and what else matters."""
    if not parts:
        raise nothing_to_add()
    if any(part.unit == "proportion" for part in parts):
        detail = "A proportion is not added up, so it has no total."
    elif not all(weight(part) > 0 for part in parts):
        detail = "A rate is not added up without a `population` for each series."
    elif len(kinds := dict.fromkeys(forms)) > 1:
        said = " and ".join(f"{count} by {period} ({', '.join(r)})" for count, period, *r in kinds)
        detail = f"The series hold {said}, which do not add up. Send one of them."
    else:
        return
    raise InputError("total_unavailable", detail)


def nothing_to_add() -> InputError:
    return InputError("total_unavailable", "No part has a result, so there is no total.")


def added(
    parts: Sequence[Series], count: Count, *, whole: bool, absent_is_zero: bool = False
) -> Series:
    """From the date on which all had begun. With `whole`, not where a report is lacking."""
    found = _Added.of(parts, count, absent_is_zero)
    first = min(found.start, max(len(found.dates) - 2, 0))
    populations = [part.population or 0 for part in parts]
    given: dict[str, Any] = {count: (found.whole if whole else found.values)[first:]}
    series = Series(kind=parts[0].kind, unit=parts[0].unit, dates=found.dates[first:], **given)
    return series.replace(population=sum(populations) if all(populations) else None)


@dataclass(frozen=True)
class _Added:
    dates: Dates
    values: Floats
    """A report that is absent adds nothing."""
    lacking: Floats
    """The usual share of the parts that have begun but have no report."""
    start: int

    @classmethod
    def of(cls, parts: Sequence[Series], count: Count, absent_is_zero: bool) -> "_Added":
        """The parts are of one kind and unit."""
        dates = np.unique(np.concatenate([*{p.dates.tobytes(): p.dates for p in parts}.values()]))
        total, new, joined, lacking = np.zeros((4, len(dates)))
        levels = weights = 0.0
        for part in parts:
            if not (sent := ~np.isnan(part.counts[count])).any():
                continue
            at, own = np.searchsorted(dates, part.dates[sent]), np.zeros(len(dates))
            steps = values = weight(part) * part.counts[count][sent]
            if part.kind == "cumulative":
                steps = np.diff(values, prepend=values[0])
                total += values[0]
            own[at] = steps
            total += own.cumsum() if part.kind == "cumulative" else own
            new += own
            joined[at[0]] += opening_level(steps)
            weights += weight(part)
            levels += (level := float(np.abs(steps).mean()))
            silent = dates[-1] - dates[at[-1]] > LONGEST_LAG_DAYS * DAY
            told = part.revisions and part.revisions.form == "reported"
            if not told and not (absent_is_zero and at[-1] == len(dates) - 1):
                absent = np.zeros(len(dates), bool)
                absent[at[-1 if absent_is_zero else 0] : at[-1] if silent else None] = True
                absent[at] = False
                lacking += level * absent
        total /= 1 if parts[0].unit == "count" else weights or 1
        return cls(dates, total.round(6), lacking / (levels or 1), common_start(new, joined))

    @property
    def whole(self) -> Floats:
        """NaN where more than a trifle is not in the sum."""
        begun = np.arange(len(self.dates)) >= self.start
        return np.where(begun & (self.lacking <= _MOST_LACKING), self.values, np.nan)


def remainder(whole: Series, parts: Sequence[Series], count: Count) -> Series | None:
    """What a sum holds beyond its parts, unless that has been nothing or mere error of late."""
    found = _Added.of(parts, count, absent_is_zero=False)
    at = np.minimum(np.searchsorted(found.dates, whole.dates), len(found.dates) - 1)
    own = whole.counts[count]
    left = np.where(found.dates[at] == whole.dates, own - found.whole[at], np.nan).round(6)
    lately = (np.diff(left) if whole.kind == "cumulative" else left)[-52:]
    if np.nansum(lately) <= np.nansum(np.abs(lately)) / 3:
        return None
    if whole.kind == "cumulative":
        left = np.where(np.isnan(left), np.nan, np.fmin.accumulate(left[::-1])[::-1])
    fields: dict[str, Any] = {"name": f"{whole.name} (remainder)", "label": None, "notices": []}
    rest = whole.replace(**fields, population=None, counts={count: left.clip(0)}, revisions=None)
    pasts = [one.revisions for one in (whole, *parts) if one.revisions]
    if len(pasts) <= len(parts):
        return rest
    past = _revised_remainder(pasts, count)
    dates, counts = past.latest()
    return rest.replace(dates=dates, counts=counts, revisions=past)


def _revised_remainder(pasts: list[Revisions], count: Count) -> Revisions:
    """Each change to the first, less each change to the others."""
    changes = [
        replace(past, form="reported", values={count: np.nan_to_num(past.values[count])}).as_sent()
        for past in pasts
    ]
    signed = np.concatenate([changes[0][count], *(-one[count] for one in changes[1:])])
    dates, days = (np.concatenate([getattr(p, n) for p in pasts]) for n in ("dates", "days"))
    past = Revisions.of("reported", dates, days, {count: signed}, {})
    return replace(past, form=pasts[0].form, values={count: past.values[count].clip(0)})

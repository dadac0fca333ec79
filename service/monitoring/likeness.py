"""Whether a file is a new version of a monitor's table, or another table sent by mistake."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from service.arrays import DAY
from service.errors import InputError
from service.formats.wording import listed
from service.series import PERIOD_DAYS, Series, calendar

_FEWEST_SHARED, _MOST_CHANGED = 0.5, 0.3
# The latest periods may change by any amount, as late reports come in.
_UNSETTLED = {"day": 21, "week": 4, "month": 2}


def check(old: Sequence[Series], new: Sequence[Series], is_later: bool) -> None:
    """`is_later` says that the new version is dated after the old one."""
    if difference := _difference(old, new, is_later):
        raise InputError(
            "different_table",
            f"This looks like another table than the monitor's: {difference}. Nothing was stored. "
            "If it is the right one, send it again with `accept_changes` set to true.",
        )


def _difference(old: Sequence[Series], new: Sequence[Series], is_later: bool) -> str:
    by_name = {one.name: one for one in new}
    pairs = [(one, by_name[one.name]) for one in old if one.name in by_name]
    if len(pairs) < _FEWEST_SHARED * len(old) or not pairs:
        absent = [one.name for one in old if one.name not in by_name]
        return f"it lacks {len(absent)} of the {len(old)} places, such as {listed(absent, 3)}"
    before, now = (
        Counter(map(_holds, side)).most_common(1)[0][0] for side in zip(*pairs, strict=True)
    )
    if before != now or not any(a.counts.keys() & b.counts.keys() for a, b in pairs):
        counts = [" and ".join(one.counts) for one in pairs[0]]
        return f"it holds {counts[1]} as {now}, and the last held {counts[0]} as {before}"
    period = calendar.infer_period(pairs[0][0].dates)
    ended, ends = (max(one.dates[-1] for one in side) for side in (old, new))
    if is_later and (ended - ends) / DAY > PERIOD_DAYS[period] + 3:
        return f"it ends on {ends}, and the last version ran to {ended}"
    changed = size = 0.0
    for a, b in pairs:
        _, at_a, at_b = np.intersect1d(a.dates, b.dates, assume_unique=True, return_indices=True)
        settled = slice(max(len(at_a) - _UNSETTLED[period], len(at_a) // 3))
        for count in a.counts.keys() & b.counts.keys():
            both = np.array([a.counts[count][at_a[settled]], b.counts[count][at_b[settled]]])
            both = both[:, ~np.isnan(both).any(axis=0)]
            # A young table is still being reported throughout, so there only a fall tells.
            young = len(at_a) < 2 * _UNSETTLED[period]
            change = both[0] - both[1]
            changed += float((np.maximum(change, 0) if young else np.abs(change)).sum())
            size += float(np.abs(both).max(axis=0).sum())
    if changed > _MOST_CHANGED * size + 5 * (old[0].unit == "count"):
        return f"its past values differ from the last version's by {100 * changed / size:.0f} %"
    return ""


def _holds(series: Series) -> str:
    return f"{series.kind} {series.unit}s by {calendar.infer_period(series.dates)}"

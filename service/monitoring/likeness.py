"""Whether a version goes on from the one before: as a table, and column by column."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from service.arrays import DAY, Floats
from service.formats.wording import listed
from service.series import PERIOD_DAYS, Count, Series, calendar

Column = tuple[str, str]
"""A series' name, and one of its counts or indicators."""
Links = dict[Column, Column | None]
"""The columns that had another name before, and with None those that only kept their name."""
Columns = dict[Column, tuple[Series, Count]]
Pair = tuple[tuple[Series, Count], tuple[Series, Count]]

_FEWEST_SHARED, _MOST_CHANGED, _MOST_CHANGED_IF_RENAMED = 0.5, 0.3, 0.1
# The latest periods may change by any amount, as late reports come in.
_UNSETTLED = {"day": 21, "week": 4, "month": 2}
_COMPARED, _FEWEST_VALUES = 40, 4


def difference(old: Sequence[Series], new: Sequence[Series], order: int) -> str:
    """Why the new version looks like another table, if it does.

    `order` is 1 if it is dated after the old one, 0 if it replaces that, and −1 if it is earlier.
    """
    first, second = (new, old) if order < 0 else (old, new)
    pairs = _pairs(first, second, links(first, second))
    if found := _lacking(first, second) or _unlike(pairs):
        return found
    if not pairs:
        was, now = (" and ".join(side[0].counts) for side in (old, new))
        return f"it holds {now}, and the monitor has other numbers, of {was}"
    ended, ends = (max(one.dates[-1] for one in side) for side in (first, second))
    if order and (ended - ends) / DAY > PERIOD_DAYS[calendar.infer_period(old[0].dates)] + 3:
        return f"the later one ends on {ends}, and the earlier one ran to {ended}"
    return ""


def links(old: Sequence[Series], new: Sequence[Series]) -> Links:
    """A place or a count that is renamed is known by its numbers."""
    before, after = _columns(old), _columns(new)
    shared = before.keys() & after.keys()
    if _unlike([(before[column], after[column]) for column in shared]):
        shared = {
            column for column in shared if _same(before[column], after[column], _MOST_CHANGED)
        }
    gone, come = ({c: v for c, v in side.items() if c not in shared} for side in (before, after))
    found: Links = {column: None for column in come if column in gone}
    for candidates in (_namesakes, _lookalikes):
        for was, now in list(candidates(gone, come)) if gone and come else ():
            if (
                was in gone
                and now in come
                and _same(gone[was], come[now], _MOST_CHANGED_IF_RENAMED)
            ):
                found[now] = was
                del gone[was], come[now]
    return found


def _columns(batch: Sequence[Series]) -> Columns:
    return {(one.name, count): (one, count) for one in batch for count in one.counts}


def _pairs(old: Sequence[Series], new: Sequence[Series], linked: Links) -> list[Pair]:
    """The columns that go by one name, or are linked."""
    before, after = _columns(old), _columns(new)
    sources = ((linked.get(column) or column, column) for column in after)
    return [(before[was], after[now]) for was, now in sources if was in before]


def _lacking(old: Sequence[Series], new: Sequence[Series]) -> str:
    names = {one.name for one in new}
    absent = [one.title for one in old if one.name not in names]
    if len(absent) <= (1 - _FEWEST_SHARED) * len(old):
        return ""
    return (
        f"{len(absent)} of {len(old)} places are in only one of them, such as {listed(absent, 3)}"
    )


def _unlike(pairs: Sequence[Pair]) -> str:
    if not pairs:
        return ""
    before, now = (
        Counter(_holds(series) for series, _ in side).most_common(1)[0][0]
        for side in zip(*pairs, strict=True)
    )
    if before != now:
        return f"the later one holds {now}, and the earlier one {before}"
    changed, size = np.sum([_change(*pair, growth=False) for pair in pairs], axis=0)
    if changed > _MOST_CHANGED * size + 5 * (pairs[0][0][0].unit == "count"):
        return f"their past values differ by {100 * changed / size:.0f} %"
    return ""


def _same(old: tuple[Series, Count], new: tuple[Series, Count], allowed: float) -> bool:
    changed, size = _change(old, new, growth=True)
    return _holds(old[0]) == _holds(new[0]) and changed <= allowed * size


def _change(old: tuple[Series, Count], new: tuple[Series, Count], growth: bool) -> Floats:
    """By how much the settled values that both have differ, and their size.

    A young table is still being reported throughout, so there only a fall tells, unless `growth`.
    """
    (a, was), (b, now) = old, new
    unsettled = _UNSETTLED[calendar.infer_period(a.dates)]
    _, at_a, at_b = np.intersect1d(a.dates, b.dates, assume_unique=True, return_indices=True)
    settled = slice(max(len(at_a) - unsettled, len(at_a) // 3, 1))
    both = np.array([a.counts[was][at_a[settled]], b.counts[now][at_b[settled]]])
    both = both[:, ~np.isnan(both).any(axis=0)]
    change, young = both[0] - both[1], len(at_a) < 2 * unsettled and not growth
    return np.array([(change.clip(0) if young else abs(change)).sum(), abs(both).max(axis=0).sum()])


def _namesakes(gone: Columns, come: Columns) -> Iterator[tuple[Column, Column]]:
    called: dict[str, list[Column]] = {}
    for column, (series, _) in gone.items():
        for name in {series.name, series.title}:
            called.setdefault(name, []).append(column)
    for column, (series, _) in come.items():
        yield from ((was, column) for n in (series.name, series.title) for was in called.get(n, ()))


def _lookalikes(gone: Columns, come: Columns) -> Iterator[tuple[Column, Column]]:
    """Each new column with the old one that is nearest to it. Few numbers are alike by chance."""
    from scipy.spatial import KDTree

    old, new = (np.unique(np.concatenate([s.dates for s, _ in c.values()])) for c in (gone, come))
    dates = np.intersect1d(old, new)
    dates = dates[: max(len(dates) - _UNSETTLED["week"], len(dates) // 3)][-_COMPARED:]
    if len(dates) < _FEWEST_VALUES:
        return

    def roots(series: Series, count: Count) -> Any:
        at = np.searchsorted(series.dates, dates).clip(max=len(series.dates) - 1)
        return np.sqrt(
            np.abs(np.nan_to_num(series.counts[count][at])) * (series.dates[at] == dates)
        )

    before, after = (np.array([roots(*one) for one in side.values()]) for side in (gone, come))
    distances, nearest = map(np.asarray, KDTree(before).query(after))
    was, now = list(gone), list(come)
    for at in np.argsort(distances, kind="stable").tolist():
        # Two places with the same mean would differ by counting noise, which is far more.
        allowed = 0.1 * len(dates) + 1e-4 * after[at] @ after[at]
        if len(np.unique(after[at])) >= _FEWEST_VALUES and distances[at] ** 2 < allowed:
            yield was[nearest[at]], now[at]


def _holds(series: Series) -> str:
    return f"{series.kind} {series.unit}s by {calendar.infer_period(series.dates)}"

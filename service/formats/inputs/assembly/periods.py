"""Rows that give their period's start: each series keeps to one length, or to year-to-date."""

from dataclasses import replace

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs.assembly.rows import Rows
from service.formats.inputs.settings import Option, ReadError
from service.formats.inputs.table import group, highest
from service.formats.inputs.values.dates import NO_DATE, lengths_of
from service.formats.wording import listed, quoted
from service.series import Kind

_RUNNING, _YEAR = 0, 365
_NAMES = {
    _RUNNING: "a running total",
    1: "a day",
    7: "a week",
    30: "a month",
    _YEAR: "a whole year",
}


def settle(rows: Rows) -> Rows:
    plan, table, starts = rows.plan, rows.plan.table, rows.plan.dating.starts
    if starts is None:
        return rows
    days, title = plan.dating.days[:, 0], plan.dating.start_title
    lengths = lengths_of(starts, days)
    # A row with a faulty date stays, to be refused by its line.
    faulty = (starts == NO_DATE) | (starts > days)
    series = table.groups(plan.splits, rows.places.of_row)[0]
    runs = group([series, starts], len(table))[0]
    ends = np.bincount(runs[group([runs, days], len(table))[1]])[runs]
    running = np.isin(runs, runs[(lengths == _RUNNING) & (ends > 1) & ~faulty])
    odd = (lengths == _RUNNING) & ~running  # Such as a week that the year's end cuts short.
    own = _chosen(series, np.where(running, _RUNNING, lengths), days, faulty | odd)
    kept = faulty | (lengths == own) | np.where(own, odd & (days - starts < 2 * own), running)
    if np.all(own == _YEAR):
        detail = f"By {quoted(title)} each row covers a whole year. Export days, weeks or months."
        raise ReadError("unsupported_period", detail)
    if running.any() and len(np.unique(starts[running])) + (not running.all()) > 1:
        latest = table.texts[table.column(title)[np.where(running, starts, 0).argmax()]]
        table.rivals.append(Option({"where": [f"{title}={latest}"]}, 1))
    if not (kept := kept & (own != _YEAR)).all():
        others = [_NAMES[length] for length in np.unique(lengths[~kept]).tolist()]
        table.warn(
            "mixed_periods",
            f"By {quoted(title)}, the rows cover periods of different lengths. Each series keeps "
            f"those of its latest length, so {np.sum(~kept)} rows of {listed(others)} were left "
            f"out, as on {table.at(kept.argmin())}.",
        )
    rows, running = rows.take(kept), ((own == _RUNNING) & ~faulty)[kept]
    kind: Kind = "incident"
    if running.all() and len(np.unique(starts[kept])) == 1:
        kind = "cumulative"
    elif running.any():
        message = f"Rows that share {quoted(title)} are running totals, such as the year to date. "
        table.warn("kind_converted", f"{message}They were turned into new counts.", "warning")
        new = [
            np.where(running[:, None], _steps(rows, block[:, 0]), block) for block in rows.values
        ]
        rows = replace(rows, values=new)
    kinds = (kind if running.any() else one.kind or kind for one in plan.measures)
    measures = tuple(replace(m, kind=k) for m, k in zip(plan.measures, kinds, strict=True))
    return replace(rows, plan=replace(rows.plan, measures=measures))


def _chosen(series: Ints, lengths: Ints, days: Ints, faulty: Mask) -> Ints:
    """For each row, its series' length: of those with a few rows, the one that runs latest."""
    alike = group([series, np.where(faulty, -1, lengths)], len(days))[0]
    last = np.zeros(alike.max() + 1, dtype=np.int64)
    np.maximum.at(last, alike, days)
    sizes = np.bincount(alike)[alike]
    rank = 4 * ~faulty + 2 * (lengths != _YEAR) + (sizes >= 3)
    best = highest(series, (rank << 42) + (last[alike] << 20) + np.where(lengths, 999 - lengths, 0))
    own = np.zeros(series.max() + 1, dtype=np.int64)
    own[series[best]] = lengths[best]
    return own[series]


def _steps(rows: Rows, totals: Floats) -> Floats:
    """What each row adds to the one before it. After a gap it is unknown, unless it is zero."""
    plan, starts = rows.plan, rows.plan.dating.starts
    assert starts is not None
    days, runs = plan.dating.days[:, 0], plan.table.groups(plan.key, *plan.dating.by_row[1:])[0]
    order = np.flatnonzero(np.isfinite(totals))
    order = order[np.lexsort((days[order], runs[order]))]
    first = np.diff(runs[order], prepend=-1) != 0
    added = np.where(first, totals[order], np.diff(totals[order], prepend=0))
    spans = np.where(first, days[order] - starts[order] + 1, np.diff(days[order], prepend=0))
    usual = np.median(spans[~first]) if not first.all() else 0
    new = totals.copy()
    new[order] = np.where((spans <= 1.5 * usual) | (added == 0), added, np.nan)
    return new[:, None]

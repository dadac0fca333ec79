"""Many series as aligned arrays of rows by periods, and the repairs that make them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.arrays import Dates, Floats, Ints, Mask
from service.errors import EpicurveError
from service.notices import Notice, name_dates, notice
from service.series import kind_checks, pauses, repairs
from service.series.calendar import Period
from service.series.counts import Counts, Gaps
from service.series.mending import Laid, lay_out, mend
from service.series.rhythm import fill_in, weekday_factors
from service.series.series import Series
from service.series.terms import STOCK, Count, Kind, Unit

Form = tuple[Count, Kind, Unit, Period]
"""What all the rows of a table have in common."""
_BLANKS = {"observed": np.nan, "known": False, "span": 0, "new": 0.0, "steady": 0.0, "dumps": False}


@dataclass(frozen=True)
class Table:
    """The arrays are those of `Counts`, with a row for each series.

    Every row ends in the last column, so a column is a number of periods before that row's own
    origin. That lets rows of any calendar, start and end share the arrays.
    """

    series: list[Series]
    gaps: Gaps
    prepared: list[dict[Count, Counts]]
    """For each row its target, which comes first, and the counts that `beside` has added."""
    observed: Floats
    known: Mask
    span: Ints
    new: Floats
    steady: Floats
    dumps: Mask

    @classmethod
    def stack(
        cls, series: list[Series], gaps: Gaps, prepared: list[dict[Count, Counts]]
    ) -> "Table":
        """From rows of one form that have been repaired apart."""
        rows = [next(iter(own.values())) for own in prepared]
        arrays = {
            name: right_aligned([getattr(row, name) for row in rows], blank)
            for name, blank in _BLANKS.items()
        }
        return cls(series, gaps, prepared, **arrays)

    def __len__(self) -> int:
        return len(self.series)

    @cached_property
    def rows(self) -> list[Counts]:
        return [next(iter(own.values())) for own in self.prepared]

    @property
    def first(self) -> Counts:
        """Stands for all rows in its count, kind, unit and period."""
        return self.rows[0]

    @cached_property
    def lengths(self) -> Ints:
        return np.array([len(row.dates) for row in self.rows])

    @cached_property
    def ends(self) -> Dates:
        return np.array([row.dates[-1] for row in self.rows])

    @cached_property
    def rhythm(self) -> Floats:
        return np.array([row.rhythm for row in self.rows])

    def told(self, periods: int) -> Floats:
        """The last so many periods of `Counts.told`, with NaN before a row has any."""
        steady = self.steady[:, -periods:]
        lengths = self.lengths[:, None] - (self.first.kind == "cumulative")
        return np.where(np.arange(steady.shape[1], 0, -1) <= lengths, steady, np.nan)

    def take(self, rows: Sequence[int]) -> "Table":
        if len(rows) == len(self):
            return self
        width = int(self.lengths[list(rows)].max())
        arrays = {name: getattr(self, name)[list(rows), -width:] for name in _BLANKS}
        series, prepared = [self.series[at] for at in rows], [self.prepared[at] for at in rows]
        return replace(self, series=series, prepared=prepared, **arrays)

    def beside(self, count: Count) -> list[Counts | None]:
        """Another count of each row, as it was known on the row's last date, if it has one."""
        wanted = [at for at, series in enumerate(self.series) if count in series.counts]
        cut = [_until(self.series[at], self.ends[at]) for at in wanted]
        found: list[Counts | None] = [None] * len(self)
        for places, table in tabulate([(series, count) for series in cut], self.gaps)[0]:
            for place, row in zip(places, table.rows, strict=True):
                found[at := wanted[place]] = row
                if cut[place] is self.series[at]:
                    self.prepared[at][count] = row
        return found


Tables = list[tuple[list[int], Table]]
"""Each with the places that its rows had in a batch."""


def tabulate(
    batch: Sequence[tuple[Series, Count]], gaps: Gaps
) -> tuple[Tables, dict[int, EpicurveError]]:
    """A table for each form, with a warning for every repair; and the series that have none."""
    forms: dict[Form, dict[int, Laid]] = defaultdict(dict)
    errors: dict[int, EpicurveError] = {}
    for at, (series, count) in enumerate(batch):
        try:
            laid = lay_out(series, count, gaps)
            forms[count, laid.series.kind, series.unit, laid.period][at] = laid
        except EpicurveError as error:
            errors[at] = error
    tables: Tables = []
    for alike in forms.values():
        (table, failed), places = _repair(list(alike.values()), gaps), list(alike)
        errors |= {places[row]: error for row, error in failed.items()}
        if good := [row for row in range(len(places)) if row not in failed]:
            tables.append(([places[row] for row in good], table.take(good)))
    return tables, errors


def prepare(series: Series, count: Count, gaps: Gaps = "missing") -> Counts:
    """One count of one series."""
    tables, errors = tabulate([(series, count)], gaps)
    if errors:
        raise errors[0]
    return tables[0][1].first


def right_aligned(rows: Sequence[NDArray[Any]], blank: float) -> NDArray[Any]:
    width = max(map(len, rows))
    if all(len(row) == width for row in rows):
        return np.array(rows)
    matrix = np.full((len(rows), width), blank, rows[0].dtype)
    for line, row in zip(matrix, rows, strict=True):
        line[width - len(row) :] = row
    return matrix


def _until(series: Series, end: np.datetime64) -> Series:
    return series if series.dates[-1] <= end else series.between(end=end)


def _repair(batch: list[Laid], gaps: Gaps) -> tuple[Table, dict[int, EpicurveError]]:
    """All rows are taken as regular. Those that prove otherwise are then mended one by one."""
    series, count, period = batch[0].series, batch[0].count, batch[0].period
    observed = right_aligned([laid.observed for laid in batch], np.nan)
    starts = observed.shape[1] - np.array([len(laid.dates) for laid in batch])
    known, every = ~np.isnan(observed), np.arange(len(batch))
    sent = np.where(known, observed, 0)
    span, corrected = known.astype(np.int64), np.zeros_like(known)
    new = np.diff(sent, prepend=0) if series.kind == "cumulative" else sent
    irregular = (known.sum(axis=1) + starts < known.shape[1]) | (new < 0).any(axis=1)
    _doubt(batch, observed, new)
    last_totals = sent[:, -1] if series.kind == "cumulative" else sent.sum(axis=1).clip(0)
    total = new.cumsum(axis=1)
    if series.kind == "cumulative":
        span[every, starts] = 0
        new[every, starts] = np.pad(new, ((0, 0), (0, 1)))[every, starts + 1]
    failed: dict[int, EpicurveError] = {}
    for row in np.flatnonzero(irregular).tolist():
        try:
            mended, own = mend(batch[row]), (row, slice(starts[row], None))
        except EpicurveError as error:
            failed[row] = error
            continue
        known[own], span[own], corrected[own] = mended.known, mended.span, mended.corrected
        new[own], total[own] = mended.new, mended.total
    new[list(failed)] = 0
    steady, dumps = _set_dumps_aside(batch, starts, new, corrected)
    daily = period == "day"
    rhythm = weekday_factors(steady, span == 1, starts) if daily else np.ones((len(batch), 7))
    prepared = [
        {
            count: Counts(
                count=count,
                kind=series.kind,
                unit=series.unit,
                period=period,
                dates=laid.dates,
                observed=observed[row, start:],
                known=known[row, start:],
                span=span[row, start:],
                new=new[row, start:],
                total=total[row, start:],
                steady=steady[row, start:],
                dumps=dumps[row, start:],
                last_total=last_total,
                rhythm=rhythm[row],
                notices=laid.notices,
            )
        }
        for row, (laid, start, last_total) in enumerate(
            zip(batch, starts.tolist(), last_totals.tolist(), strict=True)
        )
    ]
    sources = [laid.series for laid in batch]
    return Table(sources, gaps, prepared, observed, known, span, new, steady, dumps), failed


def _doubt(batch: list[Laid], observed: Floats, new: Floats) -> None:
    """Warn of values that do not look like the kind or the unit that they were sent as."""
    series, count = batch[0].series, batch[0].count
    if series.kind == "incident" and count != STOCK:
        for row in np.flatnonzero(~(observed[:, 1:] < observed[:, :-1]).any(axis=1)):
            laid = batch[row]
            sent = ~np.isnan(laid.observed)
            laid.notices.extend(
                kind_checks.doubt_incident(count, laid.dates[sent], laid.observed[sent])
            )
    if series.unit == "count":
        message = (
            f"`{count}` holds fractions, but the bands assume counts. If these are rates or "
            "shares, set `unit` to rate or proportion."
        )
        for row in np.flatnonzero((new != np.rint(new)).any(axis=1)):
            batch[row].notices.append(notice("fractional_counts", message))
        return
    message = (
        f"The latest `{count}` are under 0.0001, and results keep six decimals. Send them as a "
        "rate, such as per 100,000 people."
    )
    latest = new[:, -8:].max(axis=1)
    for row in np.flatnonzero((latest > 0) & (latest < 1e-4)):
        batch[row].notices.append(notice("values_too_small", message))


def _set_dumps_aside(
    batch: list[Laid], starts: Ints, new: Floats, corrected: Mask
) -> tuple[Floats, Mask]:
    steady, period = new.copy(), batch[0].period

    def replace_in(row: int, unusable: Mask) -> None:
        own = slice(starts[row], None)
        steady[row, own] = fill_in(steady[row, own], ~unusable[own], period)

    for row in np.flatnonzero(corrected.any(axis=1)).tolist():
        replace_in(row, corrected[row])
    if batch[0].series.unit == "count" and batch[0].count != STOCK:
        sent, steady = steady, pauses.caught_up(steady, period)
        for row in np.flatnonzero((filled := steady > sent).any(axis=1)).tolist():
            batch[row].notices.append(_pause_notice(batch[row], filled[row, starts[row] :]))
    dumps = repairs.find_dumps(steady, starts, period)
    for row in np.flatnonzero(dumps.any(axis=1)).tolist():
        replace_in(row, corrected[row] | dumps[row])
        laid = batch[row]
        dates = laid.dates[dumps[row, starts[row] :]]
        laid.notices.append(_dump_notice(laid, dates, np.round(new[row, dumps[row]], 2)))
    return steady, dumps


def _pause_notice(laid: Laid, paused: Mask) -> Notice:
    message = (
        f"Few or no `{laid.count}` were reported on {name_dates(laid.dates[paused])}, and the next "
        "report made up for it. That was taken for a pause in reporting, and not for a fall."
    )
    return notice("missed_report", message, laid.dates[paused], severity="info")


def _dump_notice(laid: Laid, dates: Dates, amounts: Floats) -> Notice:
    message = (
        f"New `{laid.count}` on {name_dates(dates, amounts)} stand far above the reports around "
        "them, like a backlog or a typo. They stay in the totals, but are not taken for a trend."
    )
    if dates[-1] == laid.dates[-1]:
        message += " No later report confirms this yet: a real surge may outrun the forecast."
    return notice("reporting_jump", message, dates, amounts)

"""How a series' values stood on earlier days. "As of" is a view of this one archive."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from service.arrays import Dates, Floats, Ints, Mask
from service.errors import InputError
from service.series import calendar
from service.series.calendar import Period
from service.series.terms import Count

Form = Literal["reported", "version"]


@dataclass(frozen=True)
class Revisions:
    """Each entry is a period's whole value as it stood from a day on, sorted by period and day."""

    form: Form
    """How they were sent. With `reported`, a period without an entry is zero."""
    period: Period
    dates: Dates
    days: Dates
    values: dict[Count, Floats]
    indicators: dict[str, Floats] = field(default_factory=dict)
    """Whole values in either form, and NaN where an entry has none."""

    @classmethod
    def of(
        cls,
        form: Form,
        dates: Dates,
        days: Dates,
        given: dict[Count, Floats],
        indicators: dict[str, Floats],
    ) -> "Revisions":
        order = np.argsort((dates.view(np.int64) << 32) + days.view(np.int64), kind="stable")
        dates, days = dates[order], days[order]
        starts = np.flatnonzero(_changes(dates) | _changes(days))
        merge = _running_sums if form == "reported" else _agreed
        values = {c: merge(c, v[order], dates, days, starts) for c, v in given.items()}
        period = calendar.infer_period(dates[_changes(dates)])
        if len(early := np.flatnonzero(days < calendar.period_starts(dates, period))):
            raise InputError(
                "report_before_event",
                f"The count of {dates[early[0]]} has `{form}` {days[early[0]]}, before it "
                f"happened; {len(early)} of {len(dates)} entries are like that. Mend or drop "
                "them, or check that the two columns of dates are not swapped.",
            )
        signals = {name: np.fmax.reduceat(own[order], starts) for name, own in indicators.items()}
        return cls(form, period, dates[starts], days[starts], values, signals)

    def take(self, keep: Mask) -> "Revisions":
        values = {count: values[keep] for count, values in self.values.items()}
        signals = {name: values[keep] for name, values in self.indicators.items()}
        return Revisions(self.form, self.period, self.dates[keep], self.days[keep], values, signals)

    def latest(self) -> tuple[Dates, dict[Count, Floats]]:
        """Each period's value as it stands."""
        lasts = np.flatnonzero(np.roll(_changes(self.dates), -1))
        dates = self.dates[lasts]
        if self.form == "version":
            return dates, {count: values[lasts] for count, values in self.values.items()}
        grid, places = calendar.lay_out(dates, self.period)
        grid[places] = dates
        counts = {count: np.zeros(len(grid)) for count in self.values}
        for count, values in self.values.items():
            counts[count][places] = values[lasts]
        return grid, counts

    def as_sent(self) -> dict[Count, Floats]:
        """The entries in their own form: what each day added, or whole values."""
        if self.form == "version":
            return self.values
        firsts = _changes(self.dates)
        return {
            count: np.where(firsts, values, np.diff(values, prepend=0))
            for count, values in self.values.items()
        }


def _changes(dates: Dates) -> Mask:
    days, changed = dates.view(np.int64), np.ones(len(dates), bool)
    np.not_equal(days[1:], days[:-1], out=changed[1:])
    return changed


def _running_sums(count: Count, added: Floats, dates: Dates, days: Dates, starts: Ints) -> Floats:
    """A null adds nothing, but a period with only nulls was not reported."""
    firsts = np.flatnonzero(_changes(dates))
    sizes = np.diff(firsts, append=len(dates))
    running = np.nancumsum(added)
    running -= np.repeat(running[firsts] - np.nan_to_num(added[firsts]), sizes)
    running[np.repeat(np.logical_and.reduceat(np.isnan(added), firsts), sizes)] = np.nan
    sums: Floats = np.round(running[np.append(starts[1:], len(dates)) - 1], 9)
    return sums


def _agreed(count: Count, values: Floats, dates: Dates, days: Dates, starts: Ints) -> Floats:
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    if len(clashes := starts[low < high]):
        raise InputError(
            "duplicate_date",
            f"{dates[clashes[0]]} has different `{count}` in the one `version` "
            f"{days[clashes[0]]}. Keep one value, or use `reported` if the entries add up.",
        )
    return low

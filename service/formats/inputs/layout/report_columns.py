"""Which column says when each row was reported: a date, a version or a delay."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Ints
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.date_columns import tells_of_report
from service.formats.inputs.layout.dating import Dating, read_days, trial_days
from service.formats.inputs.profile.columns import holds_dates
from service.formats.inputs.settings import NONE, ReadError, ReadSettings
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table, distinct
from service.formats.inputs.values.dates import NO_DATE, from_dates, period_of, to_dates
from service.formats.inputs.values.numbers import is_numeric
from service.formats.inputs.vocabulary import key, words
from service.formats.wording import pasted, quoted
from service.series import Period, calendar

_DAYS = vocabulary.DAY | {"days", "d", "dias", "jours", "tage", "tagen", "giorni", "dagen"}
_WEEKS = vocabulary.WEEK | {"w", "semanas", "semaines", "wochen", "settimane", "weken"}
_AROUND_A_DELAY = vocabulary.REPORT | vocabulary.FILLER | _DAYS | _WEEKS | {"in", "en", "months"}
_LONGEST_DELAY = 9999


@dataclass(frozen=True)
class ReportColumn:
    title: str
    certain: bool
    """Whether the user named it, or it is `as_of`, so that no other column can take its part."""

    @property
    def holds_versions(self) -> bool:
        return bool(words(self.title) & vocabulary.VERSION)

    @property
    def plainly_titled(self) -> bool:
        """`issue` or `date of report`, but not `model version`."""
        plain = vocabulary.VERSION | vocabulary.REPORT | vocabulary.TIME | vocabulary.FILLER
        return words(self.title) <= plain or is_delay(self.title)


def is_delay(title: str) -> bool:
    said = words(title)
    return bool(said & vocabulary.DELAY) and said <= vocabulary.DELAY | _AROUND_A_DELAY


def find(
    table: Table, dating: Dating, source: Source, settings: ReadSettings
) -> tuple[ReportColumn | None, Dating]:
    """The column, and the dating with each row's day of report."""
    for column in _candidates(table, dating, settings):
        try:
            found = _dated(table, column.title, dating, source, settings)
        except ReadError as error:
            if column.certain:
                raise
            message = f"{quoted(column.title)} was not read as dates of report. {error.detail}"
            table.warn("column_assumed", message)
            continue
        if column.certain or _is_plausible(found):
            return column, found
    return None, dating


def _candidates(table: Table, dating: Dating, settings: ReadSettings) -> list[ReportColumn]:
    if settings.report_column:
        title = table.optional(settings.report_column, "report_column")
        return [ReportColumn(title, certain=True)] if title else []
    taken = {*dating.titles, *map(table.find, settings.named_columns)}
    free = [title for title in table.titles if title not in taken]
    if known := [title for title in free if key(title) == "asof"]:
        return [ReportColumn(known[0], certain=True)]
    if dating.wide:
        return []
    dated = [t for t in free if tells_of_report(t) and table.varies(t) and holds_dates(table, t)]
    dated.sort(
        key=lambda t: [
            not words(t) & some for some in ({"issue"}, vocabulary.VERSION, {"report", "reported"})
        ]
    )
    delays = [t for t in free if is_delay(t) and is_numeric(table.sample(t))]
    return [ReportColumn(title, certain=False) for title in [*dated, *delays]]


def _is_plausible(dating: Dating) -> bool:
    """A case's report may well precede its death, but not its onset: that is an error, later."""
    assert dating.reported is not None
    said, known = words(dating.titles[0]), dating.reported != NO_DATE
    if np.mean(known) < 0.5:
        return False
    of_onset = (
        said & vocabulary.ONSET or said <= vocabulary.TIME | vocabulary.YEAR - vocabulary.REPORT
    )
    early = known & (dating.reported < dating.first_days())
    return bool((of_onset and not tells_of_report(dating.titles[0])) or np.mean(early) <= 0.1)


def _dated(
    table: Table, title: str, dating: Dating, source: Source, settings: ReadSettings
) -> Dating:
    if holds_dates(table, title) or key(title) == "asof":
        return replace(dating, reported=_report_days(table, title, dating, source, settings))
    column = table.column(title)
    numbers = np.full(len(table.texts), np.nan)
    numbers[distinct(column)] = [_delay(text) for text in table.labels(title)]
    days = dating.days[:, 0]
    if dating.wide or not (known := ~np.isnan(numbers[column]) & (days != NO_DATE)).any():
        raise ReadError(
            "invalid_date",
            f"{quoted(title)} holds neither dates nor delays in whole numbers. Name another "
            f"column, or set {pasted('report_column', NONE)}.",
            "report_column",
            [NONE, *table.titles],
        )
    delays = np.where(known, numbers[column], 0).astype(np.int64)
    unit = _delay_unit(title, days[known], delays[known])
    # Counted from the event, the latest date has had no time for long delays.
    latest = delays[days == days.max()].max()
    if tells_of_report(dating.titles[0]) and 2 * latest > delays.max():
        events = np.where(known, _later(days, -delays, unit), NO_DATE)
        return replace(dating, days=events[:, None], reported=days)
    return replace(dating, reported=np.where(known, _later(days, delays, unit), NO_DATE))


def _report_days(
    table: Table, title: str, dating: Dating, source: Source, settings: ReadSettings
) -> Ints:
    """Dates of report are written like those of the events, which settles what they leave open."""
    quiet, numbered = table.quiet(), not dating.by_day and not dating.wide
    if numbered and not settings.week_system and period_of(dating.days) == "week":
        saturdays = calendar.weekday(to_dates(dating.days.max(keepdims=True))).item() == 5
        settings = settings.model_copy(update={"week_system": "mmwr" if saturdays else "iso"})
    try:
        return read_days(quiet, [title], source, settings)
    except ReadError as error:
        if error.code != "ambiguous_date_order" or dating.wide:
            raise
        orders = [
            settings.model_copy(update={"date_order": o}) for o in error.extensions["choices"]
        ]
        shifts = [trial_days(table, dating.titles, one) - dating.days[:, 0] for one in orders]
        fitting = [one for one, s in zip(orders, shifts, strict=True) if np.abs(s).max() <= 6]
        if len(fitting) != 1:
            raise
        return read_days(quiet, [title], source, fitting[0])


def _delay(text: str) -> float:
    try:
        delay = float(text.rstrip("+").replace(",", "."))
    except ValueError:
        return np.nan
    return delay if delay.is_integer() and abs(delay) <= _LONGEST_DELAY else np.nan


def _delay_unit(title: str, days: Ints, delays: Ints) -> Period:
    """The table's own period, unless the title or the numbers say days."""
    said, period = words(title), period_of(days)
    if said & (_DAYS | _WEEKS):
        return "day" if said & _DAYS else "week"
    if period == "day" or (delays.max() >= 7 and np.ptp(delays % 7) == 0):
        return "day"
    # In the right unit, the latest reports of many dates fall on the same day, and none far later.
    reach = {unit: _later(days, delays, unit).max() - days.max() for unit in (period, "day")}
    staircase = delays[days == days.max()].max() < delays.max() - 6
    return "day" if staircase and reach["day"] <= 31 and reach[period] > 3 * 31 else period


def _later(days: Ints, delays: Ints, unit: Period) -> Ints:
    if unit != "month":
        later: Ints = days + delays * (7 if unit == "week" else 1)
    else:
        months = to_dates(days).astype("datetime64[M]") + delays.clip(-1200, 1200)
        later = from_dates(calendar.month_ends(months))
    return later.clip(1, dt.date.max.toordinal())

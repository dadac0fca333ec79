"""A column of dates to days. The whole column settles what a single cell leaves open."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from service.arrays import Dates, Ints
from service.formats import periods
from service.formats.inputs import vocabulary
from service.formats.inputs.settings import DateOrder, Option, ReadError, ReadSettings, doubt
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table
from service.formats.inputs.values import date_spellings, years
from service.formats.inputs.values.date_spellings import Spelled, full_year
from service.formats.wording import quoted
from service.series import Period, calendar

NO_DATE = 0
"""Days are proleptic ordinals, which start at 1."""
NO_WEEK = -1
"""Week 53 of a year that has none."""

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_FIRST_WEEKDAY = {"iso": periods.MONDAY, "mmwr": periods.SUNDAY}
_WEEKS = {"iso": "ISO weeks, Monday to Sunday", "mmwr": "MMWR weeks, Sunday to Saturday"}
_UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()
_SERIAL_ZERO = {False: dt.date(1899, 12, 30), True: dt.date(1904, 1, 1)}


@dataclass(frozen=True)
class DateCells:
    """The distinct cells of a date column, or the dates across a header."""

    table: Table
    source: Source
    title: str
    texts: Sequence[str]
    locate: Callable[[int], str]
    """Where a text first stands in the file."""

    def show(self, at: int) -> str:
        return f"{quoted(self.texts[at])} on {self.locate(at)}"


def to_days(cells: DateCells, settings: ReadSettings) -> Ints:
    """Each text's day, or the last day of its week or month, or `NO_DATE`."""
    spelled = {at: s for at, text in enumerate(cells.texts) if (s := date_spellings.parse(text))}
    _settle_weeks_or_months(cells, spelled, settings)
    _settle_short_years(spelled)
    if not spelled and years.lack_year(cells.texts, cells.title):
        return _in_given_year(cells, settings)
    by_form: dict[str, dict[int, Spelled]] = {}
    for at, one in spelled.items():
        by_form.setdefault(one.form, {})[at] = one
    _require_one_period(cells, by_form)

    days = np.full(len(cells.texts), NO_DATE)
    for at, one in by_form.get("day", {}).items():
        days[at] = _day(dt.date, *one.numbers)
    for at, one in by_form.get("month", {}).items():
        days[at] = _day(periods.month_end, *one.numbers)
    for at, one in by_form.get("serial", {}).items():
        days[at] = _SERIAL_ZERO[cells.table.from_1904].toordinal() + one.numbers[0]
    if weeks := by_form.get("week"):
        days[list(weeks)] = _week_ends(cells, weeks, settings)
    if unordered := by_form.get("unordered"):
        ordered = _in_order(cells, unordered, settings.date_order)
        _refuse_half_converted(cells, days, ordered)
        days[list(unordered)] = ordered

    if serials := by_form.get("serial"):
        at = next(iter(serials))
        message = f"Numbers like {cells.show(at)} were read as spreadsheet dates: {iso(days[at])}."
        cells.table.warn("serial_dates", message)
    if timed := [at for at, one in spelled.items() if one.timed]:
        message = f"Times of day, as in {cells.show(timed[0])}, were dropped; the date was kept."
        cells.table.warn("times_dropped", message)
    return days


def iso(day: int | np.int64) -> str:
    return dt.date.fromordinal(int(day)).isoformat()


def to_dates(days: Ints) -> Dates:
    return (days - _UNIX_EPOCH).astype("datetime64[D]")


def from_dates(dates: Dates) -> Ints:
    return dates.astype(np.int64) + _UNIX_EPOCH


def lengths_of(first: Ints, last: Ints) -> Ints:
    """1, 7, 30 or 365 for a period that is a day, a week, a month or a year, else 0."""
    days = last - first + 1
    whole = [days == 1, days == 7, (days >= 28) & (days <= 31), (days >= 364) & (days <= 371)]
    whole[2] &= to_dates(last) == calendar.month_ends(to_dates(first))
    return np.select(whole, [1, 7, 30, 365])


def period_of(days: Ints) -> Period:
    return calendar.infer_period(to_dates(np.unique(days[days > NO_DATE])))


def _in_given_year(cells: DateCells, settings: ReadSettings) -> Ints:
    def dated(table: Table, each: list[int]) -> Ints:
        pairs = zip(cells.texts, each, strict=True)
        texts = [years.with_year(text, cells.title, year) or "" for text, year in pairs]
        return to_days(replace(cells, table=table, texts=texts), settings)

    if settings.year is None:
        raise years.missing(cells.table, cells.show(0))
    trial = dated(cells.table.quiet(), [years.FULLEST_YEAR] * len(cells.texts))
    return dated(cells.table, (settings.year + years.years_on(trial)).tolist())


def _day(make: Callable[..., dt.date], *numbers: int) -> int:
    try:
        return make(*numbers).toordinal()
    except (ValueError, OverflowError):
        return NO_DATE


def _settle_weeks_or_months(
    cells: DateCells, spelled: dict[int, Spelled], settings: ReadSettings
) -> None:
    """2020-10 is October, unless the title, a setting or a 2020-13 beside it says weeks."""
    pairs = {at: one for at, one in spelled.items() if one.form == "year_and_number"}
    said = vocabulary.words(cells.title)
    past_december = sum(one.numbers[1] > 12 for one in pairs.values()) > 1
    weekly = said & (vocabulary.WEEK | vocabulary.EPI_WEEK) or settings.week_system or past_december
    weekly = weekly and not said & vocabulary.MONTH
    bare = {one.numbers[0] for at, one in pairs.items() if cells.texts[at].isdecimal()}
    if len(bare) == 1 and not (weekly or said & vocabulary.MONTH or cells.source.name):
        message = f"Periods like {cells.show(next(iter(pairs)))} were read as months. If they are "
        rivals = [Option({"week_system": system}, 1) for system in _WEEKS]
        cells.table.warn("column_assumed", f"{message}weeks, set `week_system`.", rivals=rivals)
    spelled |= {at: Spelled("week" if weekly else "month", s.numbers) for at, s in pairs.items()}


def _settle_short_years(spelled: dict[int, Spelled]) -> None:
    """Jan-24, Feb-24 and Mar-24 are months, where Jan-24 and Jan-25 are days without a year."""
    short = {at: spelled.pop(at) for at, s in list(spelled.items()) if s.form == "month_and_number"}
    in_file_order = [12 * one.numbers[0] + one.numbers[1] for one in short.values()]
    if len(short) > 2 and np.mean(np.abs(np.diff(in_file_order)) == 1) > 0.8:
        spelled |= {at: Spelled("month", one.numbers) for at, one in short.items()}


def long_period(cell: str) -> ReadError:
    return ReadError(
        "unsupported_period",
        f"{cell} stands for a period such as a quarter or a year, and not a day, a week or a "
        "month. Export the data by one of those.",
    )


def _require_one_period(cells: DateCells, by_form: dict[str, dict[int, Spelled]]) -> None:
    firsts = {form: next(iter(spelled)) for form, spelled in by_form.items()}
    # 2012Oct, 2013Oct and so on are financial years that start in October.
    months = {one.numbers for one in by_form.get("month", {}).values()}
    named_by_dhis2 = cells.source.name == "dhis2" and re.fullmatch(
        r"\d{4}\D+", cells.texts[0] if cells.texts else ""
    )
    yearly = (len(months) > 2 or named_by_dhis2) and len({month for _, month in months}) == 1
    if "long_period" in firsts or yearly:
        raise long_period(cells.show(firsts.get("long_period", firsts.get("month", 0))))
    lengths = {form if form in ("week", "month") else "day": at for form, at in firsts.items()}
    weeks = {one.first_weekday: at for at, one in by_form.get("week", {}).items()}
    for kinds in (list(lengths.values()), list(weeks.values())):
        if len(kinds) > 1:
            raise ReadError(
                "mixed_periods",
                f"{cells.show(kinds[0])} and {cells.show(kinds[1])} are periods of different "
                "kinds. Keep to days, one kind of weeks, or months.",
            )


def _week_ends(cells: DateCells, weeks: dict[int, Spelled], settings: ReadSettings) -> list[int]:
    said = vocabulary.words(cells.title)
    first_at, first_week = next(iter(weeks.items()))
    stated = "iso" if said & {"iso", "isoweek"} else "mmwr" if said & {"mmwr", "mmwrweek"} else None
    stated = settings.week_system or cells.source.week_system or stated
    likely = stated or ("mmwr" if said & (vocabulary.MMWR | vocabulary.EPI_WEEK) else "iso")
    other = "iso" if likely == "mmwr" else "mmwr"

    def ends(system: str) -> list[int]:
        first = _FIRST_WEEKDAY[system] if (own := first_week.first_weekday) is None else own
        return [_day(periods.week_end, *one.numbers, first) for one in weeks.values()]

    # Only some years have a week 53, and not the same ones in both systems.
    days, rival = ends(likely), ends(other)
    long = [at for at, one in enumerate(weeks.values()) if one.numbers[1] == 53]
    lacking = [at for at in long if not days[at]]
    if lacking and all(rival[at] for at in long):
        if stated:
            at = list(weeks)[lacking[0]]
            detail = f"{cells.show(at)}: {weeks[at].numbers[0]} has no week 53 in {_WEEKS[likely]}."
            detail += f" Set `week_system` to {other}, or mend the label."
            raise doubt(
                "invalid_date", detail, "week_system", _WEEKS, [Option({"week_system": other})]
            )
        likely, other, days, rival = other, likely, rival, days
    if first_week.first_weekday is None and not stated and days[0]:
        # 2020-W10 is how ISO spells its weeks. Year and week columns are joined as 2020w10.
        fits = [all(one[at] for at in long) for one in (days, rival)]
        open_ = "-W" not in cells.texts[first_at] and fits[0] == fits[1]
        cells.table.warn(
            "week_system_assumed",
            f"Weeks were read as {_WEEKS[likely]}, so {cells.show(first_at)} ends on "
            f"{iso(days[0])}. If that is wrong, set `week_system`.",
            "warning" if lacking else "info",
            rivals=[Option({"week_system": other}, 0.5)] * open_,
        )
    return [day or (NO_WEEK if at in long else NO_DATE) for at, day in enumerate(days)]


def _in_order(cells: DateCells, spelled: dict[int, Spelled], order: DateOrder | None) -> Ints:
    def read(order: DateOrder) -> Ints:
        parts = [dict(zip(order, one.numbers, strict=True)) for one in spelled.values()]
        return np.array([_day(dt.date, full_year(p["y"]), p["m"], p["d"]) for p in parts])

    if order:
        return read(order)
    places = list(spelled)
    readings = _plausible({order: read(order) for order in _ORDERS})
    best, days = max(readings.items(), key=lambda reading: np.count_nonzero(reading[1]))
    others = {order: other for order, other in readings.items() if (other != days).any()}
    for order, other in others.items():
        if (only_other := (days == NO_DATE) & (other != NO_DATE)).any() and order != "ymd":
            only_best = (days != NO_DATE) & (other == NO_DATE)
            raise ReadError(
                "mixed_date_orders",
                f"{cells.show(places[only_best.argmax()])} can only be {best}, but "
                f"{cells.show(places[only_other.argmax()])} only {order}. Write all dates one way.",
            )
    rivals = {o: other for o, other in others.items() if ((other > 0) == (days > 0)).all()}
    if not rivals:
        return days
    if cells.source.date_order in (best, *rivals):
        return readings[cells.source.date_order]
    order, other = next(iter(rivals.items()))
    at = int((other != days).argmax())
    example = (
        f"{cells.show(places[at])} is {iso(days[at])} as {best} and {iso(other[at])} as {order}"
    )
    if best == "dmy" and all(cells.texts[place].count(".") >= 2 for place in places):
        cells.table.warn(
            "date_order_assumed",
            f"{example}. Dates with dots were read day first; `date_order` can say otherwise.",
        )
        return days
    raise doubt(
        "ambiguous_date_order",
        f"{example}, and no other date settles it. Set `date_order` to {best} or {order}.",
        "date_order",
        [best, *rivals],
    )


def _plausible(readings: dict[DateOrder, Ints]) -> dict[DateOrder, Ints]:
    """Without the orders that take the day for the year, which puts the dates years apart."""

    def yearly(days: Ints) -> bool:
        steps = np.diff(np.unique(days[days != NO_DATE]))
        return len(steps) > 0 and bool(np.median(steps) > 300)

    kept = {o: days for o, days in readings.items() if days.any() and not yearly(days)}
    return kept or readings


def _refuse_half_converted(cells: DateCells, converted: Ints, left_as_text: Ints) -> None:
    """A spreadsheet in another locale turns 01/03 into 3 January, and leaves 13/03 as text."""
    places = np.flatnonzero(converted)
    dates = [dt.date.fromordinal(day) for day in converted[places].tolist()]
    if not dates or not left_as_text.any() or any(date.day > 12 for date in dates):
        return
    swapped = [dt.date(date.year, date.day, date.month).toordinal() for date in dates]
    rest = left_as_text[left_as_text != NO_DATE]
    if np.ptp([*swapped, *rest]) < np.ptp([*converted[places], *rest]):
        raise ReadError(
            "mixed_date_orders",
            f"Dates like {cells.show(int(places[0]))} seem to have had day and month swapped by a "
            "spreadsheet, which left the others as text. Write all dates as YYYY-MM-DD.",
        )

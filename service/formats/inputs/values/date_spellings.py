"""The ways in which one cell may spell a day, a week or a month."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

from service.formats import periods
from service.formats.inputs.vocabulary import fold

Form = Literal[
    "day",
    "unordered",  # 03/04/2020
    "serial",  # 43891
    "week",
    "month",
    "year_and_number",  # 2020-10: a week or a month
    "month_and_number",  # Mar-20: a month, or a day without its year
    "long_period",  # 2020Q1
]


class Spelled(NamedTuple):
    """A cell's numbers, before the rest of its column settles what they mean."""

    form: Form
    numbers: tuple[int, ...] = ()
    first_weekday: int | None = None
    """For a week whose label says on which day it starts."""
    timed: bool = False
    span: int = 0
    """For the end of a range such as 2020-03-02/2020-03-08, its length in days."""


_MONTH_NAMES = """
    january janvier enero janeiro januar janner gennaio januari январь января
    february fevrier febrero fevereiro februar febbraio februari февраль февраля
    march mars marzo marco marz maerz mrz maart mrt март марта
    april avril abril aprile апрель апреля
    may mai mayo maio maggio mei май мая
    june juin junio junho juni giugno июнь июня
    july juillet julio julho juli luglio июль июля
    august aout agosto augustus август августа
    september septembre septiembre setiembre setembro settembre сентябрь сентября
    october octobre octubre outubro oktober ottobre октябрь октября
    november novembre noviembre novembro ноябрь ноября
    december decembre diciembre dezembro dezember dicembre декабрь декабря
"""
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES.strip().splitlines(), start=1)
    for name in fold(names).split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_WEEK = r"(?:w|wk|week|kw|s|se|sem|semana|semaine|woche|(?P<epi>ew|epi ?week|mmwr(?: ?w| week)?))"
_WEEK_LABELS = [
    re.compile(rf"(?P<system>mmwr |iso )?(?P<year>\d{{4}})[-/_, ]*{_WEEK}[-. ]*(?P<week>\d\d?)"),
    re.compile(rf"(?P<system>iso )?{_WEEK}[-. ]*(?P<week>\d\d?)(?:[-/_, ]+| of )(?P<year>\d{{4}})"),
    re.compile(r"(?P<epi>)(?P<system>mmwr) ?(?P<year>\d{4})[-/ ]?(?P<week>\d\d?)"),
]
_DHIS2_WEEKS = {f"{day}w": at for at, day in enumerate("mon tue wed thu fri sat sun".split())}  # noqa: SIM905
_DHIS2_WEEK = re.compile(rf"(\d{{4}})({'|'.join(_DHIS2_WEEKS)})(\d\d?)")
_ISO_WEEK_DAY = re.compile(r"(\d{4})-w(\d\d)-([1-7])")
_LONG_PERIOD = re.compile(r"\d{4}(?:-?q[1-4]|biw\d+|\d\db|(?:april|nov)[sq]\d|s[12]|april|july)")
_TIME = re.compile(
    r"(?:t|,? |:)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt)?"
    r"(?:[-+]\d\d(?::?\d\d)?)?$"
)
_THREE_NUMBERS = re.compile(r"(?:[a-z]{2,9}\.?,? |x)?(\d+)[-/._ ] ?(\d\d?)[-/._ ] ?(\d+)\.?")
_YEAR_AND_NUMBER = re.compile(r"((?:19|2\d)\d\d)(?:[-/m]|(?=\d\d))(\d\d?)|(\d\d?)[-/](\d{4})")
_EAST_ASIAN = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월](?: ?(\d\d?)[日일])?")
_BETWEEN = re.compile(r" (?:to|through|until|al?|au|ate|bis|tot|t/m|по) | ?(?:--|[-/~_]) ?")
_RANGE_LABEL = re.compile(r"^(?:[a-z][a-z. -]*\d\d?[-:,( ]+|(?:from|del?|du|vom|week of) )|\)$")
_BARE_WEEK = re.compile(rf"{_WEEK}[-._ ]*\d\d?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_SERIALS = range(20_000, 80_000)
_AROUND_A_DATE = frozenset({"st", "nd", "rd", "th", "er", "de", "del", "of", "г"})


def is_date(text: str) -> bool:
    """Whether a cell is a date by its spelling alone, which a bare number is not."""
    return not text.isdigit() and (spelled := parse(text)) is not None and spelled.form != "serial"


def month_number(text: str) -> int | None:
    return _MONTHS.get(fold(text).rstrip("."))


def full_year(year: int) -> int:
    """Two-digit years run from 1969 to 2068, as in POSIX."""
    return year if year > 99 else year + (1900 if year > 68 else 2000)


def parse(text: str) -> Spelled | None:
    return _parse(text) if 4 <= len(text) <= 70 else None


@lru_cache(maxsize=8192)
def _parse(text: str) -> Spelled | None:
    text = fold(re.sub("[‐‑–—−]", "-", unicodedata.normalize("NFKC", text))).lstrip("'")
    return _single(text) or _range(text)


def _single(text: str) -> Spelled | None:
    if time := _TIME.search(text):
        text = text[: time.start()]
    for reader in _READERS:
        if spelled := reader(text):
            return spelled._replace(timed=True) if time and time[1].strip("0:.,") else spelled
    return None


def _range(text: str) -> Spelled | None:
    """A period from one date to another stands as its last day."""
    if not 2 <= len(re.findall(r"\d+", text)) <= 16 or len(text) < 12:
        return None
    for bare in dict.fromkeys((text, _RANGE_LABEL.sub("", text))):
        for between in _BETWEEN.finditer(bare):
            start, end = bare[: between.start()], bare[between.end() :]
            if len(end) >= 6 and (last := _single(end)) and (whole := _until(start, end, last)):
                return whole
    return None


def _until(start: str, end: str, last: Spelled) -> Spelled | None:
    first = _single(start)
    if not first or first.form != last.form:
        # In 1-7 March 2020 or 01.03.-07.03.2020, the start borrows from the end.
        named = re.fullmatch(r"(?:([a-z]+)\.? )?\d\d?\.?(?: ([a-z]+))?", start)
        in_words = named and all(map(month_number, filter(None, named.groups())))
        in_numbers = last.form == "unordered" and re.fullmatch(r"\d+[./]\d+\.?", start)
        borrows = in_numbers or (in_words and last.form == "day" and re.search("[a-z]{3}", end))
        return last._replace(span=1) if borrows else None
    if last.form == "month":
        return last if last == first else Spelled("long_period")
    if last.form != "day":
        return last._replace(span=1) if last.form == "unordered" else None
    try:
        span = (dt.date(*last.numbers) - dt.date(*first.numbers)).days + 1
    except ValueError:
        return None
    if span < 1:
        return None
    return Spelled("day", last.numbers, span=span) if span <= 31 else Spelled("long_period")


def with_year(text: str, year: int) -> str | None:
    """A week, month or day that lacks its year, such as `Week 3` or `1 Mar`, with this one."""
    bare = fold(text[:40])
    if re.fullmatch(r"\d\d?[./]\d\d?\.?", bare):
        return f"{bare.rstrip('.')}{'/' if '/' in bare else '.'}{year}"
    names = re.findall(r"[^\W\d_]+", bare)
    in_month = len(names) == 1 and month_number(names[0]) and re.fullmatch(r"\D*\d{0,2}\D*", bare)
    return f"{bare} {year}" if in_month or _BARE_WEEK.fullmatch(bare) else None


def _numeric(text: str) -> Spelled | None:
    if (match := _THREE_NUMBERS.fullmatch(text)) and month_number(text.split()[0]) is None:
        numbers = tuple(map(int, match.groups()))
        if len(match[1]) == 4 and len(match[3]) <= 2:
            return Spelled("day", numbers)
        if len(match[1]) <= 2 and len(match[3]) in (2, 4):
            return Spelled("unordered", numbers)
    if match := _EAST_ASIAN.fullmatch(text):
        numbers = tuple(int(number) for number in match.groups() if number)
        return Spelled("day" if match[3] else "month", numbers)
    if match := _YEAR_AND_NUMBER.fullmatch(text):
        return Spelled("year_and_number", (int(match[1] or match[4]), int(match[2] or match[3])))
    return None


def _bare_number(text: str) -> Spelled | None:
    if (match := _SERIAL.fullmatch(text)) and int(match[1]) in _SERIALS:
        return Spelled("serial", (int(match[1]),))
    if re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d", text):
        return Spelled("day", (int(text[:4]), int(text[4:6]), int(text[6:])))
    if re.fullmatch(r"1\d{9}(?:\d{3})?", text):
        moment = dt.datetime.fromtimestamp(int(text[:10]), dt.UTC)
        return Spelled("day", moment.timetuple()[:3], timed=moment.time() != dt.time())
    return None


def _week(text: str) -> Spelled | None:
    if _LONG_PERIOD.fullmatch(text):
        return Spelled("long_period")
    if match := _DHIS2_WEEK.fullmatch(text):
        return Spelled("week", (int(match[1]), int(match[3])), _DHIS2_WEEKS[match[2]])
    if match := _ISO_WEEK_DAY.fullmatch(text):
        try:
            return Spelled("day", dt.date.fromisoformat(text.upper()).timetuple()[:3])
        except ValueError:
            return None
    for label in _WEEK_LABELS:
        if match := label.fullmatch(text):
            system = (match["system"] or ("mmwr" if match["epi"] else "")).strip()
            first = {"mmwr": periods.SUNDAY, "iso": periods.MONDAY}.get(system)
            return Spelled("week", (int(match["year"]), int(match["week"])), first)
    return None


def _named_month(text: str) -> Spelled | None:
    names = [word for word in re.findall(r"[^\W\d_]+", text) if word not in _AROUND_A_DATE]
    digits = re.findall(r"[0-9]+", text)
    # One word before the month may be a weekday.
    month = _MONTHS.get(names[-1]) if len(names) == 1 or names[:1] == [_weekday(text)] else None
    if month is None or len(names) > 2 or any(len(number) not in (1, 2, 4) for number in digits):
        return None
    numbers = list(map(int, digits))
    if len(digits) == 2 and len(digits[0]) == 4:
        return Spelled("day", (numbers[0], month, numbers[1]))
    if len(digits) == 2 and len(digits[1]) > 1:
        return Spelled("day", (full_year(numbers[1]), month, numbers[0]))
    if len(digits) == 1 and len(digits[0]) == 4 and len(names) == 1:
        return Spelled("month", (numbers[0], month))
    if len(digits) == 1 and len(digits[0]) == 2 and len(names) == 1:
        return Spelled("month_and_number", (full_year(numbers[0]), month))
    return None


def _weekday(text: str) -> str | None:
    starts = "mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ju|ve|vi|gi"
    match = re.match(rf"(?:{starts})[a-z]*", text)
    return match[0] if match else None


_READERS: tuple[Callable[[str], Spelled | None], ...] = (
    _numeric,
    _bare_number,
    _week,
    _named_month,
)

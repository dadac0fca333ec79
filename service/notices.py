"""Warnings: every repair, assumption and doubt that a reply reports."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NotRequired

import numpy as np
from typing_extensions import TypedDict

from service.arrays import Dates, Floats

_LISTED = 50
_NAMED = 3

Severity = Literal["warning", "info"]
# What cannot make a result much wrong. Any other code asks to be checked, unless its maker knows.
_FOR_INFORMATION = frozenset(
    """count_assumed dashes_as_zero dates_moved duplicate_dates_merged encoding_assumed
    fewer_origins kind_converted kind_overridden late_reports latest_version leading_zeros
    origins_moved percent_converted provisional_rows serial_dates
    spellings_merged times_dropped total_skipped total_used week_system_assumed weeks_dated_by_end
    weeks_spread_over_days""".split()  # noqa: SIM905
)


class Notice(TypedDict):
    """A warning. `dates` and `values` hold the latest 50 of the reports that it concerns.

    `severity` is `warning` for "check this" and `info` for "for your information". Only replies
    that release 0.1.0 stored lack it.
    """

    code: str
    message: str
    severity: NotRequired[Severity]
    dates: NotRequired[list[str]]
    values: NotRequired[list[float]]


def notice(
    code: str,
    message: str,
    dates: Dates | None = None,
    values: Floats | None = None,
    *,
    severity: Severity | None = None,
) -> Notice:
    usual: Severity = "info" if code in _FOR_INFORMATION else "warning"
    made = Notice(code=code, message=message, severity=severity or usual)
    if dates is not None:
        made["dates"] = np.datetime_as_string(dates[-_LISTED:]).tolist()
    if values is not None:
        made["values"] = values[-_LISTED:].tolist()
    return made


def name_dates(dates: Dates, values: Floats | None = None) -> str:
    """The latest few dates, with their values, for use inside a message."""
    named = [str(date) for date in dates[-_NAMED:]]
    if values is not None:
        named = [f"{d} ({v:.10g})" for d, v in zip(named, values[-_NAMED:], strict=True)]
    earlier = len(dates) - _NAMED
    return ", ".join(named) + (f" and {earlier} earlier" if earlier > 0 else "")


def _cut_short(name: str) -> str:
    return repr(name[:60])


def in_words(names: Sequence[str], most: int = 8, quote: Callable[[str], str] = _cut_short) -> str:
    """The first few names, for use inside a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + more


def is_before(warning: Notice, date: str) -> bool:
    return max(warning.get("dates") or [date]) < date


def aged(warnings: list[Notice], since: str) -> list[Notice]:
    """What concerns only earlier dates need not be checked any more."""
    return [one | {"severity": "info"} if is_before(one, since) else one for one in warnings]


def rounded(value: float) -> str:
    """An estimate, for use inside a message."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    return list({(n["code"], n["message"]): n for n in notices}.values())

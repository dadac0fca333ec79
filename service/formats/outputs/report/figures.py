"""Numbers and dates as a reader wants them, whatever the server's locale."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from service.series import Period, Unit

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def number(value: float, unit: Unit = "count", *, whole: bool = False) -> str:
    """Whole from 100 up, and else three figures. A proportion is shown as a percentage.

    With `whole`, an estimated count is rounded, unless that would make it zero.
    """
    if unit == "proportion":
        return f"{number(100 * value)}\u00a0%"
    if abs(value) >= (1 if whole and unit == "count" else 100) or not value:
        return f"{value:z,.0f}"
    decimals = (0 if whole and unit == "count" else 2) - math.floor(math.log10(abs(value)))
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".")


def band(limits: Mapping[str, Any], unit: Unit = "count") -> str:
    return f"{number(limits['lower'], unit)} to {number(limits['upper'], unit)}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.0f}\u00a0%"


def level(share: float) -> str:
    return number(share, "proportion")


def chance(share: float | None) -> str:
    """No model earns a claim of certainty."""
    if share is not None and not 0.01 <= share <= 0.99:
        return f"under {percent(0.01)}" if share < 0.01 else f"over {percent(0.99)}"
    return percent(share)


def day(date: object, period: Period = "day", *, year: bool = True) -> str:
    years, month, days = str(date).split("-")
    name = _MONTHS[int(month) - 1]
    if period == "month":
        return f"{name} {years}"
    return f"{int(days)} {name} {years}" if year else f"{int(days)} {name}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def initial(text: str) -> str:
    return text[:1].upper() + text[1:]


def joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def some(words: Sequence[str], most: int) -> str:
    """The first few, and how many others there are."""
    many = len(words) > most + 1
    return joined([*words[:most], f"{len(words) - most:,} others"] if many else words)

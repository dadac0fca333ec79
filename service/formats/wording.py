"""Users' names and values inside messages, kept short."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from service.notices import Notice, in_words, notice
from service.series import STOCK, Period

_LONGEST = 200


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")


def listed(names: Sequence[str], most: int = 8) -> str:
    return in_words(names, most, quoted)


def title_of(reply: Mapping[str, object]) -> str:
    """What people call the place of a reply."""
    return str(reply.get("label") or reply["name"])


def pasted(setting: str, value: object) -> str:
    """Advice to be copied, and so never shortened or quoted."""
    return f"`{setting}={value}`"


def grouped(warnings: Iterable[tuple[str, Notice]], series: int) -> list[Notice]:
    """The warnings of several named series, as one for each code that says whom it concerns."""
    if series == 1:
        return [warning for _, warning in warnings]
    by_code: dict[str, list[tuple[str, Notice]]] = {}
    for name, warning in warnings:
        by_code.setdefault(warning["code"], []).append((name, warning))
    return [_summary(code, alike, series) for code, alike in by_code.items()]


def _summary(code: str, alike: list[tuple[str, Notice]], series: int) -> Notice:
    names = list(dict.fromkeys(name for name, _ in alike))
    messages = {warning["message"] for _, warning in alike}
    name, first = alike[0]
    if len(messages) == 1 and len(names) == series:
        return first
    calm = all(warning.get("severity") == "info" for _, warning in alike)
    example = f"For {quoted(name)}: " if len(messages) > 1 and len(names) > 1 else ""
    return notice(
        code,
        f"In {listed(names)}. {example}{first['message']}",
        severity="info" if calm else "warning",
    )


def too_early(trend: Mapping[str, object], now: Mapping[str, object] | None) -> bool:
    """A forecast expects a sudden rise to pass, as most do. That is no promise to send on."""
    return bool(now and now.get("new")) and trend["direction"] == "falling"


def outlook(trend: Mapping[str, object], now: Mapping[str, object] | None = None) -> str:
    """A forecast's trend, in words that no one takes for what has been reported."""
    if too_early(trend, now):
        return "too early to tell"
    if trend.get("turns"):
        return "to rise, then fall" if trend["direction"] == "rising" else "to fall, then rise"
    return {"rising": "to rise", "falling": "to fall"}.get(str(trend["direction"]), "unclear")


class Quantity(NamedTuple):
    """What a forecast's numbers are."""

    target: str
    kind: str
    unit: str
    period: str

    @classmethod
    def of(cls, reply: Mapping[str, Any]) -> "Quantity":
        return cls(reply["target"], reply["kind"], reply.get("unit", "count"), reply["period"])

    @property
    def adds_up(self) -> bool:
        return self.unit == "count" and self.target != STOCK

    def __str__(self) -> str:
        if self.unit != "count":
            what = f"cumulative {self.unit}" if self.kind == "cumulative" else self.unit
            return f"{self.target.capitalize()} as a {what}, by {self.period}"
        if self.target == STOCK:
            return f"Occupancy at the end of each {self.period}"
        if self.kind == "cumulative":
            return f"Running total of {self.target}"
        return f"New {self.target} per {self.period}"


def latest_in_step(reply: Mapping[str, Any], own: Period) -> tuple[float, str]:
    """The trend's `latest` and what it covers. Beside a forecast of days, it is of one day."""
    latest, quantity = reply["trend"]["latest"], Quantity.of(reply)
    if own != "day" or quantity.target == STOCK:
        return latest, own
    if quantity.period != "day":
        return latest, "7 days"
    return latest / 7 if quantity.adds_up else latest, "7-day mean"

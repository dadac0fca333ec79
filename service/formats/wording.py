"""Users' names and values inside messages, kept short."""

from collections.abc import Iterable, Mapping, Sequence

from service.notices import Notice, in_words, notice

_LONGEST = 200


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST else text[:_LONGEST] + "…")


def listed(names: Sequence[str], most: int = 8) -> str:
    return in_words(names, most, quoted)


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


def outlook(trend: Mapping[str, object]) -> str:
    """A forecast's trend, in words that no one takes for what has been reported."""
    if trend.get("turns"):
        return "to rise, then fall" if trend["direction"] == "rising" else "to fall, then rise"
    return {"rising": "to rise", "falling": "to fall"}.get(str(trend["direction"]), "unclear")

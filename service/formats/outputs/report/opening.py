"""The five sentences that a report opens with."""

from collections.abc import Sequence
from typing import Any

from service.forecasting.editions import Changes
from service.formats.outputs.report import sentences
from service.formats.outputs.report.digest import Digest, Section
from service.formats.outputs.report.figures import day, joined, number, percent, plural, some
from service.formats.outputs.report.place import Place
from service.formats.wording import title_of
from service.surveillance.intensity import LEVELS

_FEW_POINTS = 30


def five(digest: Digest) -> list[tuple[str, str]]:
    """Each with its topic."""
    only = digest.sections[0] if len(digest.sections) == 1 else None
    said = {
        "Alerts": _alerts(digest),
        "Now": sentences.level_now(only) if only else _levels(digest),
        "Changes": _changes(digest, digest.edition.changes),
        "Outlook": sentences.outlook_of(only) if only else _outlooks(digest),
        "Past forecasts": _record(digest),
    }
    return [(topic, f"{text}.") for topic, text in said.items()]


def _alerts(digest: Digest) -> str:
    found = [(section, place) for section in digest.sections for place in section.alerts]
    if not found:
        judged = any(place.now and "p_value" in place.now for place in digest.everything)
        return (
            "The latest reports raise no alert"
            if judged
            else "There are too few reports for alerts"
        )
    # The clearest alert of a place leads, and sums only repeat what their places say.
    found = [(s, p) for s, p in found if p in s.places or not any(one.alert for one in s.places)]
    (section, first), *others = sorted(found, key=lambda pair: pair[1].calm)
    said = sentences.alert(first, digest.called(section, first))
    rest = some([digest.called(*pair) for pair in others], 4)
    return (
        f"{said}; there {'is also an alert' if len(others) == 1 else 'are also alerts'} for {rest}"
        if others
        else said
    )


def _levels(digest: Digest) -> str:
    parts = [
        f"{_are(own)} at {name.replace('_', ' ')} intensity"
        for name in LEVELS[:1:-1]
        if (own := [one for one in digest.sections if one.lead and one.lead.intensity == name])
    ]
    for way in ("rising", "falling"):
        own = [one for one in digest.sections if one.direction == way]
        parts.append(f"{_are(own)} {way}" if own else f"none is {way}")
    return f"Of {len(digest.sections):,} {digest.subjects}, {'; '.join(parts)}"


def _outlooks(digest: Digest) -> str:
    up, down = (
        some([one.title for one in digest.sections if one.outlook == way], 4) or "none"
        for way in ("rising", "falling")
    )
    new = some([one.title for one in digest.sections if one.outlook == "early"], 4)
    early = new and f"; for {new}, it is too early to tell whether the rise will last"
    if up == down == "none":
        return f"None is forecast to rise or to fall clearly{early}"
    return f"A rise is forecast for {up}, and a fall for {down}{early}"


def _are(sections: Sequence[Section]) -> str:
    return f"{some([one.title for one in sections], 4)} {'is' if len(sections) == 1 else 'are'}"


def _changes(digest: Digest, changes: Changes | None) -> str:
    if changes is None:
        return "There is no earlier issue to compare with"
    only = digest.sections[0] if len(digest.sections) == 1 else None
    shown = {p.name: digest.called(s, p) for s in digest.sections for p in s.places or s.everything}
    listed: Any = changes

    def whom(found: list[Any]) -> str:
        """Those that are gone are no longer among the places."""
        names = [shown.get(one["name"]) or title_of(one) for one in found]
        return (
            joined(names)
            if len(names) <= 2
            else plural(len(names), "place")
            if only
            else f"{len(names):,} series"
        )

    own = {k: [one for one in v if one["name"] in shown] for k, v in listed.items() if k != "since"}
    own["stopped"] = [one for one in changes["stopped"] if "sum_of" not in one]
    steps = [
        (LEVELS.index(one["after"]) > LEVELS.index(one["before"]), one) for one in own["intensity"]
    ]
    clauses = {
        "an alert began for {}": own["new_alerts"],
        "an alert ended for {}": own["ended_alerts"],
        "the intensity rose for {}": [one for rose, one in steps if rose],
        "the intensity fell for {}": [one for rose, one in steps if not rose],
        "{} began to rise": [one for one in own["direction"] if one["after"] == "rising"],
        "{} began to fall": [one for one in own["direction"] if one["after"] == "falling"],
        "{} stopped reporting": own["stopped"],
        "{} reported again": own["returned"],
    }
    said = [text.format(whom(found)) for text, found in clauses.items() if found]
    if revised := own["revised"]:
        said.append(
            _revisions(only.typical if only else None, revised)
            or f"earlier figures were revised for {whom(revised)}"
        )
    return (
        f"Since the issue of {day(changes['since'])}, "
        f"{'; '.join(said) or 'nothing of note has changed'}"
    )


def _revisions(typical: Place | None, revised: list[Any]) -> str:
    net = sum(one["after"] - one["before"] for one in revised)
    if not (typical and typical.quantity.adds_up and net):
        return ""
    return (
        f"earlier figures were revised {'up' if net > 0 else 'down'} by {number(abs(net))} in all"
    )


def _record(digest: Digest) -> str:
    if (record := digest.edition.record) is None:
        return "This forecast stands by itself, so there are no earlier ones to judge it by"
    if not (points := (scores := record["scores"])["points"]):
        return "No earlier forecast can be checked yet"
    said = (
        f"Of {plural(points, 'earlier forecast')} that can be checked, "
        f"{percent(scores['coverage_95'])} held within their 95\u00a0% range"
    )
    if (ratio := scores["relative_wis"]) is not None:
        gap = f"{percent(abs(1 - ratio))} {'smaller' if ratio < 1 else 'larger'} than"
        said += (
            f", and their error was {'the same as' if abs(1 - ratio) < 0.005 else gap} that "
            "of assuming no change"
        )
    return said + ", but that is too few to judge by" * (points < _FEW_POINTS)

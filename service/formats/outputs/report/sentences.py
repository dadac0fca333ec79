"""What one section of a report says, in sentences. Those for the opening have no full stop."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from service.forecasting.editions import Changes
from service.formats.outputs.report.digest import Section
from service.formats.outputs.report.figures import (
    band,
    chance,
    day,
    initial,
    joined,
    level,
    number,
    plural,
    some,
)
from service.formats.outputs.report.place import Place
from service.formats.wording import outlook, title_of
from service.series import STOCK

_WHEN = {"day": "on", "week": "in the week to", "month": "in"}
_NOTABLE_REVISION, _LEAST_REVISION = 0.2, 10


def alert(place: Place, called: str) -> str:
    now, period, unit = place.reply["now"], place.own_period, place.unit
    final = now.get("completed", 0) > now["observed"]
    more = f" (about {number(now['completed'], unit)} in the end)" if final else ""
    amount = number(now["observed"], unit)
    amount = (
        f"{amount} new {place.quantity.target}"
        if place.quantity.adds_up
        else f"a level of {amount}"
    )
    few = place.quantity.adds_up and now["expected"] < 0.5
    ordinary = "next to none" if few else f"about {number(now['expected'], unit, whole=True)}"
    return (
        f"There is a {'new' if now.get('new') else 'continuing'} alert for {called}, with {amount}"
        f"{' so far' * final}{more} {_WHEN[period]} {day(now['date'], period)}, where {ordinary} "
        "would have been ordinary"
    )


def level_now(section: Section) -> str:
    places, lead = section.places, section.lead
    ways = Counter(place.now["direction"] for place in places if place.now)
    high = sum(place.intensity in ("high", "very_high") for place in places)
    parts = [f"{_are(high)} at high intensity or more"] if high else []
    parts += [f"{_are(ways[way])} {way}" for way in ("rising", "falling")]
    spread = f"of {plural(len(places), 'place')} that report, {joined(parts)}"
    if lead is None:
        return initial(spread)
    return f"{_reported(lead)}; {spread}" if ways else _reported(lead)


def outlook_of(section: Section) -> str:
    ahead = Counter(place.outlook for place in section.places)
    up, down = (f"{ahead[way]:,}" if ahead[way] else "none" for way in ("rising", "falling"))
    spread = f"a rise is forecast in {up} of the places, and a fall in {down}"
    if (lead := section.lead) is None:
        return initial(spread)
    reply, last, unit = lead.reply, lead.last, lead.unit
    way = (
        "has no clear direction"
        if lead.trend["direction"] == "unclear"
        else f"is {outlook(lead.trend)}"
    )
    if lead.outlook == "early":
        way = "cannot yet tell whether the rise will last"
    said = (
        f"The forecast {way}, and gives {'a running total of ' * (reply['kind'] == 'cumulative')}"
        f"{number(last['median'], unit)} {_WHEN[reply['period']]} "
        f"{day(last['date'], reply['period'])}, "
        f"with a {level(reply['level'])} range of {band(last, unit)}"
    )
    return f"{said}; {spread}" if ahead else said


def notes(section: Section) -> list[str]:
    """What else the forecast says."""
    places, lead = section.places or section.everything[:1], section.lead
    said = [_peak(lead)] if lead and "peak" in lead.reply else []
    rising = sorted(
        (p for p in section.places if p.trend["direction"] == "rising"), key=lambda p: p.calm[-3:]
    )
    said += (
        [f"A rise is most likely in {joined([one.title for one in rising[:5]])}."] if rising else []
    )
    if asked := [(one, one.reply["threshold"]) for one in places if "threshold" in one.reply]:
        values = {number(limit["value"], one.unit) for one, limit in asked}
        noun = "capacity" if places[0].reply["target"] == STOCK else "threshold"
        limit = f"the {noun} of {values.pop()}" if len(values) == 1 else f"its {noun}"
        verb, by = "reach" if noun == "capacity" else "pass", day(asked[0][1]["date"])
        whom = _named([one for one in places if one.passing]) or "No place is"
        said.append(f"{whom} more likely than not to {verb} {limit} by {by}.")
    if section.widely_unusual:
        said.append(
            "Levels are forecast to be above the usual range for the time of year in "
            f"{sum(one.unusual for one in places):,} of {len(places):,} places."
        )
    elif whom := _named([one for one in places if one.unusual]):
        said.append(f"{whom} more likely than not to exceed the usual range for the time of year.")
    return said


def changed(section: Section, changes: Changes | None) -> Iterator[tuple[str, str]]:
    """Each kind of change, and the places that it concerns."""
    listed: Any = changes or {}
    own = {one.name: one for one in [*filter(None, [section.lead]), *section.sums, *section.places]}
    moves = {
        "New alerts": ("new_alerts", None),
        "Ended alerts": ("ended_alerts", None),
        "Now rising": ("direction", "rising"),
        "Now falling": ("direction", "falling"),
        "Reporting again": ("returned", None),
    }
    for title, (kind, after) in moves.items():
        names = (one["name"] for one in listed.get(kind, ()) if one.get("after") == after)
        if found := [own[name].title for name in names if name in own]:
            yield title, some(found, 12)
    levels = [one for one in listed.get("intensity", ()) if one["name"] in own]
    steps = [
        f"{own[o['name']].title} ({o['before']} to {o['after']})".replace("very_", "very ")
        for o in levels
    ]
    if steps:
        yield "Intensity", some(steps, 12)
    revised = [(own[o["name"]], o) for o in listed.get("revised", ()) if o["name"] in own]
    notable = [
        f"{place.title} ({number(one['before'], place.unit)} to {number(one['after'], place.unit)})"
        for place, one in sorted(
            revised, key=lambda pair: -abs(pair[1]["after"] - pair[1]["before"])
        )
        if abs(one["after"] - one["before"])
        > max(_NOTABLE_REVISION * one["before"], _LEAST_REVISION * (place.unit == "count"))
    ]
    if notable:
        yield "Much revised", some(notable, 6)


def no_longer_sent(changes: Changes | None, names: set[str]) -> str:
    gone = [
        title_of(one) for one in (changes["stopped"] if changes else ()) if one["name"] not in names
    ]
    return f"No longer in the table: {some(gone, 12)}." if gone else ""


def _reported(place: Place) -> str:
    value = "an estimated " * place.latest_completed + number(place.latest, place.unit)
    period, adds_up = place.own_period, place.quantity.adds_up
    amount = f"had {value} new {place.quantity.target}" if adds_up else f"stood at {value}"
    when = f"{_WHEN[period]} {day(place.data_end, period)}"
    if period == "day" and place.reply["target"] != STOCK:
        each = " a day" * (adds_up and place.reply["period"] == "day")
        amount, when = amount + each, f"in the 7 days to {day(place.data_end)}"
    lacks = ", which lacks some places," * place.is_warned("total_incomplete")
    who = place.title if place.subject == place.title else place.subject.capitalize()
    said = f"{who}{lacks} {amount} {when}"
    if place.unreported or not place.now:
        return f"{said}, and has not reported since" if place.unreported else said
    name = (place.intensity or "").replace("_", " ")
    at = (
        ", at the season's baseline"
        if name == "baseline"
        else f", at {name} intensity" * bool(name)
    )
    return f"{said} and is {place.now['direction']}{at}"


def _peak(place: Place) -> str:
    found, period = place.reply["peak"], place.reply["period"]
    height, when = found["height"], found["date"]
    dates = f"{day(when['lower'], period)} to {day(when['upper'], period)}"
    return (
        f"The season's peak is put at {number(height['median'], place.unit)}"
        + (f" ({band(height, place.unit)})" if height["lower"] < height["upper"] else "")
        + f" {_WHEN[period]} {day(when['median'], period)}"
        + (f" ({dates})" if when["lower"] < when["upper"] else "")
        + f". The chance that it has passed is {chance(found['probability_passed'])}."
    )


def _are(count: int) -> str:
    return f"{count:,} {'is' if count == 1 else 'are'}" if count else "none is"


def _named(places: list[Place]) -> str:
    titles = some([place.title for place in places], 5)
    return titles and f"{titles} {'is' if len(places) == 1 else 'are'}"

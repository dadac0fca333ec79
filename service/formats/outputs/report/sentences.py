"""What a batch of forecasts says, in sentences."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from service.forecasting.scores import Record
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.report.figures import band, chance, day, level, number, percent, plural
from service.formats.outputs.report.place import RANKING, Place
from service.formats.wording import outlook
from service.models.registry import MODELS
from service.series import STOCK
from service.series.sums.families import EVERYTHING, TOTAL
from service.surveillance.intensity import LEVELS
from service.surveillance.now import Now

_FEW_POINTS = 30
_NAMED_ALERTS = 3
_WHEN = {"day": "on", "week": "in the week to", "month": "in"}


def title(digest: Digest) -> str:
    targets = dict.fromkeys(place.reply["target"] for place in digest.places)
    return f"Forecast of {_joined(sorted(targets))}"


def subject(place: Place) -> str:
    return "The total" if place.sum_of and place.title in (TOTAL, EVERYTHING) else place.title


def quantity(place: Place) -> str:
    reply = place.reply
    if place.unit != "count":
        return f"{reply['target'].capitalize()} as a {place.unit}, by {reply['period']}"
    if reply["target"] == STOCK:
        return f"Occupancy at the end of each {reply['period']}"
    if reply["kind"] == "cumulative":
        return f"Running total of {reply['target']}"
    return f"New {reply['target']} per {reply['period']}"


def summary(digest: Digest) -> list[str]:
    places, said = digest.places, [*_alerts(digest), _intensity(digest)]
    if lead := digest.total or (places[0] if len(places) == 1 else None):
        said += [f"{_reported(lead)} {_forecast(lead)}", peak(lead)]
    if digest.total:  # What it lacks or leaves out must stand beside its figure.
        warnings = digest.total.reply["warnings"]
        said += [one["message"] for one in warnings if one["code"] in digest.total.doubts]
    if len(places) > 1:
        said.append(_directions(places, digest.counted))
    asked = [(place, place.reply["threshold"]) for place in places if "threshold" in place.reply]
    values = {number(one["value"], place.unit) for place, one in asked}
    limit = f"the threshold of {values.pop()}" if len(values) == 1 else "the threshold set for each"
    if passing := [place for place in places if place.passing]:
        by = day(passing[0].reply["threshold"]["date"])
        said.append(f"{_are(passing)} more likely than not to pass {limit} by {by}.")
    elif asked:
        said.append(f"No place is more likely than not to pass {limit}.")
    unusual = [place for place in places if place.unusual]
    if digest.widely_unusual:
        said.append(
            "Levels are forecast to be above the usual range for the time of year across the "
            f"table, in {len(unusual):,} of {digest.counted}."
        )
    elif unusual:
        said.append(
            f"{_are(unusual)} more likely than not to exceed the usual range for the time of year."
        )
    return [sentence for sentence in (*said, _doubts(digest)) if sentence]


def peak(place: Place) -> str:
    if (found := place.reply.get("peak")) is None:
        return ""
    period, height, when = place.reply["period"], found["height"], found["date"]
    dates = f"{day(when['lower'], period)} to {day(when['upper'], period)}"
    return (
        f"The season's peak is put at {number(height['median'], place.unit)}"
        + (f" ({band(height, place.unit)})" if height["lower"] < height["upper"] else "")
        + f" {_WHEN[period]} {day(when['median'], period)}"
        + (f" ({dates})" if when["lower"] < when["upper"] else "")
        + f". The chance that it has passed is {chance(found['probability_passed'])}."
    )


def track_record(record: Record | None) -> list[str]:
    if record is None:
        return [
            "This forecast was made by itself, so it has no track record. To build one, send the "
            "same table to a monitor every week. The monitor keeps each forecast, scores it when "
            "the real figures arrive, and shows the result here. A backtest gives an estimate now."
        ]
    scores = record["scores"]
    if not scores["points"]:
        return ["No forecast can be scored yet. Scores begin when a forecast date is reported."]
    said = [
        f"So far, {plural(scores['points'], 'forecast')} of one place and date can be compared "
        f"with what was reported. The 95\u00a0% range held {percent(scores['coverage_95'])} of the "
        f"reports, and the 50\u00a0% range held {percent(scores['coverage_50'])}."
    ]
    if (ratio := scores["relative_wis"]) is not None:
        gap = f"{percent(abs(1 - ratio))} {'smaller' if ratio < 1 else 'larger'} than"
        said.append(
            f"The error was {'the same as' if abs(1 - ratio) < 0.005 else gap} that of assuming "
            "no change."
        )
    if scores["points"] < _FEW_POINTS:
        said.append("That is too few to judge by.")
    return [" ".join(said)]


def caveats(digest: Digest, *, grave: bool) -> list[tuple[str, str]]:
    """Whom each kind of warning concerns, and what it says of the first of them."""
    by_code: dict[str, list[tuple[Place, str]]] = defaultdict(list)
    for place in digest.everything:
        for warning in place.reply["warnings"]:
            if (warning.get("severity") != "info") == grave:
                by_code[warning["code"]].append((place, warning["message"]))
    found = []
    for alike in by_code.values():
        places = list({id(place): place for place, _ in alike}.values())
        first, messages = places[0], dict.fromkeys(message for _, message in alike)
        own = " ".join(dict.fromkeys(text for place, text in alike if place is first))
        everywhere = 1 < len(digest.places) == sum(not one.sum_of for one in places)
        lead = f"For example, {first.title}: " if len(messages) > 1 and len(places) > 1 else ""
        found.append(("All places" if everywhere else names(places, 8), lead + own))
    return found


def method(digest: Digest) -> list[tuple[str, str]]:
    places = digest.everything
    models = dict.fromkeys(place.reply["model"] for place in places)
    share = level(places[0].reply["level"])
    parts = {
        "Model": " ".join(
            f"The model is `{name}` ({MODELS[name].title}). Source: {MODELS[name].source}."
            for name in models
        ),
        "Ranges": "Each forecast is read off 1,000 simulated futures. The central figure is their "
        f"median, and {share} of them lie within the range. A forecast assumes that reporting and "
        "behaviour go on as they have, so plan for the range and not for the central figure.",
        "Alerts": any(place.now for place in places)
        and "An alert says that the latest report is higher than the place's own past and season "
        "lead one to expect. It stays on while the excess lasts. About one ordinary period in a "
        "hundred alerts too, so an alert is a reason to look, and no proof of an outbreak.",
        "Intensity": any(place.intensity for place in places)
        and "The levels come from each place's earlier seasons, by the moving epidemic method. "
        "Low begins where a season's epidemic does. Medium, high and very high begin where 40, "
        "90 and 97.5\u00a0% of earlier seasons' highest periods lie below.",
        "Trend": "The chance of a rise is the share of futures in which the second week ahead (for "
        "monthly data, the next month) exceeds the latest one. A place is forecast to rise or "
        "to fall when at least 70\u00a0% of them agree.",
        "Ranking": len(digest.places) > 1 and RANKING,
        "Total": (digest.total or digest.sums)
        and "A total adds up its places within each simulated future, so its range is not the "
        "sum of their ranges.",
        "Usual range": any(place.above_usual is not None for place in places)
        and "It comes from the same time of year in at least three earlier years, by Farrington's "
        "method, in which past outbreaks count for little. In real tables about one period in "
        "ten lies above it, mostly in runs: a severe season is above it nearly everywhere.",
        "Late reports": any(place.latest_completed for place in places)
        and "The latest counts are not final. They were completed with an estimate of what is "
        "still to be reported, and the ranges allow for that estimate being wrong.",
        "Error": digest.record
        and "The error is the weighted interval score, which counts both how far off a forecast "
        "was and how wide its ranges were. It is compared with a forecast of no change.",
    }
    return [(name, text) for name, text in parts.items() if isinstance(text, str)]


def names(places: Sequence[Place], most: int = 5) -> str:
    titles = [place.title for place in places[: most + 1]]
    if len(places) > most + 1:
        titles[most] = f"{len(places) - most:,} others"
    return _joined(titles)


def _alerts(digest: Digest) -> list[str]:
    """Places come before sums, since they say where to look."""
    found = [one for one in digest.places if one.alert]
    found += [one for one in digest.everything if one.alert and one.sum_of > 1 and one not in found]
    said = [_alert(place, place.now) for place in found[:_NAMED_ALERTS] if place.now]
    if others := found[_NAMED_ALERTS:]:
        said.append(f"There is also an alert in {names(others, 8)}.")
    judged = any(place.now and "p_value" in place.now for place in digest.places)
    return said or ["The latest reports raise no alert."] * judged


def _alert(place: Place, now: Now) -> str:
    period = place.own_period
    final = now.get("completed", 0) > now["observed"]
    more = (
        f", and about {number(now['completed'], place.unit)} are expected in the end"
        if final
        else ""
    )
    amount = _amount(place, now["observed"]) + " so far" * final
    return (
        f"{'New' if now.get('new') else 'Continuing'} alert: {subject(place)} {amount} "
        f"{_WHEN[period]} {day(now['date'], period)}{more}. About "
        f"{number(now['expected'], place.unit)} would have been ordinary."
    )


def _intensity(digest: Digest) -> str:
    levels = {
        name.replace("_", " "): own
        for name in LEVELS[:0:-1]
        if (own := [place for place in digest.places if place.intensity == name])
    }
    if len(digest.places) == 1 or not levels:
        return ""
    parts = [
        f"{name} in {names(own) if len(own) <= _NAMED_ALERTS else f'{len(own):,}'}"
        for name, own in levels.items()
    ]
    return f"Of {digest.counted}, the intensity is {'; '.join(parts)}."


def _amount(place: Place, value: float, about: str = "") -> str:
    shown, target = number(value, place.unit), place.reply["target"]
    events = place.unit == "count" and target != STOCK
    return f"had {about}{shown} new {target}" if events else f"stood at {about}{shown}"


def _reported(place: Place) -> str:
    latest = _amount(place, place.trend["latest"], "an estimated " * place.latest_completed)
    span = place.latest_span
    if place.unreported or not place.now:
        return f"{subject(place)} {latest} in the {span} to {day(place.data_end)}."
    name = (place.intensity or "").replace("_", " ")
    at = " It is at the season's baseline." if name == "baseline" else f" The intensity is {name}."
    said = f"{subject(place)} {latest} in the latest {span}, and is {place.now['direction']}."
    return said + at * bool(name)


def _forecast(place: Place) -> str:
    reply, last, unit = place.reply, place.last, place.unit
    then = "the next month" if place.latest_span == "month" else "the second week ahead"
    way = (
        "has no clear direction"
        if place.trend["direction"] == "unclear"
        else f"is for it {outlook(place.trend)}"
    )
    when = f"{_WHEN[reply['period']]} {day(last['date'], reply['period'])}"
    running = "a running total of " * (reply["kind"] == "cumulative")
    return (
        f"The forecast {way}: the chance that {then} exceeds the latest is "
        f"{chance(place.trend['probability_higher'])}. It gives {running}"
        f"{number(last['median'], unit)} {when}, with a {level(reply['level'])} range of "
        f"{band(last, unit)}."
    )


def _directions(places: Sequence[Place], counted: str) -> str:
    now = Counter(place.now["direction"] for place in places if place.now)
    ahead = Counter(place.trend["direction"] for place in places)
    parts = [f"{n:,} {'is' if n == 1 else 'are'} {way}" for way, n in now.most_common()]
    said = f"Of {counted}, {_joined(parts)} by their latest reports. " * bool(parts)
    up, down = (f"{ahead[way]:,}" if ahead[way] else "none" for way in ("rising", "falling"))
    said += f"The forecast is for {up} to rise and {down} to fall."
    surest = sorted(places, key=lambda place: place.calm[-3:])[: min(ahead["rising"], 5)]
    return f"{said} A rise is most likely in {names(surest)}." if surest else said


def _doubts(digest: Digest) -> str:
    found = {
        f"The data of {names(digest.doubted, 3)} should be checked.": digest.doubted,
        "There is a doubt about the table as a whole.": digest.common_doubts,
    }
    said = [sentence for sentence, doubts in found.items() if doubts]
    if digest.failures:
        said.append(f"{len(digest.failures):,} series could not be forecast.")
    return " ".join([*said, "See the caveats."]) if said else ""


def _are(places: Sequence[Place]) -> str:
    return f"{names(places)} {'is' if len(places) == 1 else 'are'}"


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))

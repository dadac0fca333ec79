"""What a report says of how its figures were made. It explains only what it shows."""

from service.formats.outputs.report.digest import Digest
from service.formats.outputs.report.figures import level, some
from service.formats.outputs.report.place import RANKING
from service.models.registry import MODELS


def method(digest: Digest) -> list[tuple[str, str]]:
    places = digest.everything
    models = [MODELS[name] for name in dict.fromkeys(place.reply["model"] for place in places)]
    uses = (use for place in places for use in place.reply.get("indicators", ()) if use["weight"])
    signals = some([*{use["name"].replace("_", " "): None for use in uses}], 6)
    parts = {
        "Model": " ".join(f"{model.title} ({model.source})." for model in models)
        + f" It also drew on these signals, as far as they have helped before: {signals}."
        * bool(signals),
        "Ranges": "Each forecast is read off 1,000 simulated futures. The central figure is their "
        f"median, and {level(places[0].reply['level'])} of them lie within the range. A forecast "
        "assumes that reporting and behaviour go on as they have, so plan for the range and not "
        "for the central figure.",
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
        "to fall when at least 70\u00a0% of them agree. In the first period of an alert no fall "
        "is forecast, since an outbreak can far outrun what its past suggests.",
        "Ranking": any(section.places for section in digest.sections) and RANKING,
        "Total": any(place.sum_of for place in places)
        and "A total adds up its places within each simulated future, so its range is not the "
        "sum of their ranges.",
        "Usual range": any(place.above_usual is not None for place in places)
        and "It comes from the same time of year in at least three earlier years, by Farrington's "
        "method, in which past outbreaks count for little. In real tables about one period in "
        "ten lies above it, mostly in runs: a severe season is above it nearly everywhere.",
        "Late reports": any(place.latest_completed for place in places)
        and "The latest counts are not final. Those marked ≈ were completed with an estimate of "
        "what is still to be reported, and the ranges allow for that estimate being wrong.",
        "Error": bool(digest.edition.record and digest.edition.record["scores"]["points"])
        and "The error is the weighted interval score, which counts both how far off a forecast "
        "was and how wide its ranges were. It is compared with a forecast of no change.",
    }
    return [(name, text) for name, text in parts.items() if isinstance(text, str)]

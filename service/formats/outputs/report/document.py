"""The report as one HTML file that needs nothing else: no script, font or picture."""

from collections import Counter
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from service.formats.outputs.report import chart, figures, sentences
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.report.place import RANKING, Place
from service.formats.wording import outlook

CHARTED = 60
"""So many places have a chart and a row near the top. The others are listed at the end."""


def write(digest: Digest) -> bytes:
    places = digest.places
    # The table's headings describe most places, and a row that differs says so.
    headings = Counter(map(_heading, places)).most_common(1)[0][0]
    return (
        _template()
        .render(
            digest=digest,
            typical=next(place for place in places if _heading(place) == headings),
            charted=CHARTED,
            ranking=RANKING,
            has={
                "now": any(place.now for place in places),
                "alert": any(place.alert for place in digest.everything),
                "levels": any("intensity_thresholds" in place.reply for place in places),
                "widely_unusual": digest.widely_unusual,
                "usual": any(place.above_usual is not None for place in places),
                "threshold": any(place.above_threshold is not None for place in places),
                "rate": any("per_100k" in place.last for place in places),
                "peak": any("peak" in place.reply for place in places),
                "late": any(place.latest_completed for place in digest.everything),
            },
        )
        .encode()
    )


def _heading(place: Place) -> tuple[str, str, str]:
    return sentences.quantity(place), place.data_end, place.last["date"]


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "band", "percent", "level", "chance", "day", "plural"):
        environment.filters[name] = getattr(figures, name)
    environment.globals.update(say=sentences, draw=chart.draw, outlook=outlook)
    return environment.get_template("report.html")

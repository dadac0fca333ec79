"""The report as one HTML file that needs nothing else: no script, font or picture."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from service.formats import maps
from service.formats.outputs.report import atlas, caveats, chart, figures, sentences
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.report.method import method
from service.formats.outputs.report.opening import five
from service.formats.outputs.report.place import Place
from service.formats.wording import outlook

CHARTED = 60
"""So many places have a chart and a row near the top. The others are listed at the end."""
_LEAST_CHARTS, _LEAST_ROWS = 3, 20


def write(digest: Digest) -> bytes:
    doubts, shapes, several = caveats.of(digest), digest.edition.shapes, len(digest.sections) > 1
    names = {one.name for one in digest.everything} | {one.name for one in digest.failures}
    return (
        _template()
        .render(
            digest=digest,
            several=several,
            opening=five(digest),
            caveats=doubts,
            doubted=frozenset().union(*(one.singled_out for one in doubts)),
            method=method(digest),
            outlines=shapes and maps.drawn(shapes, digest.everything),
            gone=sentences.no_longer_sent(digest.edition.changes, names),
            charted=max(CHARTED // len(digest.sections) // 3 * 3, _LEAST_CHARTS)
            if several
            else CHARTED,
            listed=_LEAST_ROWS if several else CHARTED,
        )
        .encode()
    )


def _has(places: Sequence[Place]) -> dict[str, bool]:
    """Which columns and keys apply."""
    return {
        "now": any(place.now for place in places),
        "alert": any(place.alert for place in places),
        "levels": any("intensity" in place.last for place in places),
        "seasons": any(place.course and place.course.seasons.size for place in places),
        "usual": any(place.above_usual is not None for place in places),
        "threshold": any(place.above_threshold is not None for place in places),
        "rate": any("per_100k" in place.last for place in places),
        "peak": any("peak" in place.reply for place in places),
        "late": any(place.latest_completed for place in places),
    }


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in (
        "number",
        "band",
        "percent",
        "level",
        "chance",
        "day",
        "plural",
        "some",
        "initial",
    ):
        environment.filters[name] = getattr(figures, name)
    environment.globals.update(
        say=sentences, draw=chart.draw, outlook=outlook, having=_has, sheet_of=atlas.of
    )
    return environment.get_template("report.html")

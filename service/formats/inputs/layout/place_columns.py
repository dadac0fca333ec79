"""Tables with one column of counts for each place."""

import re

from service.formats.inputs import vocabulary
from service.formats.inputs.layout import measures
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.profile.courses import Courses
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import count_of, is_derived, is_value, kind_of, words
from service.formats.wording import listed

PLACE, VALUE = "column title", "column values"
_CODE = re.compile(r"[A-Z]{2}")


def find(table: Table, free: list[str], courses: Courses, found: list[Measure]) -> list[str]:
    """The columns of numbers, if there are several and nothing shows that they differ in kind."""
    numeric = [title for title in free if column_of(table, title).nature == "numbers"]
    # Among state codes, MA is no moving average and ID no identifier.
    codes = set(filter(_CODE.fullmatch, numeric))
    sure = codes if len(codes) > 2 else set()
    titles = [
        t for t in numeric if t in sure or (t in courses.values and _may_be_place(t, courses))
    ]
    places = [t for t in titles if not (vocabulary.is_total(t) and is_value(t))]
    if len(places) < 2 or any(count_of(t) or kind_of(t) or is_value(t) for t in set(places) - sure):
        return []
    related = {*courses.relations.total_of, *courses.relations.made_from}.intersection(places)
    moves = {courses.behaviour(title) for title in places[:100] if title in courses.values}
    if len(related) > 0.1 * len(places) or {"climbs", "swings"} <= moves:
        return []
    blank = [t for t in free if column_of(table, t).nature == "empty" and table.sample(t)]
    ignored = [title for title in numeric if title not in titles]
    table.warn(
        "columns_as_places",
        f"No column is titled as a count, so each of {listed(places)} was read as a place"
        f"{f' (but not {listed(ignored)})' if ignored else ''}. If one of them holds the counts, "
        "name it with `cases_column`.",
        rivals=measures.options(found, found[0], []) if found and len(places) <= 12 else [],
    )
    return [title for title in free if title in {*titles, *blank}]


def _may_be_place(title: str, courses: Courses) -> bool:
    """`Long` is a longitude, but `Long Island` a place. A place may have had no case."""
    derived = is_derived(title) and (len(words(title)) == 1 or not title.istitle())
    role = courses.role(title)
    idle = role == "counter" or (role == "steady" and courses.values[title].max() > 100)
    return not (derived or idle or title in courses.relations.divides or measures.is_stock(title))

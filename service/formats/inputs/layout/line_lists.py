"""Whether a table has one row for each case."""

from service.formats.inputs import vocabulary
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.profile.keys import Key
from service.formats.inputs.settings import Option, doubt
from service.formats.inputs.table import Table
from service.formats.inputs.vocabulary import count_of, is_derived, is_value, kind_of, words
from service.formats.wording import listed, pasted

_MANY_ROWS = 20
_SPARSE = 0.1
"""The share of all series and dates that have a row."""


def is_line_list(table: Table, found: list[Measure], key: Key, *, shares_dates: bool) -> bool:
    """`shares_dates` says that some rows have the same date and place."""
    # The code of a place identifies no case.
    titles = [t for t in table.titles if not words(t) & vocabulary.PLACE]
    identifiers = list(filter(vocabulary.is_identifier, titles))
    if len(table) >= _MANY_ROWS:
        columns = {title: column_of(table, title) for title in titles}
        identifiers += [t for t, c in columns.items() if c.personal and c.nature == "text"]
    numeric = [one.title for one in found if one.weight > 0]
    # Beside an identifier, a column of ones and zeros marks who died and is no count.
    marks = [t for t in numeric if identifiers and count_of(t) != "cases" and not kind_of(t)]
    numeric = [t for t in numeric if t not in marks or is_value(t) or not column_of(table, t).flag]
    counted = [title for title in numeric if is_value(title) or count_of(title)]
    # Where most cells of the grid are empty, a mostly blank column describes a few cases.
    if counted := [
        t for t in counted if key.density >= _SPARSE or column_of(table, t).filled > 0.3
    ]:
        return shares_dates and all(table.labels(title) == ["1"] for title in counted)
    if any(map(table.find, ("cases", "value", "count"))):
        return False
    if any(words(title) & vocabulary.PERSON for title in identifiers):
        return True
    personal = any(words(title) & (vocabulary.STRATUM | {"onset"}) for title in table.titles)
    if not numeric:
        return shares_dates or bool(identifiers and personal)
    # Counts fill a grid of series and dates, where cases crowd some cells and leave most empty.
    scattered = key.unique < 0.9 or bool(identifiers and shares_dates and key.density < 0.5)
    scattered |= personal and key.density < _SPARSE
    if not scattered or not (identifiers or personal or len(table) >= _MANY_ROWS):
        return False
    if not (unknown := [title for title in numeric if not is_derived(title)]):
        return not any(map(vocabulary.scale_of, numeric))
    detail = f"Each row may be one case, or {listed(unknown)} may hold counts. Set "
    detail += f"{pasted('line_list', 'true')}, or name the counts with `cases_column`."
    # Read as counts, a column of patients' names would become places, and show in the preview.
    named = table.find("name") or any(column_of(table, t).nature == "text" for t in identifiers)
    others = [Option({"cases_column": title}, 0.5) for title in unknown if not named]
    answers = [Option({"line_list": True}), *others]
    raise doubt("ambiguous_line_list", detail, "line_list", ["true", "false"], answers)

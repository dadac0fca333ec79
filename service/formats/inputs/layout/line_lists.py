"""Whether a table has one row for each case."""

import numpy as np

from service.arrays import Ints
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.count_columns import is_identifier, is_value
from service.formats.inputs.layout.places import Level
from service.formats.inputs.settings import ReadError
from service.formats.inputs.table import Table, group
from service.formats.inputs.vocabulary import count_of, is_derived, kind_of, scale_of, words
from service.formats.wording import listed, pasted


def is_line_list(
    table: Table, days: Ints, level: Level, numeric: list[str], *, reports: bool
) -> bool:
    def shares_dates() -> bool:
        return len(group([days, *map(table.column, level)], len(table))[1]) < len(table)

    # The code of a place identifies no case.
    identifiers = [t for t in table.titles if is_identifier(t) and not words(t) & vocabulary.PLACE]
    # Beside an identifier, a column of ones and zeros marks who died and is no count.
    marks = [t for t in numeric if identifiers and count_of(t) != "cases" and not kind_of(t)]
    flags = [t for t in marks if not is_value(t) and set(table.labels(t)) <= {"", "0", "1"}]
    if counted := [t for t in numeric if t not in flags and (is_value(t) or count_of(t))]:
        return all(table.labels(title) == ["1"] for title in counted) and shares_dates()
    unknown = [title for title in numeric if title not in flags and not is_derived(title)]
    if any(map(table.find, ("cases", "value", "count"))):
        return False
    if any(words(title) & vocabulary.PERSON for title in identifiers):
        return True
    personal = any(words(title) & (vocabulary.STRATUM | {"onset"}) for title in table.titles)
    # Beside dates of report, numbers that never repeat may be those of the cases.
    serial = reports and any(20 <= table.combinations(title) == len(table) for title in unknown)
    if not identifiers and not serial:
        if any(map(scale_of, numeric)):
            return False
        return not unknown and (personal or not numeric) and shares_dates()
    if unknown and shares_dates():
        raise ReadError(
            "ambiguous_line_list",
            f"Each row may be one case, or {listed(unknown)} may hold counts. Set "
            f"{pasted('line_list', 'true')}, or name the counts, as in "
            f"{pasted('cases_column', unknown[0])}.",
            "line_list",
            ["true", "false"],
        )
    return not unknown and (personal or len(np.unique(days)) < len(table))

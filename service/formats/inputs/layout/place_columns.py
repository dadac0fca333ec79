"""Tables with one column of counts for each place."""

import re

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.layout import reshaping
from service.formats.inputs.layout.count_columns import describes_row, is_value
from service.formats.inputs.layout.dating import Dating
from service.formats.inputs.table import Table
from service.formats.inputs.values.numbers import is_missing, is_numeric
from service.formats.inputs.vocabulary import count_of, is_derived, kind_of, words
from service.formats.wording import listed

PLACE, VALUE = "column title", "column values"
_CODE = re.compile(r"[A-Z]{2}")


def find(table: Table, free: list[str]) -> list[str]:
    """The columns of numbers, if there are several and their titles say nothing of counts."""
    samples = {title: table.sample(title) for title in free}
    numeric = [title for title, sample in samples.items() if is_numeric(sample)]
    # Among state codes, MA is no moving average and ID no identifier.
    codes = set(filter(_CODE.fullmatch, numeric))
    sure = codes if len(codes) > 2 else set()
    titles = [t for t in numeric if t in sure or not (describes_row(t) or _is_other_measure(t))]
    places = [t for t in titles if not (vocabulary.is_total(t) and is_value(t))]
    if len(places) < 2 or any(count_of(t) or kind_of(t) or is_value(t) for t in set(places) - sure):
        return []
    blank = [t for t, sample in samples.items() if sample and all(map(is_missing, sample))]
    chosen = {*titles, *blank}
    ignored = [title for title in numeric if title not in chosen]
    table.warn(
        "columns_as_places",
        f"No column is titled as a count, so each of {listed(places)} was read as a place"
        f"{f' (but not {listed(ignored)})' if ignored else ''}. If one of them holds the counts, "
        "name it with `cases_column`.",
    )
    return [title for title in free if title in chosen]


def stack(table: Table, dating: Dating, titles: list[str]) -> tuple[Table, Dating]:
    """The same table with those columns one below the other, as `PLACE` and `VALUE`."""
    stacked = reshaping.stack(table, {title: title for title in titles}, PLACE, VALUE)
    return stacked, dating.take(np.tile(np.arange(len(table)), len(titles)))


def _is_other_measure(title: str) -> bool:
    """`Long` is a longitude, but `Long Island` a place."""
    return is_derived(title) and (len(words(title)) == 1 or not title.istitle())

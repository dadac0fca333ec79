"""A plan's rows with their values and places, and the strands that are read each by itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs.layout.places import Places
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.vocabulary import kind_of

_FEW_LABELS = 12


@dataclass(frozen=True)
class Rows:
    plan: Plan
    places: Places
    values: list[Floats]
    """For each measure, rows × dates across, or rows × 1."""

    def take(self, rows: Ints | Mask) -> "Rows":
        if rows.dtype == bool and rows.all():
            return self
        return Rows(self.plan.take(rows), self.places.take(rows), [v[rows] for v in self.values])


def strands(plan: Plan, places: Places) -> Iterator[Rows]:
    """Measures differ in unit and kind, and so do rows that a label calls new or cumulative."""
    table = plan.table
    few = [title for title in plan.splits if column_of(table, title).size <= _FEW_LABELS]
    marks = [t for t in few if {*map(kind_of, table.labels(t))} >= {"incident", "cumulative"}][:1]
    for measures in [(one,) for one in plan.measures] if plan.apart else [plan.measures]:
        meant = plan.rows_of(measures[0]) if plan.apart else np.ones(len(table), dtype=bool)
        for code in np.unique(table.column(marks[0])[meant]) if marks else [None]:
            kind = None if code is None else kind_of(table.texts[code])
            own = replace(plan, measures=tuple(replace(m, kind=kind or m.kind) for m in measures))
            if plan.apart or marks:  # Its warnings are its own.
                own = replace(own, table=replace(table, notices=list(table.notices)))
            rows = meant if code is None else meant & (table.column(marks[0]) == code)
            yield Rows(own, places, []).take(rows)

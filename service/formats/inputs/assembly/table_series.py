"""From a table to its series, strand by strand."""

from dataclasses import replace

import numpy as np

from service.formats.inputs import limits
from service.formats.inputs.assembly import counts, line_counts
from service.formats.inputs.assembly.building import Found, build
from service.formats.inputs.assembly.rows import strands
from service.formats.inputs.layout import places, tags
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.layout.roles import make_plan
from service.formats.inputs.result import Gist, Reading
from service.formats.inputs.settings import Asked, ReadError
from service.formats.inputs.table import Table
from service.notices import distinct
from service.series import Series
from service.series.failures import Failure


def read_table(table: Table, asked: Asked) -> Reading:
    table = replace(table, notices=list(table.notices), rivals=[])
    try:
        plan = make_plan(table, asked)
        of_cases = plan.shape == "line_list"
        every, failures = (
            ([line_counts.count_rows(plan, asked)], []) if of_cases else _strands(plan, asked)
        )
        size = sum(len(found.subjects.names) for found in every)
        limits.check_series(size)
        series: list[Series | Failure] = [one for f in every for one in build(f, trial=asked.trial)]
        gist = Gist(
            count=next(iter(every[0].tallies)),
            measures=tuple(one.title for one in plan.measures[: None if plan.apart else 1]),
            places=len({place for found in every for place in found.subjects.places}),
            series=size,
            cells=table.cells.size,
            rivals=tuple(table.rivals),
        )
        layout = plan.layout(table.titles, every[0].tallies)
        return Reading([*series, *failures], distinct(table.notices), layout, gist=gist).usable()
    except ReadError as error:
        error.extensions["columns"], error.cells = table.titles, table.cells.size
        raise


def _strands(plan: Plan, asked: Asked) -> tuple[list[Found], list[Failure]]:
    """A measure that cannot be read does not sink the others."""
    days = np.zeros(len(plan.table), dtype=np.int64) if plan.dating.wide else plan.dating.days[:, 0]
    own = places.group_rows(plan.table, plan.levels[0], days)
    if asked.location and plan.levels[0]:
        places.select(plan.table, plan.levels, own, asked.location)
    every, failures = [], []
    for rows in strands(plan, own):
        title = rows.plan.measures[0].title
        try:
            found = counts.of_rows(rows, asked)
        except ReadError as error:
            failures.append(Failure(title, error, {tags.MEASURE: title}))
            continue
        if found:
            every.append(
                replace(found, subjects=found.subjects.of_measure(title)) if plan.apart else found
            )
    if not every:
        raise failures[0].error if failures else ReadError("no_reports", "No row holds a count.")
    return every, failures

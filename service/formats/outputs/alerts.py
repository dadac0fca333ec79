"""Alerts as a table."""

import math
from collections.abc import Sequence

from service.formats.outputs.tables import Row, failure_cells, tag_cells
from service.series.failures import Failure
from service.surveillance.batch import Judged


def of(one: Judged | Failure, tags: Sequence[str]) -> list[Row]:
    if isinstance(one, Failure):
        return [failure_cells(one.to_dict(), tags)]
    return [
        {
            "name": one.name,
            **tag_cells(one.tags, tags),
            "date": point["date"],
            "observed": point["observed"],
            "expected": point["expected"],
            "limit": point["limit"],
            "p_value": point["p_value"],
            "alert": point["alert"],
            "new": point.get("new", False),
            "above_usual": point.get("above_usual"),
            "completed": point.get("completed", math.nan),
            "stale": one.stale,
            "target": one.counts.count,
            "period": one.counts.period,
            "label": one.series.label or "",
            "warnings": " ".join(dict.fromkeys(warning["code"] for warning in one.warnings)),
            "error": "",
            "sum_of": one.sum_of or math.nan,
        }
        for point in one.points
    ]

"""Nowcasts as tables: their summary, or their sample paths."""

import math
from collections.abc import Sequence

from service.formats.outputs.tables import Row, failure_cells, tag_cells
from service.nowcasting.result import Completed
from service.series.failures import Failure


def summary_rows(one: Completed | Failure, tags: Sequence[str]) -> list[Row]:
    if isinstance(one, Failure):
        return [failure_cells(one.to_dict(), tags)]
    reply = one.to_dict()
    codes = " ".join(dict.fromkeys(warning["code"] for warning in one.warnings))
    return [
        {
            "name": one.name,
            **tag_cells(one.tags, tags),
            "date": point["date"],
            "known": point["known"],
            "median": point["median"],
            "lower": point["lower"],
            "upper": point["upper"],
            **{f"q{level}": value for level, value in point["quantiles"].items()},
            "level": reply["level"],
            "target": one.target,
            "period": reply["period"],
            "as_of": reply["as_of"],
            "window": reply["window"],
            "label": one.series.label or "",
            "warnings": codes,
            "error": "",
            "sum_of": one.sum_of or math.nan,
        }
        for point in reply["points"]
    ]


def sample_rows(one: Completed, samples: int, tags: Sequence[str]) -> list[Row]:
    paths, named = one.paths.round(6), {"name": one.name, **tag_cells(one.tags, tags)}
    titles = [f"sample_{number}" for number in range(1, samples + 1)]
    columns = paths.take(range(samples), axis=0, mode="wrap").T.tolist()
    return [
        {**named, "date": str(date), **dict(zip(titles, values, strict=True))}
        for date, values in zip(one.dates, columns, strict=True)
    ]

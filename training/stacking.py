"""Series that were repaired one by one, as the tables that a model takes."""

from collections.abc import Sequence
from itertools import groupby

from service.series import Observations, Table


def stacked(batch: Sequence[Observations]) -> list[Table]:
    """A table for each run of one form, so that the rows keep their order."""

    def form(data: Observations) -> tuple[str, ...]:
        return data.target.count, data.target.kind, data.target.unit, data.target.period

    runs = (list(run) for _, run in groupby(batch, form))
    return [
        Table.stack([one.series for one in run], run[0].gaps, [one.prepared for one in run])
        for run in runs
    ]

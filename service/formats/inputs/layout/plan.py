"""What each column of a table is for."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from service.arrays import Ints, Mask
from service.formats.inputs.layout.dating import Dating
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.layout.places import Level
from service.formats.inputs.layout.report_columns import ReportColumn
from service.formats.inputs.layout.selection import Groups
from service.formats.inputs.result import Layout, Shape
from service.formats.inputs.sources import Source
from service.formats.inputs.table import Table
from service.series import Count


@dataclass(frozen=True)
class Plan:
    table: Table
    source: Source
    dating: Dating
    levels: list[Level]
    groups: Groups
    shape: Shape
    splits: list[str] = field(default_factory=list)
    """The columns that split a place into several series."""
    tags: dict[str, str] = field(default_factory=dict)
    measures: tuple[Measure, ...] = ()
    apart: bool = False
    """Whether each measure has series of its own. If not, they are the counts of one series."""
    indicator: str = ""
    report: ReportColumn | None = None
    revised: bool = False
    """Whether a place and date has several reports."""
    side: dict[str, str] = field(default_factory=dict)
    """The columns of `label`, `population`, `threshold` and `provisional`."""
    signals: list[str] = field(default_factory=list)

    def take(self, rows: Ints | Mask) -> "Plan":
        return replace(self, table=self.table.take(rows), dating=self.dating.take(rows))

    @property
    def key(self) -> list[str]:
        """With the time, these should tell all rows apart."""
        titles = [*self.levels[0], *self.splits, *self.groups.titles, self.indicator]
        return list(dict.fromkeys(filter(None, titles)))

    def rows_of(self, measure: Measure) -> Mask:
        if not measure.labels:
            return np.ones(len(self.table), dtype=bool)
        return self.table.test(self.table.column(self.indicator), measure.labels.__contains__)

    def layout(self, columns: list[str], counts: Collection[Count]) -> Layout:
        titles = {f"{m.count}_column": m.title for m in self.measures if m.count in counts}
        if self.apart:
            own = [m.title for m in self.measures if not m.labels]
            titles = {"value_columns": ", ".join(own or self.measures[0].columns[:1])}
        used = {
            "date_column": "" if self.dating.wide else ", ".join(self.dating.titles),
            "location_column": ", ".join(self.levels[0]),
            "by": ", ".join(
                [*self.splits, *[self.indicator] * bool(self.apart and self.indicator)]
            ),
            **titles,
            "report_column": self.report.title if self.report else "",
            **{f"{role}_column": title for role, title in self.side.items()},
            "indicator_columns": ", ".join(self.signals),
        }
        return Layout(
            source=self.source.name,
            shape=self.shape,
            sheet=self.table.sheet,
            columns=columns,
            used={s: t for s, t in used.items() if t and (t in columns or self.shape != "wide")},
        )

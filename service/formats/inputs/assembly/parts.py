"""The groups, such as provinces or ages, whose rows add up to a place's count."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.table import Codes, Table, distinct, group, highest
from service.formats.inputs.values import ages
from service.formats.inputs.values.ages import Ages

_MOST_BANDS = 200
_OLD = 90


@dataclass(frozen=True)
class Nesting:
    """Age bands, of which some are subtotals: 0-17 beside 0-4 and 5-17."""

    labels: Codes
    others: Ints
    """Each row's group by the other columns."""
    within: dict[int, list[int]]


@dataclass(frozen=True)
class Parts:
    titles: list[str]
    """The columns that may tell apart the rows of one place and date."""
    of_row: Ints
    breadth: Ints
    """For each row, above zero if it is the total of other rows."""
    nestings: list[Nesting]
    may_be_absent: bool
    """Whether the source leaves out the rows of parts that had no cases."""

    def uncovered(self, keys: Ints, values: Floats, rows: Ints) -> Mask:
        """The entries that no total or subtotal holds. A blank total gives way to its parts."""
        kept = np.ones(len(keys), dtype=bool)
        if not self.breadth.any() and not self.nestings:
            return kept
        cells = np.unique(keys, return_inverse=True)[1]
        kept &= highest(cells, self.breadth[rows] * np.where(np.isnan(values), -1, 1))
        for nesting in self.nestings:
            labels, alike = nesting.labels[rows], group([cells, nesting.others[rows]], len(rows))[0]
            for band, inner in nesting.within.items():
                told = np.isin(alike, alike[(labels == band) & kept & ~np.isnan(values)])
                if (inside := np.isin(labels, inner)).any():
                    kept &= ~np.where(
                        told, inside, (labels == band) & np.isin(alike, alike[inside])
                    )
        return kept


def parts_of(plan: Plan) -> Parts:
    """Totals as far as their labels give them away."""
    table, strata = plan.table, plan.groups.strata
    titles = [*plan.groups.titles, *plan.levels[0], *filter(None, [plan.indicator])]
    titles = [t for t in dict.fromkeys(titles) if len(distinct(table.column(t))) > 1][:60]
    breadth, nestings = np.zeros(len(table), dtype=np.int64), []
    for bit, title in enumerate(titles):
        column, bands = table.column(title), age_bands(table, title) if title in strata else {}
        within = {code: inner for code in bands if (inner := _inner(bands[code], bands))}
        whole = [c for c in within if bands[c].low == 0 and bands[c].high >= _OLD]
        whole = [code for code in whole if len(within[code]) == len(bands) - 1]
        covers_all = vocabulary.is_all if title in strata else vocabulary.is_total
        breadth += (table.test(column, covers_all) | np.isin(column, whole)).astype(np.int64) << bit
        if within := {code: inner for code, inner in within.items() if code not in whole}:
            others = group((table.column(t) for t in titles if t != title), len(table))[0]
            nestings.append(Nesting(column, others, within))
    of_row = group(map(table.column, titles), len(table))[0]
    return Parts(titles, of_row, breadth, nestings, may_be_absent=plan.source.name == "dhis2")


def age_bands(table: Table, title: str) -> dict[int, Ages]:
    """The labels that are ranges of ages, by their code."""
    codes = distinct(table.column(title)).tolist()
    if len(codes) > _MOST_BANDS or not (
        vocabulary.words(title) & vocabulary.STRATUM or column_of(table, title).groups
    ):
        return {}
    bands = {code: band for code in codes if (band := ages.parse(table.texts[code]))}
    # Bare numbers alone may be the codes of groups.
    return bands if any(band.low < band.high for band in bands.values()) else {}


def _inner(band: Ages, bands: dict[int, Ages]) -> list[int]:
    """Two bands must lie side by side in it, since 60+, 70+ and 80+ may well be decades."""
    inner = [code for code, other in bands.items() if band.holds(other)]
    divided = any(not bands[a].overlaps(bands[b]) for a, b in combinations(inner, 2))
    return inner if divided else []

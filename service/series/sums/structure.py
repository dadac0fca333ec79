"""One family of series as leaves, which are modelled, and as sums of those leaves."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np

from service.errors import EpicurveError
from service.notices import Notice, name_dates, notice
from service.series.failures import Failure
from service.series.series import Series
from service.series.sums import adding, notices
from service.series.sums.evidence import Verdict
from service.series.sums.relations import Relation, Relations
from service.series.sums.search import search
from service.series.terms import Count, Unit

Target = Callable[[Series], Count]
_FEW = 5


class Structure:
    """Rows are numbered as they were given. Remainders follow them."""

    def __init__(self, batch: Sequence[Series | Failure], target: Target, fill: bool) -> None:
        """With `fill`, reports that a sum shows to have been left out as zeros are put in."""
        self.rows, self.sent = list(batch), len(batch)
        self.relations = Relations([0.0] * len(batch))
        self.sums: dict[int, list[int]] = {}
        """The leaves of each row whose forecast is theirs."""
        self.notices: dict[int, list[Notice]] = defaultdict(list)
        self._counts: dict[int, Count] = {}
        for (count, _), rows in self._forms(target).items():
            found = search([self._series(row) for row in rows], count)
            self.relations.doubted |= {rows[at] for at in found.doubted}
            for at, row in enumerate(rows):
                self.relations.sizes[row], self._counts[row] = found.sizes[at], count
                for verdict, parts in found.of.get(at, ()):
                    self.relations.add(row, verdict, [rows[part] for part in parts])
        wholes = sorted(self.relations.of, key=lambda row: len(self.relations.under(row)))
        for top in self.relations.cover(wholes) if fill else ():
            self._fill_zeros(top)
        for row in wholes:
            self._resolve(row)

    def leaves(self, rows: Iterable[int]) -> list[int]:
        """What must be added to count each case of these rows once."""
        return sorted({leaf for r in self.relations.cover(rows) for leaf in self.sums.get(r, [r])})

    def sum_of(self, row: int) -> int:
        """Of how many sent series that are no sums themselves. It is 0 for those."""
        if row not in self.relations.of:
            return 0
        return len(self.plain(self._best(row).parts))

    def plain(self, rows: Iterable[int]) -> set[int]:
        """The sent series that are no sums, and that these rows are made of."""
        waiting, found = list(rows), set[int]()
        while waiting:
            if (row := waiting.pop()) in self.relations.of:
                waiting += self._best(row).parts
            else:
                found.add(row)
        return found

    def _series(self, row: int) -> Series:
        series = self.rows[row]
        assert isinstance(series, Series)
        return series

    def _forms(self, target: Target) -> dict[tuple[Count, Unit], list[int]]:
        forms = defaultdict(list)
        for row, one in enumerate(self.rows):
            if isinstance(one, Series) and one.unit != "proportion" and adding.weight(one) > 0:
                with suppress(EpicurveError):
                    forms[target(one), one.unit].append(row)
        return {form: rows for form, rows in forms.items() if len(rows) > 1}

    def _best(self, row: int) -> Relation:
        return min(self.relations.of[row], key=lambda one: (one.verdict, -len(one.parts)))

    def _resolve(self, row: int) -> None:
        own, best = self._series(row), self._best(row)
        rows = self.relations.cover({r for p in best.parts for r in self.relations.under(p)})
        parts = [self._series(part) for part in rows]
        if best.verdict is Verdict.HOLDS or not all(_can_stand_for(own, part) for part in parts):
            self.notices[row].append(notices.alone())
            return
        self.sums[row], count, share = self.leaves(rows), self._counts[row], 0.0
        if (best.verdict, own.unit) == (Verdict.NEAR, "count") and (
            rest := adding.remainder(own, parts, count)
        ):
            self.sums[row].append(len(self.rows))
            self.rows.append(rest)
            share = np.nansum(rest.counts[count][-52:]) / (np.nansum(own.counts[count][-52:]) or 1)
        self.notices[row].append(notices.of_parts(self.sum_of(row), share))
        plain = self.plain([row])
        if any(plain.isdisjoint(self.plain(one.parts)) for one in self.relations.of[row]):
            self.notices[row].append(notices.divided_twice())

    def _fill_zeros(self, top: int) -> None:
        whole, count = self._series(top), self._counts[top]
        if (whole.kind, whole.unit) != ("incident", "count"):
            return
        for row in self.relations.under(top) - {top}:
            part = self._series(row)
            if (
                part.kind == "incident"
                and not part.revisions
                and len(part.dates) < len(whole.dates)
            ):
                self.rows[row] = _with_zeros(part, whole, count)


def _can_stand_for(whole: Series, part: Series) -> bool:
    """Not if only the whole says which of its reports are late."""
    late = bool(whole.revisions or whole.incomplete)
    return part.kind == whole.kind and (not late or bool(part.revisions or part.incomplete))


def _with_zeros(part: Series, whole: Series, count: Count) -> Series:
    """Fills each stretch of absent dates in which its share of the whole would be few cases."""
    values, sums = part.counts[count], np.nan_to_num(whole.counts[count])
    at = np.minimum(np.searchsorted(whole.dates, part.dates), len(sums) - 1)
    if (values == 0).any() or (whole.dates[at] != part.dates).any():
        return part
    absent = np.ones(len(sums), bool)
    absent[at] = False
    stretch = np.cumsum(~absent)[absent]
    # Between two reports, their share of the whole tells more than the part's usual one.
    shares = np.full(len(at) + 1, np.nansum(values) / (sums[at[0] : at[-1] + 1].sum() or 1))
    around = (values[1:] + values[:-1]) / np.maximum(sums[at[1:]] + sums[at[:-1]], 1)
    shares[1:-1] = np.fmin(shares[1:-1], around)
    expected = sums[absent] * shares[stretch]
    few = np.bincount(stretch, expected)[stretch] <= _FEW * np.bincount(stretch)[stretch]
    if not len(zeros := whole.dates[absent][few]):
        return part
    order = np.argsort(dates := np.append(part.dates, zeros))
    message = (
        f"The series has no row for {name_dates(zeros)}. Its sum shows that rows of zero are left "
        "out, so these were counted as zero."
    )
    return part.replace(
        dates=dates[order],
        counts={
            name: np.append(own, np.full(len(zeros), 0 if name == count else np.nan))[order]
            for name, own in part.counts.items()
        },
        notices=[*part.notices, notice("zeros_implied", message, zeros, severity="info")],
    )

"""Where to look for sums: in groups of equal tags, in runs of rows, and by regression.

Each way only proposes parts. `Cells.judge` decides, and asks more of a wider search.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from service.pacing import checkpoint, paced
from service.series.series import Series
from service.series.sums.evidence import Cells, Verdict
from service.series.sums.relations import Relations
from service.series.tags import Tags, names_in
from service.series.terms import Count

_LONGEST_RUN, _MOST_REGRESSED, _FEW_TAGS = 256, 800, 4
Group = tuple[Tags, list[int]]


def search(batch: Sequence[Series], count: Count) -> Relations:
    """The series are of one count and unit."""
    state = _Search(batch, Cells.of(batch, count))
    every = list(range(len(batch)))
    state.largest_of(every, exact=True)
    for groups in _groupings(batch):
        state.in_groups(groups)
    state.blindly()
    if not state.largest_of(every):
        state.several_levels(every)
    return state.found


class _Search:
    def __init__(self, batch: Sequence[Series], cells: Cells) -> None:
        self.batch, self.cells, self.found = batch, cells, Relations(cells.sizes.tolist())
        # The mark of a sum is the sum of its parts' marks, in arithmetic that wraps around.
        odd = np.random.default_rng(0).integers(2**63, size=cells.recent.shape[1]) | 1
        self.marks = np.rint(1000 * cells.recent.clip(-1e15, 1e15)).astype(np.int64) @ odd
        self.marked: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(cells.telling).tolist():
            self.marked[int(self.marks[row])].append(row)
        self.named: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for row, one in enumerate(batch):
            for tag, value in (("", one.name), *one.tags.items()):
                self.named[value].append((row, tag))

    def test(
        self,
        row: int,
        rows: Sequence[int],
        tried: float = 1,
        *,
        hinted: bool = False,
        exact: bool = False,
    ) -> bool:
        """Whether the row is the sum of those of `rows` that it is not yet known to hold."""
        found, held = self.found, self.found.under(row)
        others = [one for one in rows if one not in held]
        if not others or 3 * found.sizes[row] + 30 < max(found.sizes[one] for one in others):
            return False
        parts = found.cover(
            one for one in others if one not in found.of or row not in found.under(one)
        )
        if not parts or (len(parts) == 1 and tried == 1 and not hinted):
            return False
        verdict = self.cells.judge(row, parts, tried=tried, hinted=hinted and len(held) == 1)
        if verdict is None or (exact and verdict is not Verdict.EXACT):
            return False
        found.add(row, verdict, parts)
        return True

    def largest(self, rows: Sequence[int]) -> int:
        return max(rows, key=lambda row: (self.found.sizes[row], -len(self.batch[row].tags)))

    def largest_of(self, rows: Sequence[int], *, exact: bool = False) -> bool:
        top = self.largest(rows)
        tags, rest = self.batch[top].tags.keys(), [row for row in rows if row != top]
        lacks_a_tag = all(tags < self.batch[row].tags.keys() for row in self.found.cover(rest))
        return self.test(top, rest, hinted=lacks_a_tag, exact=exact)

    def several_levels(self, rows: Sequence[int]) -> None:
        held = self.found.under(top := self.largest(rows))
        parts = self.found.cover(row for row in rows if row not in held)
        if parts and self.cells.holds_several_times(top, parts):
            self.found.add(top, Verdict.HOLDS, parts)
        elif parts and self.cells.could_hold(top, parts):
            self.found.doubted.add(top)

    def in_groups(self, groups: list[Group]) -> None:
        """A label that marks the sum in several groups, such as `00+`, is a hint in the others."""
        proven, unproven = Counter[frozenset[tuple[str, str]]](), []
        for shared, rows in paced(groups):
            if len(rows) > 1 and self.largest_of(rows):
                proven[self._label(self.largest(rows), shared)] += 1
            elif not any(self.test(row, rows, 2) for row in self._outside(shared, rows)):
                unproven.append((shared, rows))
        labels = {label for label, times in proven.items() if label and times > 1}
        for shared, rows in unproven if labels else ():
            if len(marked := [row for row in rows if self._label(row, shared) in labels]) == 1:
                self.test(marked[0], rows, hinted=True)

    def blindly(self) -> None:
        """A copy of a row, such as a state of one district, counts only where other sums do."""
        copies = {
            row: rows[-1]
            for rows in self.marked.values()
            for row in rows[:-1]
            if row not in self.found.of
            and row not in self.found.under(rows[-1])
            and self.cells.judge(row, rows[-1:], tried=len(self.batch) ** 2) is Verdict.EXACT
        }
        rows = [row for row in range(len(self.batch)) if row not in copies]
        by_name = sorted(rows, key=lambda row: self.batch[row].name)
        for order in [rows] if by_name == rows else [rows, by_name]:
            while taken := self._in_runs(order, copies):
                order = [row for row in order if row not in taken]
        self._by_regression(rows)
        if copies and (self.found.of or self.largest_of(rows)):
            for row, original in copies.items():
                if row not in self.found.of and row not in self.found.under(original):
                    self.found.add(row, Verdict.EXACT, [original])

    def _label(self, row: int, shared: Tags) -> frozenset[tuple[str, str]]:
        return frozenset(self.batch[row].tags.items() - shared.items())

    def _outside(self, shared: Tags, rows: list[int]) -> list[int]:
        """Rows that have the group's numbers, or that one of its tags names as their parent."""
        mark = self.marks[self.found.cover(rows)].sum()
        found = self.marked.get(int(mark), [])[:2] if len(rows) > 1 else []
        for tag, value in shared.items():
            if len(named := self.named[value]) <= 20 * len(rows) + 100:
                rest = shared.items() - {(tag, value)}
                found += [r for r, by in named if by != tag and rest <= self.batch[r].tags.items()]
        inside = set(rows)
        return [row for row in dict.fromkeys(found) if row not in inside][:3]

    def _in_runs(self, order: list[int], copies: dict[int, int]) -> set[int]:
        """The parts of the sums that were found among neighbouring rows."""
        size, taken = len(order), set[int]()
        running = np.append(0, np.cumsum(self.marks[order]))
        buckets = np.zeros(1 << (256 * size).bit_length(), bool)
        buckets[np.array(list(self.marked), np.int64) >> 20 & len(buckets) - 1] = True
        left, places = 4 * size, {row: at for at, row in enumerate(order)}
        for length in range(min(size - 1, _LONGEST_RUN), 1, -1):
            marks = running[length:] - running[:-length]
            for at in np.flatnonzero(buckets[marks >> 20 & len(buckets) - 1]).tolist():
                for row in self.marked.get(int(marks[at]), ())[-2:]:
                    if row in copies or at <= places.get(row, -1) < at + length or left < 0:
                        continue
                    left -= 1
                    run = order[at : at + length]
                    if taken.isdisjoint(run) and self.test(row, run, size * _LONGEST_RUN):
                        taken.update(run)
        return taken

    def _by_regression(self, rows: list[int]) -> None:
        """In a regression without negative weights on all smaller rows, a sum's parts get 1."""
        cells, sizes = self.cells, self.found.sizes
        rows = sorted(
            (r for r in rows if sizes[r] > 0 and r not in self.found.of), key=sizes.__getitem__
        )
        if not 2 < len(rows) <= _MOST_REGRESSED:
            return
        complete = cells.there[rows].all(axis=0)
        values = cells.values[rows][
            :, complete if complete.sum() > min(len(rows) + 8, 100) else ...
        ]
        noise = np.abs(values).sum(axis=0) + 1
        variances = (np.abs(values) / noise).mean(axis=1)
        values = values / np.sqrt(noise)
        suspects = cells.telling[rows]
        if (free := values.shape[1] - np.arange(len(rows)))[-1] > 8:
            # What smaller rows cannot explain of a count is at least its Poisson noise.
            suspects &= np.diag(np.linalg.qr(values.T, "r")) ** 2 < 0.3 * free * variances
        else:
            values = values[:, -128:]
        patience = 2 + 4 * (free[-1] > 8)
        for at in np.flatnonzero(suspects[2:])[::-1].tolist():
            checkpoint()
            parts = [rows[part] for part in _weighted_one(values[: at + 2], values[at + 2])]
            tried = float(len(rows)) ** min(len(parts), 8)
            patience += 4 if len(parts) > 1 and self.test(rows[at + 2], parts, tried) else -1
            if not patience:
                return


def _weighted_one(others: np.ndarray, own: np.ndarray) -> list[int]:
    from scipy.optimize import nnls

    try:
        weights = nnls(others.T, own)[0]
    except RuntimeError:  # It ran out of iterations, as it does where nothing fits.
        return []
    parts: list[int] = np.flatnonzero(weights > 0.5).tolist()
    return parts


def _groupings(batch: Sequence[Series]) -> Iterator[list[Group]]:
    """For each choice of tags, the finest first: the rows that agree in them."""
    names = [n for n in names_in(o.tags for o in batch) if len({o.tags.get(n) for o in batch}) > 1]
    many = len(names) > _FEW_TAGS
    sizes = [n for n in range(len(names), 0, -1) if not many or n in (1, 2) or n >= len(names) - 1]
    for kept in (kept for size in sizes for kept in combinations(names, size)):
        groups: dict[tuple[str | None, ...], list[int]] = defaultdict(list)
        for row, one in enumerate(batch):
            groups[tuple(map(one.tags.get, kept))].append(row)
        if len(groups) < len(batch):
            yield [
                ({tag: value for tag, value in zip(kept, values, strict=True) if value}, rows)
                for values, rows in groups.items()
            ]

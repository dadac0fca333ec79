"""The rows that have been found to take in others."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from service.series.sums.evidence import Verdict


class Relation(NamedTuple):
    verdict: Verdict
    parts: list[int]


class Relations:
    """A row may have several: a nation is the sum of its states, and also of its age groups."""

    def __init__(self, sizes: list[float]) -> None:
        self.sizes = sizes
        self.of: dict[int, list[Relation]] = defaultdict(list)
        self.doubted: set[int] = set()
        """Rows that are large enough to hold all others, though nothing shows that they do."""

    def add(self, row: int, verdict: Verdict, parts: list[int]) -> None:
        self.of[row].append(Relation(verdict, parts))

    def under(self, row: int) -> set[int]:
        """The row, its parts, and theirs."""
        found, waiting = {row}, [row]
        while waiting:
            for relation in self.of.get(waiting.pop(), ()):
                waiting += [
                    part for part in relation.parts if part in self.of and part not in found
                ]
                found.update(relation.parts)
        return found

    def cover(self, rows: Iterable[int]) -> list[int]:
        """Those of the rows that hold each case once, the widest first."""
        under = {row: self.under(row) for row in rows}
        chosen, taken = [], set[int]()
        for row in sorted(under, key=lambda row: (-len(under[row]), -self.sizes[row])):
            if taken.isdisjoint(under[row]):
                chosen.append(row)
                taken |= under[row]
        return chosen

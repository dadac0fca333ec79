"""Cells as a matrix of indices into their distinct texts, so that each text is parsed once."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from service.arrays import Ints, Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.settings import NONE, Option, ReadError
from service.formats.wording import listed, quoted
from service.notices import Notice, Severity, notice

Codes = NDArray[np.int32]
EMPTY = 0
T = TypeVar("T")

_SAMPLE = 200


@dataclass(frozen=True)
class Table:
    cells: Codes
    texts: list[str]
    lines: Ints
    """Where each row stands in the file, from 1."""
    lengths: Ints
    """How many cells each row was written with."""
    titles: list[str] = field(default_factory=list)
    unit: str = "line"
    separator: str = ""
    sheet: str | None = None
    from_1904: bool = False
    preamble: str = ""
    """The title rows above the header."""
    periods: tuple[str, ...] = ()
    """The periods that the file says it covers, whether or not they have rows."""
    notices: list[Notice] = field(default_factory=list)
    """What was assumed while reading. Tables made from this one add to the same list."""
    rivals: list[Option] = field(default_factory=list)
    """Other ways to settle what was assumed, shared as `notices` are."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Second names of columns, such as their HXL tags, by title."""
    memo: dict[Hashable, Any] = field(default_factory=dict)
    """What has been worked out about these rows, which each reading that is tried needs again."""

    def __len__(self) -> int:
        return len(self.cells)

    def warn(
        self,
        code: str,
        message: str,
        severity: Severity | None = None,
        rivals: Iterable[Option] = (),
    ) -> None:
        self.notices.append(notice(code, message, severity=severity))
        self.rivals.extend(rivals)

    def quiet(self) -> "Table":
        """The same, with warnings that go nowhere."""
        return replace(self, notices=[], rivals=[])

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        if key not in self.memo:
            self.memo[key] = work()
        found: T = self.memo[key]
        return found

    def named(self, title: str) -> str:
        """All that the header says of a column."""
        return f"{title} {self.aliases[title]}" if title in self.aliases else title

    def at(self, row: int | np.integer[Any]) -> str:
        sheet = f" of sheet {quoted(self.sheet)}" if self.sheet else ""
        return f"{self.unit} {self.lines[row]}{sheet}"

    def row(self, row: int | np.integer[Any]) -> list[str]:
        return self.spell(self.cells[row])

    def spell(self, codes: Codes) -> list[str]:
        return [self.texts[code] for code in codes.tolist()]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {title: at for at, title in enumerate(self.titles)}

    @cached_property
    def _by_key(self) -> dict[str, str]:
        names = [*self.aliases.items(), *((title, title) for title in reversed(self.titles))]
        keys = {vocabulary.key(name): title for title, name in names if title in self._positions}
        return {key: title for key, title in keys.items() if key}

    def column(self, title: str) -> Codes:
        return self.cells[:, self._positions[title]]

    def block(self, titles: Sequence[str]) -> Codes:
        return self.cells.take([self._positions[title] for title in titles], axis=1)

    def labels(self, title: str) -> list[str]:
        """A column's distinct texts."""
        return self.spell(distinct(self.column(title)))

    def varies(self, title: str) -> bool:
        filled = (column := self.column(title))[column != EMPTY]
        return bool((filled != filled[:1]).any())

    def combinations(self, *titles: str) -> int:
        """How many different rows these columns have."""
        return self.once(titles, lambda: len(self.groups(titles)[1]))

    def groups(self, titles: Iterable[str], *more: Codes | Ints) -> tuple[Ints, Ints]:
        """As `group`, by these columns and by more."""
        return group([*more, *map(self.column, titles)], len(self))

    def follows(self, title: str, others: Sequence[str]) -> bool:
        """Whether rows that agree in the other columns also agree in this one."""
        return self.combinations(*others, title) == self.combinations(*others)

    def sample(self, title: str) -> list[str]:
        """Filled cells from all over a column."""

        def spread() -> list[str]:
            filled = (column := self.column(title))[column != EMPTY]
            # Even steps could meet the same place or age each time.
            picked = np.random.default_rng(0).choice(len(filled), min(len(filled), _SAMPLE), False)
            return self.spell(filled[np.sort(picked)])

        return self.once((title, _SAMPLE), spread)

    def test(self, codes: Codes, holds: Callable[[str], object]) -> Mask:
        used = distinct(codes)
        verdicts = np.zeros(len(self.texts), dtype=bool)
        verdicts[used] = [bool(holds(text)) for text in self.spell(used)]
        return verdicts[codes]

    def take(self, rows: Ints | Mask | slice) -> "Table":
        lines, lengths = self.lines[rows], self.lengths[rows]
        return replace(self, cells=self.cells[rows], lines=lines, lengths=lengths, memo={})

    def skip(self, rows: Mask, what: str, severity: Severity | None = None) -> "Table":
        """The table without these rows, with a warning. It quotes none: one may be a patient."""
        if not rows.any():
            return self
        more = f" and {rows.sum() - 1} more" if rows.sum() > 1 else ""
        self.warn("rows_skipped", f"Left out as {what}: {self.at(rows.argmax())}{more}.", severity)
        return self.take(~rows)

    def find(self, name: str) -> str | None:
        """The title that the name spells, in any case and punctuation."""
        return name if name in self._positions else self._by_key.get(vocabulary.key(name))

    def require(self, name: str, setting: str) -> str:
        if (title := self.find(name)) is None:
            raise ReadError(
                "unknown_column",
                f"`{setting}` names the column {quoted(name)}, but the file has "
                f"{listed(self.titles, 30)}.",
                setting,
                self.titles,
            )
        return title

    def require_several(self, names: str, setting: str) -> list[str]:
        """One column, or those of `a, b` or `a + b`. A URL turns the plus into a space."""
        for between in ("$^", ",", r"[,+]|   "):
            if all(titles := [self.find(name) for name in re.split(between, names)]):
                return list(dict.fromkeys(filter(None, titles)))
        return [self.require(names, setting)]

    def require_each(self, names: Iterable[str], setting: str) -> list[str]:
        found = (title for name in names for title in self.require_several(name, setting))
        return list(dict.fromkeys(found))

    def optional(self, name: str, setting: str) -> str:
        """The named column, or no title for `none`."""
        return "" if name.lower() == NONE and not self.find(name) else self.require(name, setting)


def distinct(codes: Codes) -> Codes:
    if codes.size < 1000:
        return np.unique(codes)
    seen = np.zeros(codes.max() + 1, dtype=bool)
    seen[codes] = True
    return np.flatnonzero(seen).astype(np.int32)


def group(columns: Iterable[Codes | Ints], rows: int) -> tuple[Ints, Ints]:
    """Each row's group of like rows, numbered as they first appear, and each group's first row."""
    groups, firsts = np.zeros(rows, dtype=np.int64), np.zeros(min(rows, 1), dtype=np.int64)
    for column in columns if rows else ():
        keys = groups * (int(np.ptp(column)) + 1) + (column - column.min())
        if keys.max() > 4 * rows:
            keys = np.unique(keys, return_inverse=True)[1]
        first_rows = np.full(keys.max() + 1, rows)
        np.minimum.at(first_rows, keys, np.arange(rows))
        firsts = np.sort(first_rows[first_rows < rows])
        numbers = np.zeros_like(first_rows)
        numbers[keys[firsts]] = np.arange(len(firsts))
        groups = numbers[keys]
    return groups, firsts


def highest(groups: Ints, scores: Ints) -> Mask:
    """The rows that have their group's highest score."""
    best = np.full(groups.max(initial=0) + 1, scores.min(initial=0))
    np.maximum.at(best, groups, scores)
    top: Mask = scores == best[groups]
    return top


def last_of(groups: Ints) -> Ints:
    """The last row of each group, in the order of the groups' numbers."""
    return len(groups) - 1 - np.unique(groups[::-1], return_index=True)[1]


def fill_down(codes: Codes) -> Codes:
    """Empty cells take the value above them."""
    return codes[np.maximum.accumulate(np.where(codes != EMPTY, np.arange(len(codes)), 0))]


def numbered(titles: list[str]) -> list[str]:
    """Repeated titles get a number, so that each names one column."""
    seen: Counter[str] = Counter()
    found = []
    for title in titles:
        seen[title] += 1
        found.append(title if seen[title] == 1 else f"{title} #{seen[title]}")
    return found

"""A column whose labels say what each row counts."""

from dataclasses import replace

import numpy as np

from service.formats.inputs import vocabulary
from service.formats.inputs.layout import measures
from service.formats.inputs.layout.measures import Measure
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.settings import Asked, Option, ReadError
from service.formats.inputs.sources import Source
from service.formats.inputs.table import EMPTY, Table
from service.formats.inputs.values import numbers
from service.formats.inputs.vocabulary import count_of, is_derived, key, words
from service.formats.wording import listed, quoted
from service.series import STOCK, Count

_MOST_LABELS = 200


def find(table: Table, source: Source, asked: Asked, free: list[str]) -> str:
    if known := table.find(source.indicator):
        return known
    texts = [
        t for t in free if (c := column_of(table, t)).nature == "text" and c.size <= _MOST_LABELS
    ]

    def evidence(title: str) -> tuple[bool, ...]:
        labels = table.labels(title)
        worded = [label for label in labels if count_of(label) or is_derived(label)]
        sorts = {(count_of(label), vocabulary.scale_of(label)) for label in worded}
        titled = bool(words(title) & vocabulary.INDICATOR)
        mapped = not {*map(key, asked.mapped)}.isdisjoint(map(key, labels))
        mixed = len(sorts) > 1 and 2 * len(worded) >= len(labels)
        return (
            mapped,
            titled and len(labels) > 1,
            mixed and (len(labels) <= 6 or not column_of(table, title).personal),
            titled,
        )

    best = max(texts, key=evidence, default="")
    return best if best and any(evidence(best)) else ""


def mixes_units(table: Table, title: str, values: str) -> bool:
    """Whether some of a column's labels have whole numbers only, and others mostly fractions."""
    rows = np.arange(0, len(table), len(table) // 20_000 * 6 + 1)
    used, cells = np.unique(table.column(values)[rows], return_inverse=True)
    own = numbers.roughly(table.spell(used))[cells]
    labels = np.unique(table.column(title)[rows], return_inverse=True)[1]
    sizes, fractions = np.bincount(labels, own > 0), np.bincount(labels, own % 1 > 0)
    shares = fractions[sizes >= 10] / sizes[sizes >= 10]
    return bool(0 < len(shares) <= 20 and shares.min() == 0 and shares.max() > 0.5)


def labelled(
    table: Table, indicator: str, values: Measure, asked: Asked, *, apart: bool, tagged: bool
) -> tuple[list[Measure], bool]:
    """What the labels stand for, and whether each is a measure with series of its own.

    They are not if they are the counts of one series, such as its cases and its deaths.
    """
    names = _names(table, indicator)
    if not names:
        return [values], False
    table.skip(table.column(indicator) == EMPTY, f"rows with no {quoted(indicator)}")

    def measure(*labels: str) -> Measure:
        one = measures.candidate(names[labels[0]], values.columns, values.count)
        title = " + ".join(names[label] for label in labels)
        return replace(one, kind=one.kind or values.kind, title=title, labels=labels)

    if asked.mapping:
        by_count: dict[Count, list[str]] = {}
        for element, count in asked.mapped.items():
            by_count.setdefault(count, []).append(_find_label(element, names))
        found = [replace(measure(*own), count=c, named=True) for c, own in by_count.items()]
        return measures.choose(table, found, asked), False
    hub = {key(label): label for label in reversed(names)}
    picked = [hub[wanted] for wanted in map(key, asked.hub_targets) if wanted and wanted in hub]
    every = [measure(label) for label in picked or names]
    if picked and len(asked.hub_targets) > 1:
        return every, True
    if len(every) == 1 and not apart:
        return every, False
    if not apart and (counts := _as_counts(table, indicator, every, asked, tagged=tagged)):
        return counts, False
    return [one for one in every if one.count == asked.target] or every, True


def _as_counts(
    table: Table, indicator: str, every: list[Measure], asked: Asked, *, tagged: bool
) -> list[Measure]:
    titled, tried = [one for one in every if one.titled], table.quiet()
    try:
        chosen = measures.choose(tried, titled, asked) if titled else []
    except ReadError:
        return []
    others = [one for one in every if one.labels not in [read.labels for read in chosen]]
    main = chosen and chosen[0].count not in ("deaths", "recovered", STOCK)
    if others and (
        tagged or not (main or asked.target or all(is_derived(m.title) for m in others))
    ):
        return []
    if others and chosen:
        message = f"Rows of {listed([one.title for one in others])} were left out. `mapping` can "
        message += "name their count, and `by` reads each as series of its own."
        table.warn("rows_skipped", message, "info", [Option({"by": [indicator]}, 0.5)])
    return chosen


def _names(table: Table, indicator: str) -> dict[str, str]:
    """What each label is called: an identifier's name stands in a column beside it."""
    names = {label: label for label in table.labels(indicator) if label}
    if beside := table.find(f"{indicator} name"):
        codes = dict(zip(table.column(indicator).tolist(), table.column(beside), strict=True))
        names |= {table.texts[c]: table.texts[name] for c, name in codes.items() if c and name}
    return names


def _find_label(element: str, names: dict[str, str]) -> str:
    alike = (label for label, name in names.items() if key(element) in (key(label), key(name)))
    if found := element if element in names else next(alike, None):
        return found
    detail = f"`mapping` names {quoted(element)}, but the file has {listed(list(names), 30)}."
    choices = (f"{label}:{count_of(name) or 'cases'}" for label, name in names.items())
    raise ReadError("unknown_element", detail, "mapping", choices)

"""Totals that stand among their own parts, known by their numbers; and what was added up."""

from dataclasses import replace
from itertools import combinations
from typing import Literal

import numpy as np

from service.arrays import Floats, Ints, Mask
from service.formats.inputs import vocabulary
from service.formats.inputs.assembly.parts import Parts, age_bands
from service.formats.inputs.assembly.sums import Reports, place_of
from service.formats.inputs.layout import selection
from service.formats.inputs.layout.plan import Plan
from service.formats.inputs.settings import CLEAR, NONE, Option, ReadError, ReadSettings, doubt
from service.formats.inputs.table import Table, distinct, group
from service.formats.inputs.values.numbers import is_missing
from service.formats.inputs.vocabulary import words
from service.formats.wording import listed, pasted, quoted
from service.series import Unit

_JOINT = 61
"""The bit of a total that is one in several columns at once, such as `00+` with `T`."""


def settle(
    plan: Plan, parts: Parts, reports: Reports, unit: Unit, settings: ReadSettings
) -> tuple[Parts, Unit]:
    """The parts with every total marked, by the rows of the main count, and the unit they show."""
    if reports.sorted_apart:
        return parts, unit
    if settings.total_row and settings.total_row.lower() != NONE:
        parts = _named(plan.table, parts, settings.total_row)
    if unit == "count" and not settings.unit and _totals_are_means(parts, reports):
        unit = "rate"
        plan.table.warn(
            "unit_assumed",
            f"The totals of {quoted(plan.measures[0].title)} lie between their parts, so it was "
            "read as a rate, and not as a count. `unit` can say otherwise.",
        )
    if unit == "count" and not settings.total_row:
        parts = _by_numbers(plan, parts, reports)
    _describe(plan, parts, reports, unit, settings)
    return parts, unit


def _totals_are_means(parts: Parts, reports: Reports) -> bool:
    total = parts.breadth[reports.rows] > 0
    if not total.any():
        return False
    keys, cells = np.unique(reports.keys, return_inverse=True)
    own, low, high = np.full((3, len(keys)), np.nan)
    np.fmax.at(own, cells[total], reports.values[total])
    np.fmin.at(low, cells[~total], reports.values[~total])
    np.fmax.at(high, cells[~total], reports.values[~total])
    telling = (own > 0) & (low < high)
    return bool(telling.sum() >= 3 and np.mean(((low < own) & (own < high))[telling]) >= 0.8)


def _marked(parts: Parts, rows: Mask, bit: int) -> Parts:
    return replace(parts, breadth=parts.breadth | (rows.astype(np.int64) << bit))


def _named(table: Table, parts: Parts, label: str) -> Parts:
    found = {title: selection.matching(label, table.labels(title)) for title in parts.titles}
    if not any(found.values()):
        labels = [label for title in parts.titles for label in table.labels(title)]
        detail = f"`total_row` is {quoted(label)}, but the rows that add up are {listed(labels)}."
        raise ReadError("no_rows", detail, "total_row", [NONE, *labels])
    for bit, title in enumerate(parts.titles):
        parts = _marked(parts, table.test(table.column(title), found[title].__contains__), bit)
    return parts


def _by_numbers(plan: Plan, parts: Parts, reports: Reports) -> Parts:
    table = plan.table
    titles = [t for t in parts.titles if t not in (*plan.groups.of_source, plan.indicator)]
    for tested in [*([title] for title in titles), *[titles] * (len(titles) > 1)]:
        left = reports.uncovered(parts)
        left = left.take(~np.isnan(left.values))
        if left.sorted_apart:
            break
        labels, firsts = group(map(table.column, tested), len(table))
        others = group((table.column(t) for t in parts.titles if t not in tested), len(table))[0]
        largest = int(np.bincount(labels[left.rows], left.values).argmax())
        row = firsts[largest]
        if len(firsts) < 3 or any(_is_one_group(table, title, row) for title in tested):
            continue
        verdict = _verdict(left, labels[left.rows], largest, others[left.rows])
        name = table.texts[table.column(tested[0])[row]]
        if verdict == "doubt":
            raise doubt(
                "possible_double_count",
                f"In {quoted(tested[0])}, {quoted(name)} is always about as large as all the other "
                f"rows together. If it is their total, set {pasted('total_row', name)}; if it adds "
                f"to them, set {pasted('total_row', NONE)}.",
                "total_row",
                [name, NONE],
            )
        if verdict:
            bit = parts.titles.index(tested[0]) if len(tested) == 1 else _JOINT
            parts = _marked(parts, labels == largest, bit)
    return parts


def _is_one_group(table: Table, title: str, row: int) -> bool:
    """Men, or those over 65, may make up half of a count but are never its total."""
    code, bands = int(table.column(title)[row]), age_bands(table, title)
    if code in bands:
        return not any(bands[code].overlaps(other) for at, other in bands.items() if at != code)
    return bool(words(title) & vocabulary.STRATUM and words(table.texts[code]) & vocabulary.SEX)


def _verdict(
    reports: Reports, labels: Ints, label: int, others: Ints
) -> Literal["total", "doubt"] | None:
    """A total follows the sum of the rest far more closely than two counts could by chance."""
    keys, ranks = np.unique(reports.keys, return_inverse=True)
    ordered, cells = np.unique(others * len(keys) + ranks, return_inverse=True)
    series = ordered // len(keys) * (place_of(keys).max() + 1) + place_of(keys)[ordered % len(keys)]
    mine, values = labels == label, reports.values
    own, rest = (np.bincount(cells, values * some).astype(np.float64) for some in (mine, ~mine))
    telling = (np.bincount(cells, mine) > 0) & (np.bincount(cells, ~mine & (values > 0)) > 1)
    own, rest, series = own[telling], rest[telling], series[telling]
    if len(own) < 2 or own.sum() <= 0:
        return None
    # Beside regions and their districts, a total is half of the rest.
    sizes = np.bincount(labels[~mine], values[~mine])
    tiers = max(round(rest.sum() / own.sum()), 1)
    if tiers > 1 and (
        tiers > 4 or np.count_nonzero(sizes) < 3 * tiers or np.median(sizes) > own.sum() / 3
    ):
        return None
    rest = rest / tiers
    if np.mean(np.isclose(own, rest)) >= 0.9 and (own.sum() >= 20 or len(own) > 3):
        return "total"
    if sizes.max() > 0.85 * rest.sum() and tiers == 1:
        return None  # Two halves and a remainder.
    ratio, covers = own.sum() / rest.sum(), np.mean(own >= rest) >= 0.95
    # Running totals carry their past along, so only their steps are fresh evidence.
    if (within := np.diff(series) == 0).any() and np.mean(np.diff(own)[within] >= 0) > 0.95:
        own, rest = np.diff(own)[within], np.diff(rest)[within]
    misfit, quiet = _misfit(own, rest, ratio)
    if quiet and 0.95 <= ratio <= 1.1:
        return "total"
    steady = quiet and ratio <= 1.3 and np.abs(misfit).max() > 2
    return (
        "doubt" if covers and tiers == 1 and (steady or (len(own) >= 8 and ratio <= 1.15)) else None
    )


def _misfit(own: Floats, rest: Floats, ratio: float) -> tuple[Floats, bool]:
    """Between independent counts, the mean of χ² is 1 or more. It is rarely this low by chance."""
    misfit = own - ratio * rest
    variance = np.abs(own) + ratio**2 * np.abs(rest)
    if (cells := np.count_nonzero(variance)) < 3:
        return misfit, False
    chi_square = np.sum(misfit[variance > 0] ** 2 / variance[variance > 0]) / (cells - 1)
    return misfit, bool(chi_square < min(0.3, 0.25 * (cells / 16) ** 1.5))


def _describe(
    plan: Plan, parts: Parts, reports: Reports, unit: Unit, settings: ReadSettings
) -> None:
    table, used = plan.table, reports.uncovered(parts)
    cells = np.unique(used.keys, return_inverse=True)[1]
    whole = not np.any(used.values % 1 > 0)  # Fractions may be rates that nothing gave away.
    asked = set(map(table.find, settings.sum_over))
    for title in parts.titles:
        column = table.column(title)
        kept = distinct(column[used.rows])
        summed = len(group([cells, column[used.rows]], len(cells))[1]) > cells.max(initial=0) + 1
        if summed and unit != "count" and title != plan.indicator:
            labels = table.spell(kept)
            detail = f"A {unit} cannot be added up over {quoted(title)}. Keep its rows apart with "
            example = pasted("where", f"{title}={labels[0]}")
            detail += f"{pasted('by', title)}, or pick some, as with {example}."
            apart = Option({"by": [title]}, -CLEAR * (title not in asked))
            raise doubt(
                "several_rows", detail, "where", (f"{title}={one}" for one in labels), [apart]
            )
        left_out = np.setdiff1d(distinct(column[reports.rows]), kept)
        if len(left_out) and not settings.total_row:
            table.warn(
                "total_used",
                f"In {quoted(title)}, {listed(table.spell(left_out))} were not added, as the rows "
                f"of {listed(table.spell(kept))} hold them. `where` can pick other rows.",
            )
        if summed and title in plan.groups.strata and title not in asked:
            table.warn(
                "rows_summed",
                f"Rows of different {quoted(title)} ({listed(table.spell(kept))}) were added up. "
                "If groups overlap, or only some are meant, pick them with `where`. `by` keeps "
                "them apart.",
                "info"
                if whole and _are_disjoint(table, title, kept.tolist(), parts)
                else "warning",
                [Option({"by": [title]}, 1.5)],
            )


def _are_disjoint(table: Table, title: str, codes: list[int], parts: Parts) -> bool:
    """Whether the labels show that no case is in two groups."""
    bands, nested = age_bands(table, title), {band for n in parts.nestings for band in n.within}
    labels = {code: table.texts[code] for code in codes if code not in nested}
    plain = {
        c: text for c, text in labels.items() if not (is_missing(text) or vocabulary.is_all(text))
    }
    unknown = [
        c for c, text in plain.items() if c not in bands and not words(text) & vocabulary.SEX
    ]
    spans = [bands[code] for code in plain if code in bands]
    return len(unknown) <= (len(plain) > 2) and not any(
        a.overlaps(b) for a, b in combinations(spans, 2)
    )

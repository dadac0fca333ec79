"""How the columns of numbers move over time, each by itself and with the others."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from service.arrays import Floats, Ints
from service.formats.inputs.profile.columns import column_of
from service.formats.inputs.table import Table
from service.formats.inputs.values import numbers
from service.formats.inputs.values.dates import to_dates
from service.formats.inputs.vocabulary import scale_of
from service.series.kind_checks import often_falls

Behaviour = Literal["swings", "falls", "restarts", "rises", "climbs", "still"]
"""Swinging is falling beyond doubt, and climbing is rising for longer than new counts do."""
Role = Literal["measure", "steady", "counter", "flag"]

_LONGEST_RISE, _LONGEST_RISE_DAYS = 30, 56
_JUDGED_ROWS, _FEWEST_SERIES, _MOST_COMPARED, _FEWEST_STEPS = 4000, 3, 64, 6


@dataclass
class Relations:
    """Each by the title of the column that adds nothing new."""

    copy_of: dict[str, str] = field(default_factory=dict)
    total_of: dict[str, str] = field(default_factory=dict)
    made_from: dict[str, str] = field(default_factory=dict)
    """Of a ratio, a rolling sum or a mean: the count behind it."""
    divides: dict[str, str] = field(default_factory=dict)
    """Of a denominator, such as the number of tests: its ratio."""


class Courses:
    """Of a few whole series, spread over the table."""

    def __init__(self, table: Table, titles: list[str], series: Ints, days: Ints) -> None:
        count = int(series.max()) + 1
        wanted = max(_FEWEST_SERIES, _JUDGED_ROWS * count // len(table))
        picked = np.random.default_rng(0).choice(count, min(wanted, count), replace=False)
        rows = np.flatnonzero(np.isin(series, picked))
        rows = rows[np.lexsort((days[rows], series[rows]))][-5 * _JUDGED_ROWS :]
        self.table, self.titles = table, titles
        self.series, self.days = series[rows], days[rows]
        codes = (np.unique(table.column(title)[rows], return_inverse=True) for title in titles)
        self.values = {
            title: numbers.roughly(table.spell(used))[cells]
            for title, (used, cells) in zip(titles, codes, strict=True)
        }

    def steps(self, title: str) -> Floats:
        """From each report to the next of its series."""
        sent = ~np.isnan(values := self.values[title])
        steps: Floats = np.diff(values[sent])[np.diff(self.series[sent]) == 0]
        return steps

    def role(self, title: str) -> Role:
        sent = ~np.isnan(self.values[title])
        values, days, steps = self.values[title][sent], self.days[sent], self.steps(title)
        if column_of(self.table, title).serial:
            return "counter"
        if len(steps) < _FEWEST_STEPS:
            return "measure"
        within = np.diff(self.series[sent]) == 0
        drift = np.abs(steps / np.maximum(values[1:][within], 1)).sum() / (np.sum(~within) + 1)
        if not steps.any() or (values.min() > 0 and np.mean(steps != 0) < 0.1 and drift < 0.3):
            return "steady"  # A code, a population or a year.
        if set(np.unique(values)) <= {0, 1}:
            return "flag"
        paces = (steps, steps / np.maximum(np.diff(days)[within], 1))
        even = (
            max(np.mean(pace == np.median(pace)) * bool(np.median(pace)) for pace in paces) >= 0.85
        )
        months = to_dates(days).astype("datetime64[M]").astype(np.int64) % 12 + 1
        dated = np.mean(values == months) >= 0.8
        return "counter" if even or dated else "measure"

    def behaviour(self, title: str) -> Behaviour:
        cuts = np.flatnonzero(np.diff(self.series)) + 1
        days, values = np.split(self.days, cuts), np.split(self.values[title], cuts)
        return behaviour_of(zip(days, values, strict=True))

    @cached_property
    def relations(self) -> Relations:
        titles = [title for title in self.titles if self.role(title) != "steady"][:_MOST_COMPARED]
        found, values = Relations(), np.array([self.values[title] for title in titles])
        if len(titles) < 2 or values.shape[1] <= _FEWEST_STEPS:
            return found

        def change(of: Floats, lag: int) -> Floats:
            steps = np.full(of.shape, np.nan)
            same = self.series[lag:] == self.series[:-lag]
            steps[:, lag:] = np.where(same, of[:, lag:] - of[:, :-lag], np.nan)
            return steps

        whole = ~np.any(values % 1 > 0, axis=1)
        steps, growth = change(values, 1), change(np.log(np.where(values > 0, values, np.nan)), 1)
        windows = [(days, change(values, days)) for days in (7, 14, 28) if days < len(self.days)]
        for at, title in enumerate(titles):
            others = np.arange(len(titles)) != at
            if (copied := _matching(values[at], values[:at], 0.0, 1)) is not None:
                found.copy_of[title] = titles[copied]
            elif (
                new := _matching(steps[at], np.where(others[:, None], values, np.nan))
            ) is not None:
                found.total_of[title] = titles[new]
            elif (rolled := _rolled(steps[at], windows, others & whole)) is not None:
                found.made_from[title] = titles[rolled]
            elif ratio := _ratio(at, values, growth, whole):
                found.made_from[title] = titles[ratio[0]]
                found.divides |= {titles[under]: title for under in ratio[1:]}
        # Of two whole numbers in proportion, either may be the count, unless a title says.
        for title, source in list(found.made_from.items()):
            if found.made_from.get(source) == title and not scale_of(title):
                del found.made_from[title]
                found.made_from.pop(source if not scale_of(source) else title, None)
        return found


def _matching(own: Floats, others: Floats, slack: float = 0.02, least: float = 0.8) -> int | None:
    """The first of the others that equals it wherever either has something."""
    telling = ~np.isnan(own - others) & ((own != 0) | (others != 0))
    equal = np.sum(telling & (np.abs(own - others) <= slack), axis=1)
    fits = (equal >= _FEWEST_STEPS) & (equal >= least * telling.sum(axis=1))
    return int(np.argmax(equal * fits)) if fits.any() else None


def _rolled(steps: Floats, windows: list[tuple[int, Floats]], usable: Ints) -> int | None:
    """A rolling sum gains the newest count, and loses the one that leaves its window."""
    for days, changes in windows:
        others = np.where(usable[:, None], changes, np.nan)
        for scale, slack in ((1, 0.0), (days, 0.02 * days)):
            if (found := _matching(scale * steps, others, slack)) is not None:
                return found
    return None


def _ratio(at: int, values: Floats, growth: Floats, whole: Ints) -> list[int]:
    """The count that it grows with, and the one that it is divided by unless that is constant."""
    large = np.flatnonzero(~np.isnan(growth[at]))
    # Rounding hides the likeness in small values.
    large = large[np.argsort(np.fmin(values[at, large], values[at, large - 1]))][len(large) // 3 :]
    own, others = growth[at, large[-200:]], np.nan_to_num(growth[:, large[-200:]], nan=9)
    if np.count_nonzero(own) < _FEWEST_STEPS - 2:
        return []
    under = np.vstack([np.zeros_like(own), others * np.where(whole, 1, 99)[:, None]])
    misfit = np.median(np.abs(own - others[:, None] + under), axis=2)
    misfit[:, 1:] = 2 * misfit[:, 1:] + 1e-9
    misfit[~whole] = misfit[at] = misfit[:, at + 1] = np.inf
    top, bottom = np.unravel_index(misfit.argmin(), misfit.shape)
    # A count and its largest part are alike too, but a rate is so exactly.
    close = misfit[top, bottom] < (0.02 if whole[at] else 0.1) * np.median(np.abs(own))
    if not close or (whole[at] and bottom):
        return []
    return [int(top), int(bottom) - 1] if bottom else [int(top)]


def behaviour_of(series: Iterable[tuple[Ints, Floats]]) -> Behaviour:
    """What most of the series do whose counts move at all. Each has its days and its values."""
    votes = Counter(_of_one(days[~np.isnan(own)], own[~np.isnan(own)]) for days, own in series)
    falling = votes["swings"] + votes["falls"]
    rising = votes["restarts"] + votes["rises"] + votes["climbs"]
    if falling > rising:
        return "swings" if 2 * votes["swings"] > falling else "falls"
    if not rising:
        return "still"
    if 2 * votes["restarts"] > rising:
        return "restarts"
    return "climbs" if votes["climbs"] > max(falling, rising / 10) else "rises"


def _of_one(days: Ints, values: Floats) -> Behaviour:
    steps = np.diff(values)
    falls, rises = -steps[steps < 0], steps[steps > 0]
    restarts = _restarts(values)
    yearly = np.all(np.diff(days[restarts]) > 300) and len(falls) <= len(restarts) + len(rises) / 20
    if len(restarts) and yearly and len(rises) >= 8 * len(restarts) and restarts[0] >= 8:
        return "restarts"
    if often_falls(values):
        noisy = falls.sum() > 0.3 * rises.sum() and np.median(falls) ** 2 > 0.1 * values.mean()
        return "swings" if noisy or falls.sum() > 0.5 * values.max() else "falls"
    # A total may be corrected, but does not step down to half of its peak.
    if len(falls) >= 2 and values[-1] < values.max() / 2:
        return "falls"
    steady = len(rises) >= max(_LONGEST_RISE, 20 * len(falls))
    if (
        steady
        and values[-3:].max() >= 0.9 * np.quantile(values, 0.98)
        and days[-1] - days[0] >= _LONGEST_RISE_DAYS
    ):
        return "climbs"
    return "rises" if len(rises) >= 2 else "still"


def _restarts(values: Floats) -> Ints:
    """Where a total falls to a small part of itself and rises from there, unlike after a typo."""
    at = np.flatnonzero(values[1:-1] < 0.3 * values[:-2]) + 1
    before = values[np.maximum(at - 2, 0)]
    at = at[(values[at + 1] < 0.6 * values[at - 1]) & (values[at] < 0.5 * before)]
    return at[np.maximum.accumulate(values[::-1])[::-1][at] > values[at]]

"""Issued forecasts, scored against what has been reported since."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from service.arrays import DAY, Dates, Floats, Ints
from service.errors import EpicurveError
from service.forecasting import scores
from service.forecasting.scores import Record, RecordScores
from service.monitoring.archive import Archive, Version
from service.monitoring.issued import Issued
from service.series import Counts, Observations, Series
from service.series.sums import adding

Rounds = Mapping[str, Issued]
"""By `as_of`, oldest first."""
Subject = tuple[str | None, tuple[int, ...]]
"""The name of a total that was asked for, or None; and the columns that add up to its truth."""


class _Truth:
    def __init__(self, counts: Counts) -> None:
        self._counts, self._sent = counts, ~np.isnan(counts.observed)
        self._untold = np.append(0, np.cumsum(counts.span == 0))
        new = counts.observed if counts.kind == "incident" else np.diff(counts.observed, prepend=0)
        self._running = np.append(0, np.cumsum(np.where(counts.span == 1, new, counts.new)))

    def on(self, dates: Dates, spans: Ints, totals: Ints) -> Floats:
        """NaN where the period has not been reported whole."""
        counts, slip = self._counts, 3 * DAY * (self._counts.period != "day")
        at = np.minimum(np.searchsorted(counts.dates, dates - slip), len(counts.dates) - 1)
        days = (dates - dates.astype("M8[M]")).astype(np.int64) + 1
        first = at + 1 - np.where(spans > 7, days, spans)
        there = (abs(counts.dates[at] - dates) <= slip) & self._sent[at]
        first = at if counts.stock else first
        whole = (first >= 0) & (self._untold[at + 1] == self._untold[np.maximum(first, 0)])
        new = np.where(whole, self._running[at + 1] - self._running[np.maximum(first, 0)], np.nan)
        total = (
            counts.observed[at]
            if counts.kind == "cumulative"
            else np.nancumsum(counts.observed)[at]
        )
        return np.where(there, np.where(totals, total, new), np.nan).round(6)


def score(rounds: Rounds, archive: Archive) -> Record:
    """Sums are scored each by itself, and never pooled with their parts."""
    issues, truth = list(rounds.values()), archive.truth(max(rounds))
    places = [place for issue in issues for place in issue.places]
    each = [s for day, issue in rounds.items() for s in _subjects(issue, archive.version(day))]
    rows, numbers = (
        np.array([p["rows"] for p in places]),
        {s: n for n, s in enumerate(dict.fromkeys(each))},
    )
    about = [
        (numbers[s], p["span"], p["kind"] == "cumulative")
        for s, p in zip(each, places, strict=True)
    ]
    subject, spans, totals = np.repeat(np.array(about, np.int64), rows, axis=0).T
    horizons = np.arange(rows.sum()) - np.repeat(np.cumsum(rows) - rows, rows) + 1
    dates = np.concatenate([issue.dates for issue in issues])
    observed, told = np.full(len(dates), np.nan), cache(lambda column: _told(truth[column]))
    for (_, columns), own in zip(numbers, _groups(subject), strict=True):
        if columns and all(map(told, columns)):
            parts = [told(column).on(dates[own], spans[own], totals[own]) for column in columns]
            observed[own] = _added(parts, [truth[column] for column in columns])
    ends = np.cumsum([len(issue.dates) for issue in issues])[:-1]
    table = np.hstack([*map(_scored, issues, np.split(observed, ends))])

    # A place goes by its latest name, and is a sum if it was one in its latest forecast.
    named = [
        _heading(p, truth[s[1][0]] if s[1] and not s[0] else None)
        for s, p in zip(each, places, strict=True)
    ]
    keys = [(bool(total), one["name"]) for (total, _), one in zip(each, named, strict=True)]
    headings = dict(zip(keys, named, strict=True))
    order = {key: at for at, key in enumerate(headings)}
    place = np.repeat([order[key] for key in keys], rows)
    pooled = np.array(["sum_of" not in one for one in headings.values()])[place]
    lists: dict[bool, list[Any]] = {False: [], True: []}
    for ((is_total, _), heading), own in zip(headings.items(), _groups(place), strict=True):
        lists[is_total].append(heading | _summary(table[:, own]))
    by_horizon: list[Any] = [
        {"horizon": at + 1, **_summary(table[:, own[pooled[own]]])}
        for at, own in enumerate(_groups(horizons))
    ]
    record = Record(
        scores=_summary(table[:, pooled]), by_horizon=by_horizon, by_series=lists[False]
    )
    return record | {"totals": lists[True]} if lists[True] else record


def orphans(rounds: Rounds, archive: Archive, as_of: str) -> int:
    """How many forecasts wait for figures of columns that have ended with this version."""
    going_on, truth = set(archive.version(as_of).columns.values()), archive.truth(as_of)
    earlier = {day: issue for day, issue in rounds.items() if day < as_of}
    return sum(
        int(np.sum(dates > truth[columns[0]].dates[-1]))
        for day, issue in earlier.items()
        for (total, columns), dates in zip(
            _subjects(issue, archive.version(day)),
            np.split(issue.dates, issue.starts[1:-1]),
            strict=True,
        )
        if columns and not total and columns[0] not in going_on
    )


def _subjects(issue: Issued, version: Version) -> list[Subject]:
    found = []
    for place in issue.places:
        wanted = [(name, place["target"]) for name in place.get("parts", [place["name"]])]
        columns = tuple(version.columns[one] for one in wanted if one in version.columns)
        found.append((place["name"] if "parts" in place else None, columns))
    return found


def _told(series: Series) -> Any:
    with suppress(EpicurveError):
        return _Truth(Observations(series, next(iter(series.counts))).target)
    return None


def _added(parts: list[Floats], series: list[Series]) -> Floats:
    if len(parts) == 1 or series[0].unit == "count":
        total: Floats = np.sum(parts, axis=0)
        return total
    mean: Floats = np.average(parts, axis=0, weights=[adding.weight(one) for one in series])
    return mean


def _heading(place: dict[str, Any], series: Series | None) -> dict[str, Any]:
    about = {"name": series.name, "label": series.label, "tags": series.tags} if series else place
    found = {"name": about["name"], "label": about.get("label"), "tags": about.get("tags")}
    found["sum_of"] = place.get("sum_of")
    return {name: value for name, value in found.items() if value or name == "name"}


def _groups(numbers: Ints) -> list[Ints]:
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def _scored(issue: Issued, observed: Floats) -> Floats:
    own, flat = (scores.wis(observed, quantiles) for quantiles in (issue.quantiles, issue.baseline))
    inside = [scores.covered(observed, issue.quantiles, coverage) for coverage in (0.5, 0.95)]
    return np.array([own, flat, *inside])


def _summary(table: Floats) -> RecordScores:
    own, flat, half, most = table[:, ~np.isnan(table[0])]
    if not len(own):
        return RecordScores(
            points=0, wis=None, relative_wis=None, coverage_50=None, coverage_95=None
        )
    theirs = float(np.nansum(flat))
    return RecordScores(
        points=len(own),
        wis=float(own.mean()),
        relative_wis=float(own[~np.isnan(flat)].sum()) / theirs if theirs else None,
        coverage_50=float(half.mean()),
        coverage_95=float(most.mean()),
    )

"""Issued forecasts, scored against what has been reported since."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from service.arrays import DAY, Dates, Floats, Ints
from service.errors import EpicurveError
from service.forecasting import scores
from service.forecasting.scores import Record, RecordScores
from service.monitoring.issued import Issued
from service.series import Count, Counts, Observations, Series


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


def score(rounds: Iterable[Issued], truth: Mapping[str, Series]) -> Record:
    issues = list(rounds)
    places = [place for issue in issues for place in issue.places]
    rows = np.array([place["rows"] for place in places])
    subjects = {
        key: at for at, key in enumerate(dict.fromkeys((p["name"], p["target"]) for p in places))
    }
    about = [
        (subjects[p["name"], p["target"]], p["span"], p["kind"] == "cumulative") for p in places
    ]
    subject, spans, totals = np.repeat(np.array(about, np.int64), rows, axis=0).T
    horizons = np.arange(rows.sum()) - np.repeat(np.cumsum(rows) - rows, rows) + 1
    dates = np.concatenate([issue.dates for issue in issues])
    observed = np.full(len(dates), np.nan)
    for (name, target), own in zip(subjects, _groups(subject), strict=True):
        if counts := _counts(truth.get(name), target):
            observed[own] = _Truth(counts).on(dates[own], spans[own], totals[own])

    ends = np.cumsum([len(issue.dates) for issue in issues])[:-1]
    table = np.hstack(
        [_scored(i, o) for i, o in zip(issues, np.split(observed, ends), strict=True)]
    )
    names = list(dict.fromkeys(name for name, _ in subjects))
    numbers = {name: at for at, name in enumerate(names)}
    place = np.array([numbers[name] for name, _ in subjects])[subject]
    by_horizon: list[Any] = [
        {"horizon": at + 1, **_summary(table[:, own])} for at, own in enumerate(_groups(horizons))
    ]
    by_series: list[Any] = [
        {"name": name, **_label(truth.get(name)), **_summary(table[:, own])}
        for name, own in zip(names, _groups(place), strict=True)
    ]
    return Record(scores=_summary(table), by_horizon=by_horizon, by_series=by_series)


def _counts(series: Series | None, target: Count) -> Counts | None:
    with suppress(EpicurveError):
        if series and target in series.counts:
            return Observations(series, target).target
    return None


def _label(series: Series | None) -> dict[str, str]:
    return {"label": series.label} if series and series.label else {}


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

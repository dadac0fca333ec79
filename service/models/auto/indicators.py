"""What a series' indicators add. Each must earn its weight in the request's own past.

The regression's past errors are fitted again, with an indicator's recent changes and without. The
difference is the indicator's advice, and it counts as far as it helped in periods left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import Array, Dates, Floats, Ints
from service.inference.results import IndicatorUse
from service.models.auto.history import LEADS, History
from service.models.auto.network import MIDDLE
from service.models.auto.regression import Replay
from service.models.auto.rows import below_means, fading, older, or_zero
from service.series import PERIOD_DAYS, Table

_LAGS, _SPANS = (1, 2, 3, 4), (4, 12)
_STOPPED = 4
"""An indicator that ends more blocks than this before its target is not used."""
_FOLDS, _RUN = 5, 6
"""Runs of so many origins are dealt to the folds in turn."""
_PENALTY, _HALF_LIFE_YEARS = 12.0, 2
_DOUBT = 1.25
"""Advice counts once its gain is so many standard errors."""
_NARROWING, _FADE = 0.8, 0.85
_LONGEST_LEAD = 6

Signal = tuple[Dates, Floats]


@dataclass(frozen=True)
class Advice:
    """Series × near blocks ahead."""

    shift: Array
    explained: Array
    """The share of the regression's squared error that the indicators took away."""
    uses: list[list[IndicatorUse]]

    def applied(self, changes: Floats, regression: Array) -> Floats:
        """The more they explain, the more a regression with them stands in for the network."""
        near, blocks = self.shift.shape[1], np.arange(changes.shape[1])
        held, fade = np.minimum(blocks, near - 1), _FADE ** np.maximum(blocks + 1 - near, 0)
        middle = changes[..., MIDDLE, None]
        shift = self.shift + self.explained * (regression - middle[..., 0])[:, :near]
        spread = np.sqrt(1 - _NARROWING * self.explained[:, held] * fade**2)[..., None]
        moved: Floats = middle + (shift[:, held] * fade)[..., None] + spread * (changes - middle)
        return moved


def advise(history: History, replayed: Replay, tables: Sequence[Table]) -> Advice | None:
    """`replayed` is of the near blocks."""
    sent = [signals for table in tables for signals in _signals(table)]
    if not any(sent):
        return None
    ends, horizons = np.concatenate([t.ends for t in tables]), history.pace.near.replayed
    days = PERIOD_DAYS["month" if history.pace.monthly else "week"]
    errors, width = replayed.errors.copy(), history.levels.shape[1]
    shift, left = np.zeros(errors.shape[:2]), np.ones(errors.shape[:2])
    uses = [{name: IndicatorUse(name=name, weight=0) for name in signals} for signals in sent]
    for members in history.members:
        trials = {}
        for name in sorted({name for row in members for name in sent[row]}):
            rows = np.array([row for row in members if name in sent[row]])
            logs, lag = _aligned([sent[row][name] for row in rows], ends[rows[0]], days, width)
            if np.isfinite(logs[:, 0]).any():
                trials[name] = rows, lag, _Trial.of(history, replayed, rows, logs)
        # Each is judged on what the better ones have left.
        for name, (rows, lag, trial) in sorted(trials.items(), key=lambda t: -t[1][2].evidence):
            advice, explained = trial.earned(errors[rows])
            errors[rows] -= advice * (errors[rows] != 0)
            shift[rows] += advice[..., 0]
            left[rows] *= 1 - explained * trial.present[:, None]
            for row in rows[trial.present] if explained.any() else ():
                uses[row][name]["weight"] = max(round(float(explained.mean()), 2), 0.01)
                uses[row][name]["lead_days"] = round(trial.lead * days + lag)
    every = np.arange(1, horizons[-1] + 1)
    between = np.array([np.interp(every, horizons, unit) for unit in np.eye(len(horizons))])
    return Advice(shift @ between, (1 - left) @ between, [list(own.values()) for own in uses])


def _signals(table: Table) -> Iterator[dict[str, Signal]]:
    """A series' indicators, and its counts that run ahead but that the network does not read."""
    leads = LEADS.get(table.first.count, ())
    for series in table.series:
        found = {name: (series.dates, values) for name, values in series.indicators.items()}
        for count in [count for count in leads if count in series.counts][1:]:
            new = series.counts[count]
            new = np.diff(new, prepend=np.nan).clip(0) if series.kind == "cumulative" else new
            found.setdefault(count, (series.dates, new))
        yield found


def _aligned(
    signals: list[Signal], end: np.datetime64, days: float, width: int
) -> tuple[Array, int]:
    """Series × blocks, newest first, and the days by which those blocks trail the target's.

    The lag is one that most series keep to, so that the past is read with the delay of today.
    """
    known = [((end - dates[v == v]).astype(np.int64), v[v == v]) for dates, v in signals]
    lags = sorted(ages[-1] for ages, _ in known if len(ages) and ages[-1] <= _STOPPED * days + 3)
    logs = np.full((len(signals), width), np.nan, np.float32)
    lag = int(max(lags[3 * len(lags) // 4], -_STOPPED * days)) if lags else 0
    for row, (ages, values) in enumerate(known if lags else ()):
        blocks = ((ages - lag + (5 if days > 7 else 0)) // days).astype(np.int64)
        inside = (blocks >= 0) & (blocks < width)
        sizes = np.bincount(blocks[inside], minlength=width)
        if (sizes > 0).sum() > 2 and np.ptp(values[inside]):
            means = np.bincount(blocks[inside], values[inside], width)[sizes > 0] / sizes[sizes > 0]
            logs[row, sizes > 0] = _logs(means)
    return logs, lag


def _logs(values: Array) -> Array:
    """What can be negative, such as a temperature, is only standardised."""
    if values.min() < -0.1 * values.max():
        return values / (float(values.std()) + 1e-12)
    logs: Array = np.log(values.clip(0) / (values.clip(0).mean() + 1e-300) + 0.03)
    return logs


@dataclass(frozen=True)
class _Trial:
    """One indicator in the series that have it: series × horizons × origins, newest first."""

    advice: Array
    """From fits that did not see the origin, but at the present one from a fit of all."""
    weights: Array
    present: Array
    """Which series have a value now."""
    evidence: float
    lead: float
    """The blocks by which its changes come before the target's."""

    @classmethod
    def of(cls, history: History, replayed: Replay, rows: Ints, logs: Array) -> "_Trial":
        there, errors = np.isfinite(logs), replayed.errors[rows]
        # A gap takes the last value before it, and the time before the first takes the first.
        columns = np.where(there, np.arange(width := logs.shape[1]), width)
        latest = np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1]
        first = width - 1 - there[:, ::-1].argmax(axis=1)[:, None]
        logs = or_zero(np.take_along_axis(logs, np.minimum(latest, first), axis=1))
        usable = there & (np.arange(width) < first - 1)
        levels = history.levels[rows]
        own, told = _changes(levels, history.there[rows]), _changes(logs, latest < width)
        told *= usable[:, None]
        told /= np.sqrt(np.sum(told**2) / (usable.sum() * told.shape[1] + 1)) + 1e-6
        known = (errors != 0) * usable[:, None]
        usual = (np.abs(errors * known).sum(axis=2) + 0.3) / (known.sum(axis=2) + 1)
        # Large errors count for less, since we forecast medians.
        weights = known * fading(width, _HALF_LIFE_YEARS * history.pace.year)
        weights = weights / (usual[..., None] ** 2 + errors**2 / 3) / len(rows) ** 0.6
        advice = np.stack(
            [
                _advice(own, replayed.fitted[rows, at], told, errors[:, at], weights[:, at], ahead)
                for at, ahead in enumerate(history.pace.near.replayed)
            ],
            axis=1,
        )
        advice *= usable[:, None]
        evidence = _evidence(advice, errors, weights)
        return cls(advice, weights, usable[:, 0], evidence, _lead(levels, logs, weights[:, 0]))

    def earned(self, errors: Array) -> tuple[Array, Array]:
        """The advice as far as it is to be followed, and the share that it explains by horizon."""
        trust = 1 - (_DOUBT / max(_evidence(self.advice, errors, self.weights), _DOUBT)) ** 2
        right, said, missed = (
            np.sum(self.weights * a * b, axis=(0, 2)) + 1e-9
            for a, b in ((self.advice, errors), (self.advice, self.advice), (errors, errors))
        )
        follow = trust * (right / said).clip(0, 1.4)
        explained = ((2 * right - follow * said) * follow / missed).clip(0, 0.9)
        return follow[:, None] * self.advice, explained


def _changes(values: Array, there: Array) -> Array:
    """Series × terms × origins."""
    lags = [older(values, lag) - values for lag in _LAGS]
    return np.stack([*lags, *below_means(values, there.astype(np.float32), _SPANS)], axis=1)


def _advice(
    own: Array, fitted: Array, told: Array, errors: Array, weights: Array, ahead: int
) -> Array:
    """Series × origins: the fit of the errors that has the indicator, less the one that has not."""
    base = own.shape[1] + 1
    table = np.concatenate([own, fitted[:, None], told, errors[:, None]], axis=1).swapaxes(0, 1)
    folds = np.arange(errors.shape[1]) // _RUN % _FOLDS
    penalty = np.where(np.arange(len(table) - 1) < base, 1, _PENALTY * (1 + ahead / 3))
    by_origin = np.einsum("ist,jst->tij", table * weights, table, optimize=True)
    sums = [by_origin[folds != fold].sum(axis=0) for fold in range(_FOLDS + 1)]
    products = np.array(sums, np.float64)[:, :-1]
    ridge, outcomes = products[..., :-1] + np.diag(penalty), products[..., -1:]
    coefficients = np.linalg.solve(ridge, outcomes)[..., 0]
    coefficients[:, :base] -= np.linalg.solve(ridge[:, :base, :base], outcomes[:, :base])[..., 0]
    folds[0] = _FOLDS
    advice: Array = np.einsum("ist,ti->st", table[:-1], coefficients[folds])
    return advice


def _evidence(advice: Array, errors: Array, weights: Array) -> float:
    """How far advice and errors agree, in standard errors. A run of origins counts as one."""
    agreed = np.sum(weights * advice * errors, axis=(0, 1))
    runs = np.add.reduceat(agreed, np.arange(0, len(agreed), _RUN // 2))
    return float(runs.sum() / np.sqrt(runs @ runs + 1e-12))


def _lead(levels: Array, logs: Array, weights: Array) -> float:
    """The delay at which the two have grown most alike."""
    target, signal = (x - older(x, 2) for x in (levels, logs))
    delays = np.arange(-2, _LONGEST_LEAD + 1)
    moved = [np.roll(signal, -delay, axis=1) for delay in delays]
    alike = np.array(
        [np.sum(weights * target * x) / np.sqrt(np.sum(weights * x * x) + 1e-9) for x in moved]
    )
    before, best, after = alike[(at := 1 + int(alike[1:-1].argmax())) - 1 : at + 2]
    return float(
        delays[at] + np.clip((after - before) / (2 * (2 * best - before - after) + 1e-9), -0.5, 0.5)
    )

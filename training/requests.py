"""Requests that a user might have sent, each with what came next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats, Ints
from service.models.auto.history import MONTHS, WEEKS
from service.models.auto.scale import Scale, rescaled
from service.series import STOCK, Observations, Series
from training.panels import Panel
from training.simulation import simulate_closed_outbreak, simulate_panel
from training.suites import Suite

BREAK_SHARE = 0.03
_UNLED_SHARE = 0.3


@dataclass(frozen=True)
class Request:
    batch: list[Observations]
    observed: Floats
    """Series × blocks ahead, NaN where unknown."""

    @property
    def weight(self) -> float:
        """Places that share a wave tell less than as many separate series."""
        return len(self.batch) ** 0.5


def real_rounds(suite: Suite) -> Iterator[Request]:
    """Every second one also has the dates that only earlier rounds held, as in a monitor."""
    kept: dict[str, Series] = {}
    for number, (origin, batch) in enumerate(suite.rounds):
        kept |= {one.series.name: _after(kept.get(one.series.name), one.series) for one in batch}
        if number % 2:
            batch = [Observations(kept[one.series.name], suite.target) for one in batch]
        rows = [(origin, data.series.name) for data in batch]
        truth = suite.observed.reindex(index=rows, columns=range(1, WEEKS.ahead + 1)).to_numpy(
            float
        )
        if suite.unit != "count":
            scales = [Scale.of(data.series, suite.target, odds=False) for data in batch]
            batch = [
                Observations.rows(rescaled(data.alone(), [scale]))[0]
                for data, scale in zip(batch, scales, strict=True)
            ]
            truth = np.array([scale.up(own) for scale, own in zip(scales, truth, strict=True)])
        yield Request(batch, truth)


def _after(earlier: Series | None, series: Series) -> Series:
    if earlier is None or not (older := earlier.dates < series.dates[0]).any():
        return series
    counts = {c: np.append(earlier.counts[c][older], own) for c, own in series.counts.items()}
    return series.replace(dates=np.append(earlier.dates[older], series.dates), counts=counts)


def resampled(panel: Panel, weight: float, rng: np.random.Generator) -> Iterator[Request]:
    """Other origins, periods, sizes, lengths and places, until they add up to this weight."""
    long = panel.period != "month" and panel.dates[-1] - panel.dates[0] > np.timedelta64(700, "D")
    long = long and panel.target != STOCK
    views = [panel, panel.in_months()] if long else [panel]
    chances = [_chances(view) for view in views]
    while weight > 0:
        at = int(long and rng.random() < 0.15)
        end = int(np.searchsorted(chances[at], rng.random() * chances[at][-1]))
        request = _draw(views[at], end, rng)
        weight -= request.weight if request else 0.2
        if request:
            yield request


def simulated(weight: float, rng: np.random.Generator) -> Iterator[Request]:
    while weight > 0:
        if rng.random() < 0.06:
            yield from (ended := list(_after_closed_outbreaks(rng)))
            weight -= len(ended)
        counts = simulate_panel(rng, with_deaths=rng.random() < 0.25)
        dates = np.datetime64("2100-01-01") + np.arange(counts["cases"].shape[1])
        panel = Panel(dates, counts, "deaths" if "deaths" in counts else "cases")
        for request in resampled(panel, 8, rng):
            weight -= request.weight
            yield request


def _after_closed_outbreaks(rng: np.random.Generator) -> Iterator[Request]:
    """Asked once the wave has ebbed. On the way up, nothing tells it from a lasting epidemic."""
    for _ in range(8):
        cases, ebbed = simulate_closed_outbreak(rng)
        panel = Panel(
            np.datetime64("2100-01-01") + np.arange(cases.shape[1]), {"cases": cases}, "cases"
        )
        if request := _draw(panel, ebbed + int(rng.integers(25)), rng):
            yield request


def _chances(panel: Panel) -> Floats:
    """Running sums of each date's chance to be an origin. Years of zeros teach little."""
    activity = np.nan_to_num(np.log1p(panel.values.clip(0, 10)) + 0.4).sum(axis=0) ** 0.7
    if panel.period == "day" and len(activity) < 100:
        # Of a short outbreak, the first days are asked about most.
        activity = 1 / np.sqrt(1 + np.arange(len(activity)))
    activity[:2] = activity[-1] = 0
    return np.cumsum(activity)


def _draw(panel: Panel, end: int, rng: np.random.Generator) -> Request | None:
    pace, block = (MONTHS if panel.period == "month" else WEEKS), 7 if panel.period == "day" else 1
    length = min(end + 1, pace.memory * block)
    if rng.random() < 0.3:
        length = round(length * (3 / length) ** (rng.random() ** 1.5))
    places = rng.permutation(np.flatnonzero(~np.isnan(panel.values[:, end])))
    if not len(places):
        return None
    if len(places) > 60 and rng.random() < 0.6:
        places = _neighbours(panel.values[places, : end + 1], block, places)
    most = rng.choice([1, 3, 8, 20, 50], p=[0.35, 0.12, 0.23, 0.19, 0.11])
    merged = rng.choice([3, 10, 50]) if rng.random() < 0.15 else 1
    window = slice(end + 1 - length, end + 1 + pace.ahead * block)
    view = _varied(panel.part(places[: most * merged], window).merged(merged), rng)
    # Calm years are no promise, but the tables hold too few surprises to teach that.
    if len(view.counts) == 1 and length > pace.year * block and rng.random() < BREAK_SHARE:
        view = view.with_break(length - 1, rng)
    if block == 7 and length > 28 and rng.random() < (0.5 if len(panel.dates) > 100 else 0.2):
        view, length, block = view.in_weeks(length - 1), (length - 1) // 7, 1

    future = np.full((len(view.values), pace.ahead * block), np.nan)
    future[:, : len(view.dates) - length] = view.values[:, length:]
    future = np.where(future < 0, np.nan, future).reshape(len(future), -1, block)
    observed = future[..., -1] if view.target == STOCK else future.sum(axis=2)
    past = view.values[:, :length]
    rows = np.flatnonzero(np.isfinite(past[:, -1]) & (np.isfinite(past[:, -60:]).sum(axis=1) > 2))
    if np.isnan(observed[rows]).all():
        return None
    # The latest reports are often still incomplete.
    late = (rng.random() < 0.15 and view.target != STOCK) * np.minimum(
        rng.exponential(0.08, (len(past), 1)), 0.7
    )
    arrived = 1 - late * 0.35 ** (np.arange(length)[::-1] / block)
    sent = {name: np.rint(values[:, :length] * arrived) for name, values in view.counts.items()}
    if rng.random() < _UNLED_SHARE:
        sent = {view.target: sent[view.target]}
    batch = {
        row: Observations(
            Series(
                kind="incident",
                dates=view.dates[:length],
                **{name: values[row] for name, values in sent.items()},
            ),
            view.target,
        )
        for row in rows
        if np.diff(np.flatnonzero(np.isfinite(past[row]))).min() == 1
    }
    return Request(list(batch.values()), observed[list(batch)]) if batch else None


def _neighbours(past: Floats, block: int, places: Ints) -> Ints:
    """The places in the order in which they have moved like the first, as one region's would."""
    running = np.nancumsum(past.clip(0)[:, -60 * block :], axis=1)[:, :: -2 * block]
    growth = np.diff(np.log1p(-np.diff(running)))
    growth /= np.linalg.norm(growth, axis=1, keepdims=True) + 1e-9
    return places[np.argsort(-growth @ growth[0], kind="stable")]


def _varied(view: Panel, rng: np.random.Generator) -> Panel:
    size = np.nan_to_num(view.values).mean()
    if view.target == STOCK:
        return view
    match rng.choice(7, p=[0.49, 0.12, 0.1, 0.07, 0.06, 0.1, 0.06]):
        case 1 if size > 20:
            return view.bent(rng.uniform(0.5, 1.4), rng)
        case 2 if size > 3:
            return view.thinned(float(np.exp(rng.uniform(-np.log(size) - 0.5, 0))), rng)
        case 3 if size > 3:
            return view.tilted(rng.normal(-0.05, 0.25), rng)
        case 4 if size > 3:
            return view.erratic(rng.uniform(0.1, 0.6), rng)
        case 5 if size > 50 and view.period != "month" and view.target == "cases":
            return view.with_deaths(rng)
        case 6 if size > 3 and view.period != "month":
            return view.thinned(float(size ** -rng.random()), rng).with_beds(rng)
    return view

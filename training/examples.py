"""Training examples: what the service would see at an origin, and what came next."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from service.arrays import Dates, Floats
from service.models.auto.history import AHEAD, History
from service.series import Count, Observations, Period, Series, calendar
from training.simulation import simulate_panel


@dataclass(frozen=True)
class Examples:
    """One row per series and origin. Rows of one `history.group` were sent together."""

    history: History
    observed: Floats
    origin: Dates
    place: Any

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        history = History(
            *(np.concatenate([getattr(p.history, f.name) for p in parts]) for f in fields(History))
        )
        request = np.repeat(np.arange(len(parts)), [len(p.origin) for p in parts])
        group = np.unique(np.column_stack([request, history.group]), axis=0, return_inverse=True)[1]
        return cls(
            replace(history, group=group.ravel()),
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)[1:]),
        )


@dataclass(frozen=True)
class Panel:
    """New counts, places × dates, of one disease."""

    dates: Dates
    counts: dict[Count, Floats]
    target: Count
    places: Any

    def summed(self, period: Period, end: int) -> "Panel":
        """In months, or in weeks of which one ends at date number `end`."""
        if period == "week":
            ends = np.arange(end % 7, len(self.dates), 7)
        else:
            ends = np.flatnonzero(self.dates == calendar.month_ends(self.dates))
        counts = {
            name: np.add.reduceat(values[:, : ends[-1] + 1], ends[:-1] + 1, axis=1)
            for name, values in self.counts.items()
        }
        return replace(self, dates=self.dates[ends[1:]], counts=counts)

    def thinned(self, share: float, rng: np.random.Generator) -> "Panel":
        """As if only a share of the people lived there."""
        counts = {
            name: np.where(
                np.isnan(values),
                np.nan,
                np.sign(values) * rng.binomial(np.abs(np.nan_to_num(values)).astype(int), share),
            )
            for name, values in self.counts.items()
        }
        return replace(self, counts=counts)

    def rescaled(self, power: float, rng: np.random.Generator) -> "Panel":
        """As if the waves were flatter or steeper, with the same mean."""
        counts = {}
        for name, values in self.counts.items():
            known = np.nan_to_num(values).clip(0)
            bent = known**power
            bent *= (known.sum(axis=1) / (bent.sum(axis=1) + 1e-9))[:, None]
            counts[name] = np.where(np.isnan(values), np.nan, rng.poisson(bent))
        return replace(self, counts=counts)

    def request(self, start: int, end: int, late: Floats) -> Examples | None:
        """The examples from sending dates `start` to `end` of all places together.

        `late` is each place's share of the last block that has not been reported yet.
        """
        block = 7 if calendar.infer_period(self.dates[:9]) == "day" else 1
        target = self.counts[self.target]
        window = slice(start, end + 1)
        rows = np.flatnonzero(
            ~np.isnan(target[:, end]) & (np.isfinite(target[:, window]).sum(1) > 2)
        )
        future = np.full((len(rows), AHEAD * block), np.nan)
        later = target[rows, end + 1 : end + 1 + AHEAD * block]
        future[:, : later.shape[1]] = later
        observed = np.where(future < 0, np.nan, future).reshape(-1, AHEAD, block).sum(axis=2)
        if np.isnan(observed).all():
            return None
        batch = []
        catching_up = 0.35 ** (np.arange(end - start, -1, -1) / block)
        for row in rows:
            arrived = 1 - late[row] * catching_up
            counts: dict[str, Any] = {
                count: np.rint(values[row, window] * arrived)
                for count, values in self.counts.items()
            }
            series = Series(kind="incident", dates=self.dates[window], **counts)
            batch.append(Observations(series, self.target))
        origin = np.repeat(self.dates[end], len(rows))
        return Examples(History.of(batch), observed, origin, self.places[rows])


def resample(panel: Panel, requests: int, rng: np.random.Generator) -> list[Examples]:
    """Requests that a user might have sent: other origins, periods, sizes, lengths and places."""
    daily = calendar.infer_period(panel.dates) == "day"
    parts = []
    for _ in range(requests):
        most = rng.choice([3, 8, 20, 60], p=[0.3, 0.3, 0.2, 0.2])
        rows = rng.permutation(len(panel.places))[:most]
        view = replace(
            panel, counts={c: v[rows] for c, v in panel.counts.items()}, places=panel.places[rows]
        )
        if (draw := rng.random()) < 0.25:
            view = view.rescaled(rng.uniform(0.4, 1.3), rng)
        elif draw < 0.5:
            view = view.thinned(float(np.exp(rng.uniform(-6, 0))), rng)
        if daily and (draw := rng.random()) < (0.5 if len(panel.dates) > 100 else 0.2):
            monthly = draw < 0.06 and len(panel.dates) > 500
            view = view.summed("month" if monthly else "week", int(rng.integers(7)))
        if len(view.dates) < 5:
            continue
        # Of a short outbreak, the first days are asked about most.
        early = 2 if daily and len(panel.dates) < 100 else 1
        end = 2 + int(rng.random() ** early * (len(view.dates) - 3))
        length = end + 1 if rng.random() < 0.75 else round(np.exp(rng.uniform(1, np.log(end + 1))))
        late = (rng.random() < 0.22) * np.minimum(rng.exponential(0.08, len(rows)), 0.7)
        if examples := view.request(end + 1 - length, end, late):
            parts.append(examples)
    return parts


def simulated(panels: int, rng: np.random.Generator) -> Examples:
    parts = []
    for _ in range(panels):
        cases, deaths = simulate_panel(rng)
        dates = np.datetime64("2100-01-01") + np.arange(cases.shape[1])
        places = np.arange(len(cases)).astype(str)
        panel = Panel(dates, {"cases": cases}, "cases", places)
        if rng.random() < 0.2:
            panel = Panel(dates, {"cases": cases, "deaths": deaths}, "deaths", places)
        parts += resample(panel, 4, rng)
        if len(dates) > 700:  # No real suite has years of months.
            parts += resample(panel.summed("month", 0), 4, rng)
    return Examples.join(parts)

"""Requests as the network sees them: one table of signals, outcomes and weights."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import groupby

import numpy as np

from service.arrays import Array, Dates, Ints
from service.models.auto.features import Inputs, Reader
from service.models.auto.history import MONTHS, WEEKS, History, pace_of
from training.requests import Request
from training.stacking import stacked

# Each example keeps one horizon from each of these ranges, so that near ones count for more.
_RANGES = {WEEKS: (1, 2, 3, 4, 5, 8, 12, 18, 27), MONTHS: (1, 2, 3, 4, 5, 6, 8, 10, 13)}
_SERIES_AT_ONCE = 128


@dataclass(frozen=True)
class Examples:
    """One row per series and origin, with a few horizons each."""

    names: tuple[list[str], ...]
    now: Array
    ahead: Array
    anchor: Array
    """ln(1 + count) of the last block."""
    observed: Array
    """ln(1 + count) at each horizon, NaN where it is unknown or left out."""
    last_day: Dates
    """Of the block at each horizon."""
    block_days: Ints
    weight: Array
    source: Ints
    """The number of its panel among the corpus's, or −1 if it is simulated."""

    @classmethod
    def of(cls, requests: Iterable[Request], source: int, rng: np.random.Generator) -> "Examples":
        return cls.join([_examples(part, source, rng) for part in _alike(list(requests))])

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        columns = ([getattr(part, f.name) for part in parts] for f in fields(cls)[1:])
        return cls(parts[0].names, *map(np.concatenate, columns))

    def with_share(self, share: float) -> "Examples":
        return replace(self, weight=self.weight * share / self.weight.sum())

    def without(self, sources: Sequence[int], days: Dates) -> "Examples":
        """Nothing from these sources, and no real block that holds one of the days."""
        first_day = self.last_day - self.block_days[:, None]
        holds = np.searchsorted(days, self.last_day, "right") > np.searchsorted(
            days, first_day, "right"
        )
        hidden = (holds & (self.source >= 0)[:, None]) | np.isin(self.source, sources)[:, None]
        observed = np.where(hidden, np.nan, self.observed)
        return replace(self, observed=observed, weight=self.weight * np.isfinite(observed).any(1))


def _alike(requests: list[Request]) -> Iterator[list[Request]]:
    """Requests of one pace and of similar length are read together, which is far quicker."""

    def shape(request: Request) -> tuple[float, float]:
        counts = request.batch[0].target
        return pace_of(counts).year, len(counts.dates) / counts.block

    for _, same in groupby(sorted(requests, key=shape), key=lambda request: shape(request)[0]):
        part: list[Request] = []
        for request in same:
            if sum(len(r.batch) for r in part) > _SERIES_AT_ONCE:
                yield part
                part = []
            part.append(request)
        yield part


def _examples(requests: list[Request], source: int, rng: np.random.Generator) -> Examples:
    batch = [data for request in requests for data in request.batch]
    sizes = [len(request.batch) for request in requests]
    history = History.of(stacked(batch), np.repeat(np.arange(len(sizes)), sizes))
    inputs = Inputs.of(Reader(history).read(history.pace)[0])
    bounds, rows = np.array(_RANGES[history.pace]), np.arange(len(batch))[:, None]
    horizons = rng.integers(bounds[:-1], bounds[1:], (len(batch), len(bounds) - 1))
    observed = np.concatenate([request.observed for request in requests])[rows, horizons - 1]
    origin = np.array([data.target.dates[-1] for data in batch])
    step = 365.25 / history.pace.year
    return Examples(
        names=inputs.names,
        now=inputs.now.astype(np.float16),
        ahead=inputs.ahead[rows, horizons - 1].astype(np.float16),
        anchor=history.logs[:, 0],
        observed=np.log1p(observed.clip(0)).astype(np.float32),
        last_day=origin[:, None] + np.rint(step * horizons).astype(np.int64),
        block_days=np.full(len(batch), round(step)),
        weight=np.repeat([r.weight / len(r.batch) for r in requests], sizes)
        * np.isfinite(observed).any(axis=1),
        source=np.full(len(batch), source),
    )

"""A nowcast: what is known of the latest periods, and the distribution of what is to come."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from service.arrays import Array, Dates, Floats
from service.limits import MAX_COUNT
from service.models.base import PATHS
from service.nowcasting import spread
from service.nowcasting.delays import WAVES

# Errors of the delay are shared between periods, and in part between places.
_ALL_PERIODS, _ALL_PERIODS_DAILY, _ALL_PLACES = 0.5, 0.9, 0.5
# The median rate of withdrawals relative to their past mean, at the widest waves.
_USUAL_WAVE = 0.8
_STARTS = 100_000
_BY_PERIOD = ("known", "coming", "leaving", "doubt", "trend", "trend_error", "by_trend")


@dataclass(frozen=True, eq=False)
class Nowcast:
    """Arrays have one entry for each period, oldest first, and hold new counts."""

    as_of: str
    dates: Dates
    known: Floats
    coming: Floats
    """The expected change, net of what is `leaving`."""
    leaving: Floats
    doubt: Floats
    """The squared relative error of the level from which `coming` follows."""
    trend: Floats
    trend_error: Floats
    by_trend: Floats
    """The chance that the reports say only that the count is no lower, and the trend holds."""
    chances: Floats
    """Of each of `spread.SIGMAS` by `spread.GRAINS`."""
    completeness: list[float]
    """The usual share in hand at each age."""
    stream: int = 0
    """Sets this place's own random numbers apart from the others'."""
    scale: float = 1.0
    """Rates and proportions are worked on as this many times their size, and not rounded."""
    ceiling: float = MAX_COUNT
    awaited: int = 0
    """How many periods have ended since the last one, and have no report."""
    waves: float = WAVES
    stays: float = 0.0
    """The chance that the reports in hand are final, as some senders' mostly are."""

    def paths(self, seed: int = 0) -> Floats:
        """Paths × periods: joint draws of the final counts. They must not be changed."""
        return _drawn(self, seed)

    @cached_property
    def final(self) -> Floats:
        """The counts that models are fitted to, whatever the seed."""
        return middle(self.paths())

    def _draw(self, seed: int) -> Floats:
        shared, own = (np.random.default_rng([seed, *key]) for key in ([3], [4, self.stream]))
        shape = (PATHS, len(self.dates))
        normal = partial(_normal, seed, own, shape)
        chances = self.chances.ravel() / self.chances.sum()
        sigma, grain = np.divmod(
            own.choice(len(chances), (PATHS, 1), p=chances), len(spread.GRAINS)
        )
        common, alone = (rng.standard_normal((PATHS, 1), "f") for rng in (shared, own))
        lasting = _mixed(common, alone, _ALL_PLACES)
        daily = len(self.dates) > 1 and self.dates[-1] - self.dates[-2] < np.timedelta64(2, "D")
        errors = _mixed(lasting, normal(), _ALL_PERIODS_DAILY if daily else _ALL_PERIODS)
        errors /= 4 * np.sqrt(shared.chisquare(spread.TAILS, (PATHS, 1)) / spread.TAILS, dtype="f")
        # The delay cannot be wrong about a period of which nothing is in.
        heard = np.clip(5 * self.known / np.maximum(self.known + self.coming, 1e-9), 0.2, 1)
        errors = np.tanh(errors) * np.sqrt(heard, dtype="f")
        factor = (1 + 2 * spread.SIGMAS[sigma].astype("f") * errors).clip(0) ** 2
        level = normal() if daily else _mixed(lasting, normal(), 0.3)
        factor *= np.exp(np.sqrt(self.doubt, dtype="f") * level)
        clumps = np.maximum(spread.GRAINS[grain] - 1, 1e-3, dtype="f")
        arriving = np.maximum(self.scale * (self.coming + self.leaving), 0, dtype="f")
        change = _counted(arriving * factor, clumps, normal(), own)
        if self.leaving.any():
            leaving = self.scale * self.leaving * _USUAL_WAVE ** ((self.waves / WAVES) ** 2)
            change -= _counted(leaving * np.exp(self.waves * normal()), clumps, normal(), own)
        final = change.astype(np.float64)
        final /= self.scale
        final[own.random(PATHS) < self.stays] *= self.known <= 0
        final += self.known
        chance = shared.random((PATHS, 1))
        if len(freaks := np.flatnonzero(chance < self.by_trend.max())):
            course = self.trend_error * _mixed(lasting[freaks], normal()[freaks], 0.9)
            trend = np.rint(self.scale * self.trend * np.exp(course)) / self.scale
            lifted = np.where(chance[freaks] < self.by_trend, trend, -np.inf)
            final[freaks] = np.maximum(final[freaks], lifted)
        return final.clip(np.minimum(self.known, 0), self.ceiling, out=final)

    def within(self, dates: Dates) -> "Nowcast | None":
        if not (keep := (self.dates >= dates[0]) & (self.dates <= dates[-1])).any():
            return None
        if keep.all():
            return self
        kept = {name: getattr(self, name)[keep] for name in ("dates", *_BY_PERIOD)}
        return replace(self, **kept, awaited=self.awaited * bool(keep[-1]))

    def to_document(self) -> dict[str, Any]:
        lists = {name: getattr(self, name).tolist() for name in (*_BY_PERIOD, "chances")}
        return asdict(self) | lists | {"dates": np.datetime_as_string(self.dates).tolist()}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Nowcast":
        arrays: dict[str, Any] = {
            name: np.array(document[name], np.float64) for name in (*_BY_PERIOD, "chances")
        }
        arrays["dates"] = np.array(document["dates"], "M8[D]")
        return cls(**document | arrays)


@dataclass(frozen=True, eq=False)
class Summed:
    """The nowcast of a sum. Its paths are the sums of its parts', for the seed that they had."""

    as_of: str
    dates: Dates
    known: Floats
    final: Floats
    drawn: Floats
    completeness: list[float]
    awaited: int = 0

    def paths(self, seed: int = 0) -> Floats:
        return self.drawn


# A forecast asks for the same paths several times, but a batch cannot keep every place's.
_drawn = lru_cache(maxsize=8)(Nowcast._draw)


def middle(paths: Floats) -> Floats:
    """Each period's median, which is the value of one path."""
    medians: Floats = np.sort(paths, axis=0)[len(paths) // 2]
    return medians


def _counted(means: Array, clumps: Array, normal: Array, rng: np.random.Generator) -> Array:
    """Negative-binomial counts, with the variance mean·(1 + clumps).

    Where their skew is under 1, a cubed normal of that skew (Wilson and Hilferty) is far quicker.
    """
    width = np.sqrt(means * (1 + clumps))
    bend = (1 + 2 * clumps) / 6 / np.maximum(width, 1)
    score = normal - bend
    bend *= score
    counts: Array = np.rint(means + width * score * (1 + bend * (1 + bend / 3))).clip(0)
    few = np.flatnonzero(width < 1 + 2 * clumps)
    size = clumps.take(few // means.shape[1])
    counts.put(few, rng.poisson(rng.gamma(means.take(few) / size, size)))
    return counts


def _normal(seed: int, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """A stretch of one long run, since fresh numbers for each place would take most of the time."""
    start = rng.integers(_STARTS)
    return _run(seed, shape[1])[start : start + math.prod(shape)].reshape(shape)


@lru_cache(maxsize=4)
def _run(seed: int, periods: int) -> Array:
    return np.random.default_rng([seed, 5]).standard_normal(_STARTS + PATHS * periods, "f")


def _mixed(common: Array, own: Array, share: float) -> Array:
    mixed: Array = math.sqrt(share) * common + math.sqrt(1 - share) * own
    return mixed

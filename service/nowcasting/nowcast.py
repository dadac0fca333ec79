"""A nowcast: what is known of the latest periods, and the distribution of what is to come."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from service.arrays import Dates, Floats
from service.limits import MAX_COUNT
from service.models.base import PATHS
from service.nowcasting import spread
from service.nowcasting.delays import WAVES

# Errors of the delay are shared between periods, and in part between places.
_ALL_PERIODS, _ALL_PERIODS_DAILY, _ALL_PLACES = 0.5, 0.9, 0.5
# The median rate of withdrawals relative to their past mean, at the widest waves.
_USUAL_WAVE = 0.8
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
        shared, rng = (
            np.random.default_rng([seed, 3]),
            np.random.default_rng([seed, 4, self.stream]),
        )
        shape = (PATHS, len(self.dates))
        chances = self.chances.ravel() / self.chances.sum()
        sigma, grain = np.divmod(
            rng.choice(len(chances), (PATHS, 1), p=chances), len(spread.GRAINS)
        )
        lasting = _mixed(shared.standard_normal(PATHS), rng.standard_normal(PATHS), _ALL_PLACES)
        daily = len(self.dates) > 1 and self.dates[-1] - self.dates[-2] < np.timedelta64(2, "D")
        share = _ALL_PERIODS_DAILY if daily else _ALL_PERIODS
        errors = _mixed(lasting[:, None], rng.standard_normal(shape), share)
        heavy = errors / np.sqrt(shared.chisquare(spread.TAILS, (PATHS, 1)) / spread.TAILS)
        # The delay cannot be wrong about a period of which nothing is in.
        heard = np.sqrt(
            np.clip(5 * self.known / np.maximum(self.known + self.coming, 1e-9), 0.2, 1)
        )
        factor = np.maximum(1 + 2 * spread.SIGMAS[sigma] * heard * np.tanh(heavy / 4), 0) ** 2
        level = _mixed(lasting[:, None], rng.standard_normal(shape), 0 if daily else 0.3)
        factor *= np.exp(np.sqrt(self.doubt) * level)
        leaving = self.scale * self.leaving
        arriving = np.maximum(self.scale * self.coming + leaving, 0) * factor
        if leaving.any():
            usual = _USUAL_WAVE ** ((self.waves / WAVES) ** 2)
            leaving = leaving * usual * np.exp(self.waves * rng.standard_normal(shape))
        clumps = np.maximum(spread.GRAINS[grain] - 1, 1e-3)
        came, went = (
            rng.poisson(rng.gamma(m / clumps, clumps).clip(max=1e15))
            if m.any()
            else np.zeros(shape)
            for m in (arriving, leaving)
        )
        final = self.known + (came - went) / self.scale
        if self.stays:
            stays = (rng.random((PATHS, 1)) < self.stays) & (self.known > 0)
            final = np.where(stays, self.known, final)
        if self.by_trend.any():
            course = _mixed(lasting[:, None], rng.standard_normal(shape), 0.9)
            trend = (
                np.rint(self.scale * self.trend * np.exp(self.trend_error * course)) / self.scale
            )
            final = np.where(
                shared.random((PATHS, 1)) < self.by_trend, np.maximum(final, trend), final
            )
        bounded: Floats = np.clip(final, np.minimum(self.known, 0), self.ceiling)
        return bounded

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


def _mixed(common: Floats, own: Floats, share: float) -> Floats:
    mixed: Floats = np.sqrt(share) * common + np.sqrt(1 - share) * own
    return mixed

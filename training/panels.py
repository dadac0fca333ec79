"""One disease's counts in several places, and the variations of them that training sees."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from service.arrays import Dates, Floats, Ints
from service.series import STOCK, Count, Period, calendar
from training.simulation import beds_in_use, expected_deaths, wave_shape


@dataclass(frozen=True)
class Panel:
    dates: Dates
    counts: dict[Count, Floats]
    """New counts, or beds in use: places × dates."""
    target: Count
    table: str = ""
    """The table or suite that it comes from; none if it is simulated."""
    disease: str = ""
    countries: frozenset[str] = frozenset()
    folder: str = "corpus"

    @cached_property
    def period(self) -> Period:
        return calendar.infer_period(self.dates[:9])

    @property
    def values(self) -> Floats:
        return self.counts[self.target]

    def mapped(self, change: Callable[[Floats], Floats]) -> "Panel":
        return replace(self, counts={name: change(values) for name, values in self.counts.items()})

    def part(self, places: Ints, window: slice) -> "Panel":
        return replace(self.mapped(lambda values: values[places, window]), dates=self.dates[window])

    def in_weeks(self, end: int) -> "Panel":
        """Days summed into weeks, of which one ends at date number `end`."""
        ends = np.arange(end % 7, len(self.dates), 7)
        weeks = self.mapped(lambda v: np.add.reduceat(v[:, : ends[-1] + 1], ends[:-1] + 1, axis=1))
        if STOCK in self.counts:
            weeks.counts[STOCK] = self.counts[STOCK][:, ends[1:]]
        return replace(weeks, dates=self.dates[ends[1:]])

    def in_months(self) -> "Panel":
        """A week that straddles two months is shared between them."""
        days = self.dates.astype(np.int64)
        ends = np.unique(calendar.month_ends(self.dates))[:-1]

        def summed(values: Floats) -> Floats:
            running = np.cumsum(values, axis=1)
            return np.diff([np.interp(ends.astype(np.int64), days, row) for row in running])

        months = self.mapped(
            lambda v: np.where(summed(np.isnan(v)) > 0, np.nan, np.rint(summed(np.nan_to_num(v))))
        )
        return replace(months, dates=ends[1:])

    def merged(self, size: int) -> "Panel":
        """As if each `size` places were one."""
        firsts = np.arange(0, len(self.values), size)
        return self.mapped(lambda values: np.add.reduceat(values, firsts, axis=0))

    def thinned(self, share: Floats | float, rng: np.random.Generator) -> "Panel":
        """As if only a share of the people lived there."""
        return self.mapped(
            lambda v: np.sign(v) * rng.binomial(np.abs(np.nan_to_num(v)).astype(int), share)
        )

    def bent(self, power: float, rng: np.random.Generator) -> "Panel":
        """As if the waves were flatter or steeper, with the same mean."""

        def bend(values: Floats) -> Floats:
            known = np.nan_to_num(values).clip(0)
            bent = known**power
            bent *= (known.sum(axis=1) / (bent.sum(axis=1) + 1e-9))[:, None]
            return 0 * values + rng.poisson(bent)

        return self.mapped(bend)

    def tilted(self, rate: float, rng: np.random.Generator) -> "Panel":
        """As if the disease were spreading or dying out, at this rate a year."""
        years = (self.dates - self.dates[0]).astype(np.int64) / 365
        shares = np.exp(rate * years - max(rate * years[-1], 0))
        return self.mapped(
            lambda v: 0 * v + rng.binomial(np.nan_to_num(v).clip(0).astype(int), shares)
        )

    def erratic(self, spread: float, rng: np.random.Generator) -> "Panel":
        """As if reports were incomplete by chance, and some came a period late."""

        def disturb(values: Floats) -> Floats:
            values = np.rint(values * np.exp(spread * rng.standard_normal(values.shape)))
            late = np.nan_to_num(values) * (rng.random(values.shape) < spread / 10)
            values -= late
            values[:, 1:] += late[:, :-1] * (rng.random() < 0.5)
            return values

        return self.mapped(disturb)

    def with_break(self, origin: int, rng: np.random.Generator) -> "Panel":
        """As if a wave, or a collapse, unlike any before had begun by date number `origin`."""
        shape = (len(self.values), 1)
        rise, height = np.exp(rng.uniform(np.log([5, 2]), np.log([40, 100])))
        rise *= 3 if self.period == "month" else 1
        peak = rise * (rng.uniform(-1, np.log(2 * height)) + rng.normal(0, 0.4, shape))
        days = (self.dates - self.dates[origin]).astype(np.int64) - peak
        collapses = rng.random() < 0.25
        fall = rise * np.exp(rng.normal(2 if collapses else 0.3, 0.3))
        wave = 2 * height * wave_shape(days, rise, fall)
        wave *= np.exp(rng.uniform(0.03, 0.25) * rng.standard_normal(wave.shape))
        wave[1:] *= rng.random(shape)[1:] < rng.choice([0.2, 1])
        if collapses:
            return self.thinned(1 / (1 + wave), rng)
        usual = np.nan_to_num(self.values[:, : origin + 1]).clip(0).mean(axis=1, keepdims=True)
        return self.mapped(lambda values: values + rng.poisson((usual + 0.3) * wave))

    def with_deaths(self, rng: np.random.Generator) -> "Panel":
        """Made-up deaths that follow these cases, and become the target."""
        cases = np.nan_to_num(self.values).clip(0)
        expected = expected_deaths(rng, cases, calendar.PERIOD_DAYS[self.period])
        expected *= np.exp(rng.uniform(0.03, 0.25) * rng.standard_normal(cases.shape))
        counts = {"cases": self.values, "deaths": 0 * self.values + rng.poisson(expected)}
        return replace(self, counts=counts, target="deaths")

    def with_beds(self, rng: np.random.Generator) -> "Panel":
        """These as admissions, and made-up beds in use, which become the target."""
        admitted = np.nan_to_num(self.values).clip(0)
        beds = beds_in_use(rng, admitted, calendar.PERIOD_DAYS[self.period])
        return replace(
            self, counts={"admissions": self.values, STOCK: 0 * self.values + beds}, target=STOCK
        )


def as_counts(values: Floats) -> Floats:
    """Rates become large counts, as they do in the service."""
    if not (values % 1 > 0).any():
        return values
    means = np.nansum(values, axis=1) / (np.isfinite(values).sum(axis=1) + 1e-9)
    counts: Floats = np.rint(1000 * values / (means[:, None] + 1e-9))
    return counts

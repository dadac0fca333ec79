"""Noise in new counts: variance = mean + dispersion · mean², so dispersion = 1/size."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from service.arrays import Floats
from service.limits import MAX_COUNT

_GRID = np.geomspace(1e-7, 20, 56)
_SPACING = float(np.log(_GRID[1] / _GRID[0]))


def deviance_residuals(counts: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """Signed roots of the deviance: least squares on them is maximum likelihood."""
    size, excess = 1 / dispersion, counts - mean
    ratio = np.where(counts > 0, excess / mean, 0)
    half = counts * np.log1p(ratio) - (counts + size) * np.log1p(excess / (mean + size))
    residuals: Floats = np.copysign(np.sqrt(2 * np.abs(half)), excess)
    return residuals


def draw_counts(mean: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
    """Rows of counts. They are drawn period by period, so later periods change no earlier one."""
    for_rates, for_counts = rng.spawn(2)
    rate = for_rates.gamma(1 / dispersion.T, np.atleast_2d(np.minimum(mean, MAX_COUNT)).T)
    return for_counts.poisson(np.minimum(rate * dispersion.T, MAX_COUNT)).T.astype(np.float64)


@dataclass(frozen=True)
class Scatter:
    """Reported new counts around their means. A report may sum up several `periods`."""

    counts: Floats
    mean: Floats
    periods: Floats

    def log_likelihood(self, dispersions: Floats) -> Floats:
        counts, mean, size = self.counts, self.mean, self.periods / dispersions[:, None]
        ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
        odds = size * np.log1p(mean / size) + counts * np.log1p(size / mean)
        total: Floats = np.sum(ways - odds, axis=1)
        return total

    def likeliest_dispersion(self) -> float:
        heights = self.log_likelihood(_GRID)
        top = int(np.argmax(heights))
        if top in (0, len(_GRID) - 1):
            return float(_GRID[top])
        before, at, after = heights[top - 1 : top + 2]
        vertex = (after - before) / (2 * (2 * at - before - after))
        return float(_GRID[top] * np.exp(_SPACING * vertex))

    def draw_dispersions(self, fitted: float, count: int, rng: np.random.Generator) -> Floats:
        """A column of draws from the posterior, given that `fitted` parameters took up some noise.

        The prior is Jeffreys's and the allowance is Cox and Reid's. For large counts, that gives
        Student's t intervals.
        """
        if not len(self.counts):
            return np.full((count, 1), _GRID[0])
        excess = _GRID[:, None] * self.mean / self.periods
        prior = np.log(np.mean((excess / (1 + excess)) ** 2, axis=1)) / 2
        allowance = min(fitted, len(self.counts) - 1) / 2 * np.mean(np.log1p(excess), axis=1)
        height = self.log_likelihood(_GRID) + prior + allowance
        mass = np.cumsum(np.exp(height - height.max()))
        edges = np.log(_GRID[0]) + _SPACING * (np.arange(len(_GRID) + 1) - 0.5)
        shares = (rng.permutation(count) + 0.5) / count
        draws: Floats = np.exp(np.interp(shares, np.append(0, mass / mass[-1]), edges))
        return draws[:, None]

"""Point estimates, and draws that show how far off they may be.

Residuals of a cumulative curve are far from independent, so their size says little. Instead, new
counts are simulated, which gives the residuals that noise alone would leave at the true
parameters. Each draw is a refit to the estimate's curve less one such set of residuals.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.errors import InputError
from service.inference.least_squares import Effort, Residuals, Solutions, minimise
from service.inference.negative_binomial import Scatter, deviance_residuals, draw_counts
from service.inference.parameters import Space, Values
from service.inference.reports import Reports, rise

Totals = Sequence[Floats]
"""For each count, rows of totals on the calendar."""

# Long series get fewer draws and starts, so that the arrays stay near these sizes.
_DRAW_CELLS = 100_000
_START_CELLS, _FEWEST_STARTS = 10_000, 3

FULL, ROUGH, PER_DRAW = Effort(1e-9, 80, 10), Effort(1e-3, 20, 3), Effort(1e-3, 10)


@dataclass(frozen=True)
class Likelihood:
    """A negative-binomial fit to new counts."""

    solutions: Solutions
    dispersions: list[float]


@dataclass(frozen=True)
class Fitter:
    space: Space
    reports: Sequence[Reports]
    curves: Callable[[Values], Totals]
    first_total_doubt: float
    """The standard deviation of ln(first total / curve) in the likelihood."""

    @property
    def draw_count(self) -> int:
        """One less than a multiple of 40, which puts a draw on each end of a 95 % interval."""
        periods = len(self.reports[0].dates)
        cells = periods * len(self.reports) * (len(self.space.free) + 1)
        return 40 * int(np.clip(_DRAW_CELLS // (40 * cells), 3 if periods <= 1000 else 1, 5)) - 1

    def search(self, residuals: Residuals, starts: Floats, effort: Effort) -> Solutions:
        room = max(_START_CELLS // len(self.reports[0].dates), _FEWEST_STARTS)
        if len(starts) > room:
            costs = np.sum(residuals(self.space.values(starts)) ** 2, axis=1)
            starts = starts[np.argsort(costs)[:room]]
        found = minimise(residuals, self.space, starts, effort)
        if not np.isfinite(found.cost).any():
            raise InputError(
                "cannot_fit",
                "The curve cannot come near these counts. Check `options.fixed` and the other "
                "options, cut the series to one wave with `start` and `end`, or use the model "
                "auto.",
            )
        return found

    def maximise_likelihood(self, starts: Floats, effort: Effort) -> Likelihood:
        """Curve and dispersion are nearly orthogonal, so a few turns of each settle both."""
        dispersions = [0.1] * len(self.reports)
        found = self.search(self.deviances(dispersions), starts, ROUGH)
        for _ in range(3):
            used = dispersions
            dispersions = [s.likeliest_dispersion() for s in self._scatters(found)]
            found = self.search(self.deviances(dispersions), found.x, effort)
            if effort is ROUGH or np.allclose(used, dispersions, rtol=0.3, atol=1e-5):
                break
        return Likelihood(found, dispersions)

    def deviances(self, dispersions: Sequence[float]) -> Residuals:
        def residuals(values: Values) -> Floats:
            curves = self.curves(values)
            parts = [
                deviance_residuals(r.new, r.expected(curve), dispersion / r.periods)
                for r, curve, dispersion in zip(self.reports, curves, dispersions, strict=True)
            ]
            first = np.log((self.reports[0].total[0] + 1) / (np.abs(curves[0][:, :1]) + 1))
            return np.concatenate([*parts, first / self.first_total_doubt], axis=1)

        return residuals

    def likelihood_draws(self, fit: Likelihood, rng: np.random.Generator) -> Floats:
        """Deviance residuals are near standard normal, but for the doubt about the dispersion."""
        count, spreads = self.draw_count, []
        for scatter, used in zip(self._scatters(fit.solutions), fit.dispersions, strict=True):
            drawn = scatter.draw_dispersions(self._share_of_parameters, count, rng)
            rate = scatter.mean / scatter.periods
            spreads.append(np.sqrt((1 + drawn * rate) / (1 + used * rate)))
        spread = np.concatenate([*spreads, np.ones((count, 1))], axis=1)
        half = rng.standard_normal((-(-count // 2), spread.shape[1]))
        noise = spread * np.concatenate([half, -half])[:count]
        return self._refit(self.deviances(fit.dispersions), fit.solutions, noise)

    def estimator_draws(
        self,
        residuals: Callable[[Values, Totals], Floats],
        found: Solutions,
        fit: Likelihood,
        rng: np.random.Generator,
    ) -> Floats:
        """Draws for any least-squares estimator.

        Noise is simulated around the likelihood's curve: new counts scatter too widely around one
        that was fitted to totals.
        """
        truth = self.space.values(fit.solutions.x[[fit.solutions.best]])
        simulated = []
        for reports, curve in zip(self.reports, self.curves(truth), strict=True):
            dispersions = reports.scatter(curve[0]).draw_dispersions(
                self._share_of_parameters, self.draw_count, rng
            )
            mean = rise(np.append(0, curve[0, :-1]), curve[0]) * np.append(1, reports.rhythm[1:])
            simulated.append(np.cumsum(draw_counts(mean, dispersions, rng), axis=1))
        observed = [reports.total[None] for reports in self.reports]
        # With the data's own residuals taken out, no draw faces twice the noise.
        left = residuals(self.space.values(found.x[[found.best]]), observed)
        noise = left + np.nan_to_num(residuals(truth, simulated))
        return self._refit(lambda values: residuals(values, observed), found, noise)

    @property
    def _share_of_parameters(self) -> float:
        return len(self.space.free) / len(self.reports)

    def _scatters(self, found: Solutions) -> list[Scatter]:
        curves = self.curves(self.space.values(found.x[[found.best]]))
        return [r.scatter(curve[0]) for r, curve in zip(self.reports, curves, strict=True)]

    def _refit(self, residuals: Residuals, found: Solutions, noise: Floats) -> Floats:
        """Each draw sets out from whichever local optimum suits it best."""
        optima = found.x[np.isfinite(found.cost)]
        misfit = residuals(self.space.values(optima))
        distance = np.sum(misfit**2, axis=1) - 2 * noise @ misfit.T
        starts = optima[np.argmin(distance, axis=1)]
        return minimise(residuals, self.space, starts, PER_DRAW, noise).x

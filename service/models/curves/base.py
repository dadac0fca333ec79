"""The `Model` verbs, written once for every curve."""

import numpy as np

from service.arrays import Floats
from service.errors import InputError
from service.inference.fitting import FULL, ROUGH, Fitter, Totals
from service.inference.least_squares import Residuals, Solutions
from service.inference.parameters import Space, Values, columns, rows, stack
from service.inference.projection import Projection
from service.inference.reports import lay_out, outbreak_dates
from service.inference.results import Description
from service.models.base import PATHS, Estimation, OptionsT, State
from service.models.curves.curve import Curve, Problem
from service.models.curves.description import PAPER_STEP, describe
from service.models.curves.variation import vary
from service.models.levers import Changes, Variation
from service.notices import Notice, notice
from service.series import Observations


class CurveModel(Curve[OptionsT]):
    """Candidates may overflow or leave a curve's domain. They lose on their infinite cost, so
    floating-point warnings are off within each verb."""

    def minimum_points(self, options: OptionsT) -> int:
        return max(len(set(self.parameter_names) - set(options.fixed)) + 2, 3)

    @np.errstate(all="ignore")
    def estimate(
        self, data: Observations, options: OptionsT, rng: np.random.Generator, shared: State
    ) -> Estimation:
        problem = self._problem(data, options)
        fitter = self._fitter(problem)
        space = fitter.space
        starts = space.coordinates(self.starts(problem))
        if self.inference(problem) == "likelihood":
            likelihood = fitter.maximise_likelihood(starts, FULL)
            found = likelihood.solutions
        else:
            found = fitter.search(self._residuals(problem), starts, FULL)
            likelihood = fitter.maximise_likelihood(np.vstack([found.x[found.best], starts]), ROUGH)
        estimate = space.values(found.x[[found.best]])
        notices = [*self._late_start(problem), *self.review(estimate, problem)]

        def residuals(p: Values, totals: Totals) -> Floats:
            return self.compare(p, totals, problem).residuals()

        draws = space.values(
            fitter.estimator_draws(residuals, found, likelihood, rng)
            if self.inference(problem) == "least-squares"
            else fitter.likelihood_draws(likelihood, rng)
        )
        for assumed in space.assumed:
            draws[assumed.name] *= rng.lognormal(0, assumed.doubt, (rows(draws), 1))
        state = {
            "estimate": {name: float(value[0, 0]) for name, value in estimate.items()},
            "draws": _flat(draws),
            "dispersions": likelihood.dispersions,
            "converged": bool(found.converged[found.best]),
        }
        if self.has_paper_interval and space.free:
            state["paper_steps"] = _flat(_standard_steps(space, found))
        return Estimation(state, notices)

    @np.errstate(all="ignore")
    def describe(
        self, state: State, data: Observations, options: OptionsT, level: float, steps: int
    ) -> Description:
        return describe(self, self._problem(data, options), state, level, steps)

    @np.errstate(all="ignore")
    def simulate(
        self,
        state: State,
        data: Observations,
        options: OptionsT,
        steps: int,
        rng: np.random.Generator,
    ) -> Floats:
        problem = self._problem(data, options)
        ahead = self._projection(problem, columns(state["estimate"]), steps)
        return ahead.paths(self.total(columns(state["draws"]), ahead.days, problem), PATHS, rng)

    @np.errstate(all="ignore")
    def vary(
        self,
        state: State,
        data: Observations,
        options: OptionsT,
        changes: Changes,
        level: float,
        steps: int,
        rng: np.random.Generator,
    ) -> Variation:
        problem = self._problem(data, options)
        ahead = self._projection(problem, columns(state["estimate"]), steps)
        return vary(self, problem, state, changes, ahead, level)

    @np.errstate(all="ignore")
    def project(self, data: Observations, options: OptionsT, steps: int, near: State) -> Floats:
        problem = self._problem(data, options)
        fitter = self._fitter(problem)
        # The whole fit has seen later data, so it is only one start among the model's own.
        starts = fitter.space.coordinates(
            stack(columns(self.starts(problem)), columns(near["estimate"]))
        )
        if self.inference(problem) == "least-squares":
            found = fitter.search(self._residuals(problem), starts, ROUGH)
        else:
            found = fitter.search(fitter.deviances(near["dispersions"]), starts, ROUGH)
        estimate = fitter.space.values(found.x[[found.best]])
        ahead = self._projection(problem, estimate, steps)
        expected: Floats = ahead.expected(self.total(estimate, ahead.days, problem))[0]
        return expected

    def optimum(self, problem: Problem[OptionsT]) -> Values:
        """The least-squares estimate alone, for a model that starts one fit from another."""
        fitter = self._fitter(problem)
        starts = fitter.space.coordinates(self.starts(problem))
        found = fitter.search(self._residuals(problem), starts, ROUGH)
        return fitter.space.values(found.x[[found.best]])

    def _problem(self, data: Observations, options: OptionsT) -> Problem[OptionsT]:
        counts = data.target
        if counts.total[-1] - counts.total[0] < 1e-6:
            raise InputError(
                "no_growth",
                f"`{counts.count}` has no new counts after its first date, so {self.name} has no "
                "curve to fit. The model auto answers for such a series.",
            )
        reports = lay_out([counts], outbreak_dates(counts))
        usable = min(len(reports.positive) + 1, len(reports.ends) + 1)
        if usable < (minimum := self.minimum_points(options)):
            raise InputError(
                "too_few_points",
                f"{self.name} needs at least {minimum} reported values of `{counts.count}`, and "
                f"there are {usable} without leading zeros, corrections and dumps. The model auto "
                "needs fewer.",
            )
        return Problem(data, options, reports, self.companions(data, options, reports))

    def _fitter(self, problem: Problem[OptionsT]) -> Fitter:
        return Fitter(
            Space(self.parameters(problem), problem.options.fixed),
            [problem.reports, *problem.companions],
            lambda p: self.all_totals(p, problem),
            self.first_total_doubt,
        )

    def _projection(self, problem: Problem[OptionsT], estimate: Values, steps: int) -> Projection:
        best = self.total(estimate, problem.days, problem)[0]
        return Projection(problem.data.target, problem.reports, best, steps)

    def _residuals(self, problem: Problem[OptionsT]) -> Residuals:
        return lambda p: self.compare(p, problem.totals, problem).residuals()

    def _late_start(self, problem: Problem[OptionsT]) -> list[Notice]:
        first = problem.reports.dates[:1]
        if first[0] == problem.data.target.dates[0]:
            return []
        message = f"Leading zeros were left out: the parameters count time from {first[0]}."
        return [notice("leading_zeros", message, first)]


def _flat(values: Values) -> dict[str, Floats]:
    return {name: column[:, 0] for name, column in values.items()}


def _standard_steps(space: Space, found: Solutions) -> Values:
    """Points a small share of a standard error away, along each axis of the χ² ellipsoid."""
    strengths, axes = np.linalg.eigh(found.curvature[found.best])
    steps = axes.T / np.sqrt(np.maximum(strengths, 1e-6))[:, None]
    return space.values(found.x[found.best] + PAPER_STEP * steps)

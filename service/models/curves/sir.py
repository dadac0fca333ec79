"""SIR models fitted to cumulative cases, with one transmission rate or two."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import exprel

from service.arrays import Floats
from service.errors import InputError
from service.inference.fitting import Totals
from service.inference.intervals import DATE, Quantity
from service.inference.parameters import Parameter, Values, columns
from service.inference.reports import Reports, lay_out
from service.limits import MAX_COUNT
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Comparison, Problem, Starts
from service.models.curves.exponential import SOURCE
from service.models.curves.sir_solution import Outbreak
from service.series import Observations


class SirOptions(Options):
    population: float | None = Field(
        None, ge=1, le=MAX_COUNT, description="N. Default: unlimited, so that S/N = 1."
    )
    recovery_days: float = Field(14, ge=0.1, le=1000, description="The mean time to recovery, 1/σ.")
    cumulative: Literal["prevalence-integral", "infections"] = Field(
        "prevalence-integral",
        description="What the totals are compared with: ∫I dt, as in the paper, or everyone "
        "infected so far, I0 + ∫theta·S·I/N dt, which is what reported cases usually mean.",
    )


@dataclass(frozen=True)
class Course:
    """The state at some times."""

    infectious: Floats
    integral: Floats
    """∫I dt since day 0."""


class Sir(CurveModel[SirOptions]):
    name = "sir"
    title = "SIR with a constant transmission rate"
    equation = "I′ = theta·S·I/N − (mu + σ)·I, R′ = σ·I, S = N − I − R, I(0) = I0"
    source = SOURCE
    estimator = "least squares on the totals; mu is the slope of deaths on cases, or 0 without them"
    options_type = SirOptions
    parameter_names: ClassVar[tuple[str, ...]] = ("I0", "theta", "mu")

    def minimum_points(self, options: SirOptions) -> int:
        return max(super().minimum_points(options) - ("mu" not in options.fixed), 3)

    def companions(self, data: Observations, options: SirOptions, target: Reports) -> list[Reports]:
        if "mu" in options.fixed or data.target.count != "cases" or not data.has("deaths"):
            return []
        deaths = lay_out([data.count("deaths")], target.dates)
        return [deaths] if np.any(target.total[deaths.known & target.known] > 0) else []

    def parameters(self, problem: Problem[SirOptions]) -> list[Parameter]:
        population = problem.options.population
        if population is not None and population < problem.size:
            raise InputError(
                "invalid_request",
                f"`options.population` is {population:g}, below the {problem.size:g} already "
                "reported. Raise it, or leave it out.",
            )
        return [
            Parameter("I0", "people", 1e-20, population or 1e14, incidental=True),
            Parameter("mu", "1/day", 0, 1, "linear", given=None if problem.companions else 0),
            *self.transmission(problem),
        ]

    def transmission(self, problem: Problem[SirOptions]) -> list[Parameter]:
        return [_rate("theta")]

    def starts(self, problem: Problem[SirOptions]) -> Starts:
        mu = problem.options.fixed.get("mu", 0.0)
        if problem.companions:
            mu = min(_death_rate(problem.totals, problem)[0, 0], 1)
        removal = mu + 1 / problem.options.recovery_days
        p = columns({"I0": 1e-9, "mu": mu, **self.guesses(problem, removal)})
        # While few are infected, the curve is proportional to I0.
        halfway = np.searchsorted(problem.reports.total, problem.size / 2, side="right")
        reached = self.total(p, problem.days[[halfway]], problem)
        return {**p, "I0": 1e-9 * problem.reports.total[halfway] / (reached + 1e-30)}

    def guesses(self, problem: Problem[SirOptions], removal: float) -> Values:
        growth = np.array([-2, 0.5, 3, 6, 12, 24]) / problem.duration
        return {"theta": np.maximum(removal + growth, removal / 10)}

    def course(self, p: Values, t: Floats, options: SirOptions) -> Course:
        return _advance(Course(p["I0"], 0 * p["I0"]), p["theta"], p["mu"], t, options)

    def theta(self, p: Values, t: Floats) -> Floats:
        return p["theta"] + 0 * t

    def total(self, p: Values, t: Floats, problem: Problem[SirOptions]) -> Floats:
        course = self.course(p, t, problem.options)
        if problem.options.cumulative == "prevalence-integral":
            return course.integral
        return course.infectious + _removal(p, problem) * course.integral

    def all_totals(self, p: Values, problem: Problem[SirOptions]) -> Totals:
        cases = self.total(p, problem.days, problem)
        return [cases, p["mu"] * cases] if problem.companions else [cases]

    def compare(self, p: Values, totals: Totals, problem: Problem[SirOptions]) -> Comparison:
        if not problem.companions:
            return super().compare(p, totals, problem)
        # The case curve takes mu as the deaths give it, and so has no say in it.
        mu = np.minimum(_death_rate(totals, problem), 1)
        plain = super().compare(p | {"mu": mu}, totals, problem)
        return Comparison(plain.observed, plain.fitted, problem.size, pins=[mu - p["mu"]])

    def derived(self, p: Values, problem: Problem[SirOptions]) -> dict[str, Quantity]:
        return {"R0": Quantity(p["theta"] / _removal(p, problem))}

    def curves(self, p: Values, t: Floats, problem: Problem[SirOptions]) -> dict[str, Floats]:
        options, course = problem.options, self.course(p, t, problem.options)
        curves = {
            "I": course.infectious,
            "R": course.integral / options.recovery_days,
            "Rt": self.theta(p, t) / _removal(p, problem),
        }
        if options.population is not None:
            curves["S"] = np.maximum(options.population - curves["I"] - curves["R"], 0)
            curves["Rt"] *= curves["S"] / options.population
        return curves


class SirSwitch(Sir):
    name = "sir-switch"
    title = "SIR whose transmission rate changes once"
    equation = f"{Sir.equation}; theta = theta1 before switch_day, then theta2"
    parameter_names = ("I0", "theta1", "theta2", "switch_day", "mu")

    def transmission(self, problem: Problem[SirOptions]) -> list[Parameter]:
        # A fitted switch needs a report on each side. A given one may lie ahead, as a scenario.
        first, last = problem.days[1], problem.days[-2]
        if "switch_day" in problem.options.fixed:
            first, last = 0, problem.duration + 1000
        switch = Parameter("switch_day", "days", first, last, "linear")
        return [_rate("theta1"), _rate("theta2"), switch]

    def guesses(self, problem: Problem[SirOptions], removal: float) -> Values:
        day = problem.duration * np.linspace(0.08, 0.92, 10)
        return {
            "theta1": removal + np.array([[0.5], [4.0]]) / day,
            "theta2": np.array([removal]),
            "switch_day": day,
        }

    def course(self, p: Values, t: Floats, options: SirOptions) -> Course:
        day, start = p["switch_day"], Course(p["I0"], 0 * p["I0"])
        times = np.concatenate([np.minimum(t, day), day], axis=1)
        early = _advance(start, p["theta1"], p["mu"], times, options)
        switch = Course(early.infectious[:, -1:], early.integral[:, -1:])
        late = _advance(switch, p["theta2"], p["mu"], np.maximum(t - day, 0), options)
        return Course(
            np.where(t < day, early.infectious[:, :-1], late.infectious),
            np.where(t < day, early.integral[:, :-1], late.integral),
        )

    def theta(self, p: Values, t: Floats) -> Floats:
        return np.where(t < p["switch_day"], p["theta1"], p["theta2"])

    def derived(self, p: Values, problem: Problem[SirOptions]) -> dict[str, Quantity]:
        return {
            "R0": Quantity(p["theta1"] / _removal(p, problem)),
            "R0_after": Quantity(p["theta2"] / _removal(p, problem)),
            "switch_date": Quantity(p["switch_day"] + 0.5, DATE),
        }


def _rate(name: str) -> Parameter:
    return Parameter(name, "1/day", 0, 20, "linear")


def _removal(p: Values, problem: Problem[SirOptions]) -> Floats:
    return p["mu"] + 1 / problem.options.recovery_days


def _death_rate(totals: Totals, problem: Problem[SirOptions]) -> Floats:
    """The slope through the origin of deaths on cases."""
    both = problem.reports.known & problem.companions[0].known
    cases, deaths = (total[:, both] for total in totals)
    slope: Floats = np.sum(cases * deaths, axis=1) / np.sum(cases**2, axis=1)
    return slope[:, None]


def _advance(start: Course, theta: Floats, mu: Floats, t: Floats, options: SirOptions) -> Course:
    """The state `t` days after `start`, at a constant transmission rate."""
    sigma, population = 1 / options.recovery_days, options.population
    if population is None:
        growth = (theta - mu - sigma) * t
        gained = start.infectious * t * exprel(growth)
        return Course(start.infectious * np.exp(growth), start.integral + gained)
    contact = np.maximum(theta, 1e-6) / population
    force = contact * np.maximum(population - start.infectious - sigma * start.integral, 1e-6)
    # S = N − I − R returns the dead to S. The solution needs S to fall, so where transmission is
    # too weak for that, part of them are removed instead. The growth rate stays exact.
    returned = np.minimum(mu, 0.9 * force)
    removal = sigma + mu - returned
    outbreak = Outbreak((force - returned) / removal, contact * start.infectious / removal)
    depth = outbreak.depth(removal * t)
    infectious = np.maximum(outbreak.infectious(depth), 0) * removal / contact
    return Course(infectious, start.integral + depth / contact)

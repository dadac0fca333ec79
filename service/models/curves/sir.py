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
from service.models.curves.curve import Comparison, Problem, Starts, held_until, unchanged
from service.models.curves.exponential import SOURCE
from service.models.curves.sir_solution import Outbreak
from service.models.levers import FROM, Changes, Lever, day_of, from_lever
from service.series import Observations

_RATES = (0, 20)
# How far past the data the peak is looked for, and the day whose total is taken as final.
_PEAK_DAYS, _END_DAY = 731, 36_500.0

Phases = list[tuple[Floats, Floats]]
"""The day on which each transmission rate sets in, and that rate. The first starts on day 0."""


class SirOptions(Options):
    population: float | None = Field(
        None,
        ge=1,
        le=MAX_COUNT,
        description="N. Default: the series', or else unlimited, so that S/N = 1.",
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
    levers: ClassVar = {"theta": Lever("The transmission rate.", _RATES), **from_lever()}

    def minimum_points(self, options: SirOptions) -> int:
        return max(super().minimum_points(options) - ("mu" not in options.fixed), 3)

    def companions(self, data: Observations, options: SirOptions, target: Reports) -> list[Reports]:
        if "mu" in options.fixed or data.target.count != "cases" or not data.has("deaths"):
            return []
        deaths = lay_out([data.count("deaths")], target.dates)
        return [deaths] if np.any(target.total[deaths.known & target.known] > 0) else []

    def parameters(self, problem: Problem[SirOptions]) -> list[Parameter]:
        population = _population(problem)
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

    def phases(self, p: Values) -> Phases:
        return [(0 * p["theta"], p["theta"])]

    def total(self, p: Values, t: Floats, problem: Problem[SirOptions]) -> Floats:
        course = self._course(p, t, problem)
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
        outcome = self.outcome(p, problem) if _population(problem) else {}
        return {"R0": Quantity(p["theta"] / _removal(p, problem)), **outcome}

    def outcome(self, p: Values, problem: Problem[SirOptions]) -> dict[str, Quantity]:
        """The peak of I and the final size, for a wave that can end."""
        days = np.linspace(0, problem.duration + _PEAK_DAYS, _PEAK_DAYS // 8)[None]
        for _ in range(3):
            infectious = self._course(p, days, problem).infectious
            top = np.argmax(np.nan_to_num(infectious, nan=np.inf), axis=1, keepdims=True)
            step = days[0, 1] - days[0, 0]
            day = days[:, :1] + step * top
            days = np.maximum(day - step, 0) + step * np.linspace(0, 2, 17)
        height = np.take_along_axis(infectious, top, axis=1)
        never = np.where((day < problem.duration + _PEAK_DAYS) & (height < MAX_COUNT), 0, np.inf)
        return {
            "peak_date": Quantity(day + 0.5 + never, DATE),
            "peak_infectious": Quantity(height + never, "people"),
            "final_size": problem.final_size(self.total(p, np.array([_END_DAY]), problem)),
        }

    def curves(self, p: Values, t: Floats, problem: Problem[SirOptions]) -> dict[str, Floats]:
        course, population = self._course(p, t, problem), _population(problem)
        theta = np.zeros_like(course.infectious)
        for day, rate in self._schedule(p):
            theta = np.where(t < day, theta, rate)
        curves = {
            "I": course.infectious,
            "R": course.integral / problem.options.recovery_days,
            "Rt": theta / _removal(p, problem),
        }
        if population is not None:
            curves["S"] = np.maximum(population - curves["I"] - curves["R"], 0)
            curves["Rt"] *= curves["S"] / population
        return curves

    def _schedule(self, p: Values) -> Phases:
        if not (before := unchanged(p)):
            return self.phases(p)
        early = [(np.minimum(day, p["since"]), rate) for day, rate in self.phases(before)]
        return early + [(np.maximum(day, p["since"]), rate) for day, rate in self.phases(p)]

    def _course(self, p: Values, t: Floats, problem: Problem[SirOptions]) -> Course:
        def onwards(start: Course, phases: Phases) -> Course:
            (begin, theta), *later = phases
            since = np.maximum(t - begin, 0)
            if not later:
                return _advance(start, theta, p["mu"], since, problem)
            end = later[0][0]
            times = np.concatenate([np.minimum(since, end - begin), end - begin], axis=1)
            early = _advance(start, theta, p["mu"], times, problem)
            late = onwards(Course(early.infectious[:, -1:], early.integral[:, -1:]), later)
            return Course(
                np.where(t < end, early.infectious[:, :-1], late.infectious),
                np.where(t < end, early.integral[:, :-1], late.integral),
            )

        return onwards(Course(p["I0"], 0 * p["I0"]), self._schedule(p))


class SirSwitch(Sir):
    name = "sir-switch"
    title = "SIR whose transmission rate changes once"
    equation = f"{Sir.equation}; theta = theta1 before switch_day, then theta2"
    parameter_names = ("I0", "theta1", "theta2", "switch_day", "mu")
    levers: ClassVar = {
        "switch_date": Lever("When the transmission rate changes.", instead_of="switch_day"),
        "switch_day": Lever("The same, in days from the first date.", (0, 1e5), "shift"),
        "theta1": Lever("The transmission rate before the switch.", _RATES, "scale"),
        "theta2": Lever("The transmission rate after the switch.", _RATES),
        **from_lever("the first date"),
    }

    def transmission(self, problem: Problem[SirOptions]) -> list[Parameter]:
        # A fitted switch needs a report on each side. A given one may lie ahead.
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

    def phases(self, p: Values) -> Phases:
        return [(0 * p["theta1"], p["theta1"]), (p["switch_day"], p["theta2"])]

    def change(
        self, p: Values, changes: Changes, problem: Problem[SirOptions]
    ) -> tuple[Values, float]:
        dates = problem.reports.dates
        if "switch_date" in changes:
            changes = {**changes, "switch_day": day_of(changes, "switch_date", dates)}
        changed = self.moved(p, changes)
        day = 0 if "theta1" in changes else min(v["switch_day"][0, 0] for v in (p, changed))
        if FROM not in changes:
            return changed, day
        since = day_of(changes, FROM, dates)
        return changed | held_until(p, since), max(day, since)

    def derived(self, p: Values, problem: Problem[SirOptions]) -> dict[str, Quantity]:
        return {
            "R0": Quantity(p["theta1"] / _removal(p, problem)),
            "R0_after": Quantity(p["theta2"] / _removal(p, problem)),
            "switch_date": Quantity(p["switch_day"] + 0.5, DATE),
            **self.outcome(p, problem),
        }


def _rate(name: str) -> Parameter:
    return Parameter(name, "1/day", *_RATES, "linear")


def _population(problem: Problem[SirOptions]) -> float | None:
    return problem.options.population or problem.population


def _removal(p: Values, problem: Problem[SirOptions]) -> Floats:
    return p["mu"] + 1 / problem.options.recovery_days


def _death_rate(totals: Totals, problem: Problem[SirOptions]) -> Floats:
    """The slope through the origin of deaths on cases."""
    both = problem.reports.known & problem.companions[0].known
    cases, deaths = (total[:, both] for total in totals)
    slope: Floats = np.sum(cases * deaths, axis=1) / np.sum(cases**2, axis=1)
    return slope[:, None]


def _advance(
    start: Course, theta: Floats, mu: Floats, t: Floats, problem: Problem[SirOptions]
) -> Course:
    """The state `t` days after `start`, at a constant transmission rate."""
    sigma, population = 1 / problem.options.recovery_days, _population(problem)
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

"""Growth curves for the total C, fitted to new counts by negative-binomial likelihood."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import expit

from service.arrays import Floats
from service.inference.intervals import Quantity
from service.inference.parameters import Parameter, Values
from service.inference.quadrature import Timetable
from service.inference.verdict import open_ended
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Inference, Problem, Starts

_RATE = Parameter("r", "1/day", 1e-7, 1e3)
_START = Parameter("C0", "people", 1e-6, 1e14, incidental=True)
_DECELERATION = Parameter("p", "", 0, 1, "linear")
_SCALED_RATE = Parameter("r", "people^(1−p)/day", 1e-9, 1e13)


class GrowthCurve(CurveModel[Options]):
    """The first value may be a total, a backlog or one period's count. So it is only a loose
    guide to `C0`, and the curve is reported as that value plus the new counts since."""

    options_type = Options
    source = "A standard phenomenological growth curve"
    estimator = "negative-binomial likelihood of the new counts"
    first_total_doubt = 1.5

    def inference(self, problem: Problem[Options]) -> Inference:
        return "likelihood"

    def reported(self, p: Values, t: Floats, problem: Problem[Options]) -> Floats:
        totals: Floats = self.total(p, t, problem) - p["C0"] + problem.reports.total[0]
        return totals


class GeneralizedGrowth(GrowthCurve):
    name = "generalized-growth"
    title = "Growth between linear and exponential"
    equation = "C′ = r·C^p, C(0) = C0"
    parameter_names = ("r", "p", "C0")

    def parameters(self, problem: Problem[Options]) -> list[Parameter]:
        return [_SCALED_RATE, _DECELERATION, _START]

    def starts(self, problem: Problem[Options]) -> Starts:
        first, p = _first(problem), np.array([0.1, 0.5, 0.9])
        return {
            "r": _power_rate(first, first + problem.size, p, problem.duration),
            "p": p,
            "C0": first,
        }

    def total(self, p: Values, t: Floats, problem: Problem[Options]) -> Floats:
        m = np.maximum(1 - p["p"], 1e-12)
        totals: Floats = p["C0"] * np.exp(np.log1p(m * p["r"] * p["C0"] ** -m * t) / m)
        return totals

    def derived(self, p: Values, problem: Problem[Options]) -> dict[str, Quantity]:
        now = self.total(p, problem.days[-1:], problem)
        return {"growth_rate": Quantity(p["r"] * now ** (p["p"] - 1), "1/day")}


class Wave(GrowthCurve):
    """A curve that levels off."""

    @abstractmethod
    def peak_day(self, p: Values) -> Floats:
        """When C rises fastest."""

    def limit(self, p: Values, problem: Problem[Options]) -> Floats:
        return p["K"] if "K" in problem.options.fixed else open_ended(_capacity(problem), p)

    def derived(self, p: Values, problem: Problem[Options]) -> dict[str, Quantity]:
        limit = self.limit(p, problem)
        final = problem.final_size(limit - p["C0"] + problem.reports.total[0])
        peak = np.where(np.isfinite(limit), np.maximum(self.peak_day(p), 0), np.inf)
        return {**self.peak(p, peak, problem), "final_size": final}


class Richards(Wave):
    name = "richards"
    title = "A wave that may rise and fall at different speeds"
    equation = "C′ = r·C·(1 − (C/K)^a), C(0) = C0"
    parameter_names: ClassVar[tuple[str, ...]] = ("r", "K", "a", "C0")

    def parameters(self, problem: Problem[Options]) -> list[Parameter]:
        # As a → 0, the curve tends to Gompertz's, and only r·a matters.
        rate = Parameter("r", "1/day", 1e-7, 1e3, scale=lambda p: 1 + 1 / p["a"])
        return [Parameter("a", "", 0.01, 10, "linear"), rate, _START, _capacity(problem)]

    def starts(self, problem: Problem[Options]) -> Starts:
        starts, a = _logistic_starts(problem), np.array([0.3, 1])[:, None, None]
        return {**starts, "r": starts["r"] / np.sqrt(a), "a": a}

    def total(self, p: Values, t: Floats, problem: Problem[Options]) -> Floats:
        a = p.get("a", 1.0)
        room = np.expm1(a * np.log(p["K"] / p["C0"]))
        totals: Floats = p["K"] * np.exp(-np.log1p(room * np.exp(-a * p["r"] * t)) / a)
        return totals

    def peak_day(self, p: Values) -> Floats:
        a = p.get("a", 1.0)
        day: Floats = np.log(np.expm1(a * np.log(p["K"] / p["C0"])) / a) / (a * p["r"])
        return day


class Logistic(Richards):
    name = "logistic"
    title = "A symmetric wave"
    equation = "C′ = r·C·(1 − C/K), C(0) = C0"
    parameter_names = ("r", "K", "C0")

    def parameters(self, problem: Problem[Options]) -> list[Parameter]:
        return [_RATE, _START, _capacity(problem)]

    def starts(self, problem: Problem[Options]) -> Starts:
        return _logistic_starts(problem)


class GeneralizedLogistic(Wave):
    name = "generalized-logistic"
    title = "A wave whose early growth may be slower than exponential"
    equation = "C′ = r·C^p·(1 − C/K), C(0) = C0"
    parameter_names = ("r", "p", "K", "C0")

    def parameters(self, problem: Problem[Options]) -> list[Parameter]:
        return [_SCALED_RATE, _DECELERATION, _START, _capacity(problem)]

    def starts(self, problem: Problem[Options]) -> Starts:
        starts, p = _logistic_starts(problem), np.array([0.6, 0.9])[:, None, None]
        first = starts["C0"]
        rate = _power_rate(first, first + problem.size / 2, p, _halfway(problem))
        return {**starts, "r": 1.2 * rate, "p": p}

    def total(self, p: Values, t: Floats, problem: Problem[Options]) -> Floats:
        totals: Floats = p["K"] * expit(self._timetable(p).position(t))
        return totals

    def peak_day(self, p: Values) -> Floats:
        return self._timetable(p).time(np.log(p["p"]))

    def _timetable(self, p: Values) -> Timetable:
        """For u = logit(C/K), u′ = r·C^(p−1)."""
        return Timetable(
            lambda u: (p["K"] / (1 + np.exp(-u))) ** (1 - p["p"]) / p["r"],
            np.log(p["C0"] / (p["K"] - p["C0"])),
            cells=24,
        )


class Gompertz(Wave):
    name = "gompertz"
    title = "A wave with a long tail"
    equation = "C′ = r·C·exp(−a·t), C(0) = C0"
    parameter_names = ("r", "a", "C0")

    def parameters(self, problem: Problem[Options]) -> list[Parameter]:
        return [_RATE, Parameter("a", "1/day", 1e-9, 5, "linear"), _START]

    def starts(self, problem: Problem[Options]) -> Starts:
        first, a = _first(problem), np.array([0.3, 1, 3]) / _halfway(problem)
        rate = a * np.log1p(problem.size / first) / -np.expm1(-a * problem.duration)
        return {"r": rate, "a": a, "C0": first}

    def total(self, p: Values, t: Floats, problem: Problem[Options]) -> Floats:
        totals: Floats = p["C0"] * np.exp(-p["r"] / p["a"] * np.expm1(-p["a"] * t))
        return totals

    def limit(self, p: Values, problem: Problem[Options]) -> Floats:
        limit: Floats = p["C0"] * np.exp(p["r"] / p["a"])
        return limit

    def peak_day(self, p: Values) -> Floats:
        day: Floats = np.log(p["r"] / p["a"]) / p["a"]
        return day


def _capacity(problem: Problem[Options]) -> Parameter:
    added = problem.size - problem.reports.total[0] + 1
    return Parameter("K", "people", 0.01, 1e4, "reciprocal", above=lambda p: p["C0"], scale=added)


def _first(problem: Problem[Options]) -> Floats:
    """Guesses at C0: the first total, and more in case counting began in mid-outbreak."""
    first: Floats = (problem.reports.total[0] + 0.5) * np.array([[1.0], [5.0]])
    return np.minimum(first, problem.options.fixed.get("K", np.inf) / 2)


def _halfway(problem: Problem[Options]) -> float:
    total = problem.reports.total
    return float(np.interp((total[0] + total[-1]) / 2, total, problem.days))


def _power_rate(first: Floats, last: Floats, p: Floats, days: float) -> Floats:
    """The r at which C′ = r·C^p gets from `first` to `last` in `days`."""
    return (last ** (1 - p) - first ** (1 - p)) / ((1 - p) * days)


def _logistic_starts(problem: Problem[Options]) -> Values:
    first, added = _first(problem), problem.size - problem.reports.total[0]
    capacity, middle = first + added * np.array([1.05, 3]), first + added / 2
    rate = np.log((capacity / first - 1) / (capacity / middle - 1)) / _halfway(problem)
    return {"r": rate, "K": capacity, "C0": first}

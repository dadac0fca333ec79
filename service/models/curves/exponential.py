"""Exponential growth from day to day, and two ways of letting it slow down."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import exprel

from service.arrays import Floats, Ints
from service.errors import InputError
from service.inference.fitting import Totals
from service.inference.intervals import Quantity
from service.inference.parameters import Parameter, Values
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Comparison, Problem, Starts, unchanged
from service.models.levers import Changes, Lever, from_lever

SOURCE = "T. Götz (2020), First attempts to model the dynamics of the coronavirus outbreak 2020"


class LogOptions(Options):
    skip_first: int = Field(
        0, ge=0, le=10_000, description="Leave this many leading reports out of the regression."
    )


class LogRegression(CurveModel[LogOptions]):
    source = SOURCE
    options_type = LogOptions

    def minimum_points(self, options: LogOptions) -> int:
        return super().minimum_points(options) + options.skip_first


class Exponential(LogRegression):
    name = "exponential"
    title = "Exponential growth"
    equation = "y(k) = y0·(1 + r)^k"
    estimator = "least squares on the logarithm of the totals"
    parameter_names = ("y0", "r")

    def parameters(self, problem: Problem[LogOptions]) -> list[Parameter]:
        return [Parameter("y0", "people", 1e-30, 1e15), Parameter("r", "1/day", 1e-12, 1e3)]

    def starts(self, problem: Problem[LogOptions]) -> Starts:
        used = _used(problem)
        slope, intercept = _line(problem.days[used], np.log(problem.reports.total[used]))
        return {"y0": np.exp(intercept), "r": np.expm1(slope)}

    def total(self, p: Values, t: Floats, problem: Problem[LogOptions]) -> Floats:
        totals: Floats = p["y0"] * np.exp(np.log1p(p["r"]) * t)
        return totals

    def compare(self, p: Values, totals: Totals, problem: Problem[LogOptions]) -> Comparison:
        used = _used(problem)
        line = np.log(p["y0"]) + np.log1p(p["r"]) * problem.days[used]
        return Comparison(log_count(totals[0][:, used]), line)

    def derived(self, p: Values, problem: Problem[LogOptions]) -> dict[str, Quantity]:
        return {"doubling_time": Quantity(np.log(2) / np.log1p(p["r"]), "days")}


class Recurrence(LogRegression):
    """Each total follows from the one before. The curve sets out from the first total used, and
    the regression predicts each report from the last, however many days lie between them."""

    @abstractmethod
    def advance(self, p: Values, totals: Floats, days: Floats) -> Floats:
        """Each total, its own number of days later."""

    def total(self, p: Values, t: Floats, problem: Problem[LogOptions]) -> Floats:
        since = t - problem.days[_used(problem)[0]]
        earlier = np.interp(t, problem.days, problem.reports.total) / _first(problem)
        later = self.advance(p, p["first"], np.maximum(since, 0))
        return np.where(since < 0, earlier * p["first"], later)

    def compare(self, p: Values, totals: Totals, problem: Problem[LogOptions]) -> Comparison:
        used = _used(problem)
        reported = np.exp(log_count(totals[0][:, used]))
        predicted = self.advance(p, reported[:, :-1], np.diff(problem.days[used]))
        observed, fitted = self.regressed(reported, predicted, problem)
        return Comparison(observed, fitted, pins=[np.log(reported[:, :1] / p["first"])])

    def regressed(
        self, reported: Floats, predicted: Floats, problem: Problem[LogOptions]
    ) -> tuple[Floats, Floats]:
        return np.log(reported[:, 1:]), np.log(predicted)


class GeneralizedExponential(Recurrence):
    name = "generalized-exponential"
    title = "Exponential growth with a power that slows it"
    equation = "y(k+1) = (1 + c)·y(k)^beta"
    estimator = "least squares of the logarithm of each total on that of the one before"
    parameter_names = ("beta", "c")

    def parameters(self, problem: Problem[LogOptions]) -> list[Parameter]:
        beta = Parameter("beta", "", 1e-3, 2, "linear")
        return [beta, Parameter("c", "", 1e-6, 1e12, above=-1), _FIRST]

    def starts(self, problem: Problem[LogOptions]) -> Starts:
        days = problem.duration - problem.days[_used(problem)[0]]
        first, decay = _first(problem), np.array([0.01, 1, 4]) / max(days, 5)
        gain = (np.log(problem.size) - np.log(first) * np.exp(-decay * days)) / days
        return {"beta": np.exp(-decay), "c": np.expm1(gain / exprel(-decay * days)), "first": first}

    def advance(self, p: Values, totals: Floats, days: Floats) -> Floats:
        decay = np.log(p["beta"])
        gain = np.log1p(p["c"]) * days * exprel(decay * days) / exprel(decay)
        later: Floats = np.exp(np.exp(decay * days) * np.log(totals) + gain)
        return later

    def derived(self, p: Values, problem: Problem[LogOptions]) -> dict[str, Quantity]:
        level = np.where(p["beta"] < 1, (1 + p["c"]) ** (1 / (1 - p["beta"])), np.inf)
        return {"final_size": problem.final_size(level)}


class Awareness(Recurrence):
    name = "awareness"
    title = "New cases as a power of the total"
    equation = "y(k+1) − y(k) = rho·y(k)^alpha"
    estimator = "least squares of the logarithm of new counts on that of the total before them"
    parameter_names = ("alpha", "rho")
    levers: ClassVar = {
        "alpha": Lever("The power of the total; more awareness lowers it.", (-5, 3), "shift"),
        "rho": Lever("The factor on new counts; halve it to halve them.", (0, 1e15), "scale"),
        **from_lever(),
    }

    def parameters(self, problem: Problem[LogOptions]) -> list[Parameter]:
        if len(_rising(problem)) < 3:
            raise InputError(
                "too_few_points",
                "awareness takes the logarithm of new counts, and needs at least 3 reports that "
                "rise above an earlier one. Try generalized-growth or auto.",
            )
        alpha = Parameter("alpha", "", -5, 3, "linear")
        return [alpha, Parameter("rho", "people^(1−alpha)/day", 1e-30, 1e70), _FIRST]

    def starts(self, problem: Problem[LogOptions]) -> Starts:
        used, rising = _used(problem), _rising(problem)
        total = problem.reports.total[used]
        daily = np.diff(total) / np.diff(problem.days[used])
        x, y = np.log(total[:-1][rising]), np.log(daily[rising])
        alpha = np.array([np.clip(_line(x, y)[0], -5, 1), 0])
        return {"alpha": alpha, "rho": np.exp(y.mean() - alpha * x.mean()), "first": total[0]}

    def change(
        self, p: Values, changes: Changes, problem: Problem[LogOptions]
    ) -> tuple[Values, float]:
        changed, day = super().change(p, changes, problem)
        # The recurrence counts its days from the first total used.
        begin = problem.days[_used(problem)[0]]
        return changed | {"since": changed["since"] - begin}, max(day, begin)

    def advance(self, p: Values, totals: Floats, days: Floats) -> Floats:
        rho, alpha, steps = p["rho"], p["alpha"], days.astype(np.int64)
        if totals.shape[1] == 1:
            path, before = [totals + 0 * rho], unchanged(p)
            switch = p["since"][0, 0] if before else 0
            for step in range(steps.max()):
                now = before if step < switch else p
                path.append(path[-1] + now["rho"] * path[-1] ** now["alpha"])
            return np.concatenate(path, axis=1)[:, steps]
        later: Floats = totals + rho * totals**alpha
        for step in range(1, steps.max()):
            going = steps > step
            later[:, going] += rho * later[:, going] ** alpha
        return later

    def regressed(
        self, reported: Floats, predicted: Floats, problem: Problem[LogOptions]
    ) -> tuple[Floats, Floats]:
        rising = _rising(problem)
        new = np.diff(reported)[:, rising]
        return log_count(new), np.log((predicted - reported[:, :-1])[:, rising])


_FIRST = Parameter("first", "people", 1e-12, 1e15, hidden=True)


def log_count(counts: Floats) -> Floats:
    """A simulated count may be zero where the reported one was not. It is then taken for one."""
    return np.log(np.where(counts > 0, counts, 1))


def _used(problem: Problem[LogOptions]) -> Ints:
    skipped = np.flatnonzero(problem.reports.known)[problem.options.skip_first]
    return problem.reports.positive[np.searchsorted(problem.reports.positive, skipped) :]


def _first(problem: Problem[LogOptions]) -> float:
    return float(problem.reports.total[_used(problem)[0]])


def _rising(problem: Problem[LogOptions]) -> Ints:
    total = problem.reports.total[_used(problem)]
    return np.flatnonzero(np.diff(total) > 1e-12 * total[1:])


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """Slope and intercept by least squares."""
    slope = np.sum((x - x.mean()) * y) / (np.sum((x - x.mean()) ** 2) + 1e-12)
    return float(slope), float(y.mean() - slope * x.mean())

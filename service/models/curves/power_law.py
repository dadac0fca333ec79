"""Totals that grow as a power of time, so that the e-folding time lengthens steadily."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from service.arrays import Floats
from service.inference.fitting import Totals
from service.inference.intervals import DATE, Quantity
from service.inference.parameters import Parameter, Values, rows
from service.inference.reports import lay_out
from service.limits import MAX_COUNT
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Comparison, Problem, Starts
from service.series import Count

# A disc of N people has 2√(πN) ≈ 3.5·√N of them on its rim.
_RIM = 3.5
_RATIO: tuple[Count, Count] = ("deaths", "cases")


class PowerLawOptions(Options):
    threshold: float | None = Field(
        None,
        gt=0,
        le=MAX_COUNT,
        description="Report the date on which the curve passes this total.",
    )


class PowerLaw(CurveModel[PowerLawOptions]):
    name = "power-law"
    title = "Growth as a power of time"
    equation = "n(t) = ((t − t0)/tau)^exponent"
    source = "A. Brandenburg (2020), Quadratic growth during the 2019 novel coronavirus epidemic"
    estimator = "least squares on the square root of the totals"
    options_type = PowerLawOptions
    parameter_names: ClassVar[tuple[str, ...]] = ("tau", "t0", "exponent")
    usual_target = "deaths"

    def parameters(self, problem: Problem[PowerLawOptions]) -> list[Parameter]:
        end = problem.duration
        # The search is over the curve's height on the last date, which the data settle at once.
        tau = Parameter(
            "tau",
            "days",
            1e-20,
            1e20,
            scale=lambda p: (end - p["t0"]) * problem.size ** (-1 / p["exponent"]),
        )
        start = Parameter("t0", "days", -100 * end - 1000, end - 1, "linear")
        return [self.exponent(), start, tau]

    def exponent(self) -> Parameter:
        return Parameter("exponent", "", 0.2, 30)

    def starts(self, problem: Problem[PowerLawOptions]) -> Starts:
        total, end = problem.reports.total, problem.duration
        exponent = np.array([1.0, 2, 4])
        share = np.minimum((total[0] / total[-1]) ** (1 / exponent), 0.99)
        start = np.array([-end * share / (1 - share) - 0.5, np.full(3, end / 4)])
        tau = (end - start) * problem.size ** (-1 / exponent)
        return {"tau": tau, "t0": start, "exponent": exponent}

    def total(self, p: Values, t: Floats, problem: Problem[PowerLawOptions]) -> Floats:
        return (np.maximum(t - p["t0"], 0) / p["tau"]) ** p["exponent"]

    def compare(self, p: Values, totals: Totals, problem: Problem[PowerLawOptions]) -> Comparison:
        plain = super().compare(p, totals, problem)
        return Comparison(np.sqrt(plain.observed), np.sqrt(plain.fitted))

    def derived(self, p: Values, problem: Problem[PowerLawOptions]) -> dict[str, Quantity]:
        derived = {
            "epsilon": Quantity(1 / p["exponent"]),
            "spreading_time": Quantity(_RIM * p["tau"] / 2, "days"),
            "start_date": Quantity(p["t0"], DATE),
        }
        if (threshold := problem.options.threshold) is not None:
            height = max(threshold - problem.reports.backlog[-1], 0)
            day = p["t0"] + p["tau"] * height ** (1 / p["exponent"])
            derived["threshold_date"] = Quantity(np.ceil(day), DATE)
        return derived | _fatality_ratio(problem, rows(p))

    def curves(self, p: Values, t: Floats, problem: Problem[PowerLawOptions]) -> dict[str, Floats]:
        return {"e_folding_time": np.maximum(t - p["t0"], 0) / p["exponent"]}


class Quadratic(PowerLaw):
    name = "quadratic"
    title = "Quadratic growth"
    equation = "n(t) = ((t − t0)/tau)²"
    parameter_names = ("tau", "t0")

    def exponent(self) -> Parameter:
        return Parameter("exponent", "", 2, 2, given=2)


def _fatality_ratio(problem: Problem[PowerLawOptions], count: int) -> dict[str, Quantity]:
    """Deaths over cases on the last date that has both. A ratio estimator's standard error, from
    how the ratio varies between reports, spreads the draws."""
    data = problem.data
    if not (data.has("cases") and data.has("deaths")):
        return {}
    parts = [lay_out([data.count(c)], problem.reports.dates) for c in _RATIO]
    both = parts[0].known & parts[1].known
    deaths, cases = (np.diff((part.total + part.backlog)[both], prepend=0) for part in parts)
    if len(cases) < 2 or not (deaths.sum() > 0 and cases.sum() > 0):
        return {}
    ratio = deaths.sum() / cases.sum()
    variance = max(np.sum((deaths - ratio * cases) ** 2) / (1 - 1 / len(cases)), deaths.sum())
    scores = np.append(0, ndtri(np.arange(1, count) / count))[:, None]
    return {"fatality_ratio": Quantity(ratio * np.exp(scores * np.sqrt(variance) / deaths.sum()))}

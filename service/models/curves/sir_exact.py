"""The exact SIR solution, fitted by how well it turns the totals into a straight line in time."""

import numpy as np

from service.arrays import Floats
from service.inference.fitting import Totals
from service.inference.intervals import DATE, Quantity
from service.inference.parameters import Parameter, Values, columns, rows
from service.inference.results import Goodness, number_or_none
from service.inference.verdict import open_ended
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Comparison, Inference, Problem, Starts
from service.models.curves.sir_solution import Outbreak


class SirExact(CurveModel[Options]):
    name = "sir-exact"
    title = "SIR with a fitted pool of susceptibles"
    equation = (
        "S′ = −alpha·S·I, I′ = alpha·S·I − alpha·nu·I, I(t0) = 1; the total V = I + R = N − S "
        "obeys F(V) = alpha·(t − t0)"
    )
    source = (
        "I. Nesteruk (2020), Statistics based predictions of coronavirus 2019-nCoV spreading in "
        "mainland China"
    )
    estimator = "maximising the correlation of F(total) with time"
    options_type = Options
    parameter_names = ("N", "nu", "alpha", "t0")

    def inference(self, problem: Problem[Options]) -> Inference:
        """F has no value for a total above the final size, which simulated totals often are."""
        return "mixed"

    def parameters(self, problem: Problem[Options]) -> list[Parameter]:
        """The data settle the final size, the early growth rate and the wave's timing far better
        than N. The search is over near equivalents of those three, so its valley is straight."""
        reach = 100 * problem.duration + 1000

        def lead(p: Values) -> Floats:
            gap = p["N"] - p["nu"]
            return -np.log1p(problem.size * gap / p["N"]) / (p["alpha"] * gap)

        return [
            Parameter("nu", "people", 0.01, 1e3, "reciprocal", scale=problem.size),
            _pool(problem),
            Parameter("alpha", "1/(people·day)", 1e-6, 100, scale=lambda p: 1 / (p["N"] - p["nu"])),
            Parameter("t0", "days", -reach, reach, "linear", above=lead),
        ]

    def starts(self, problem: Problem[Options]) -> Starts:
        fixed, size = problem.options.fixed, problem.size + 1
        final, attacked = size * np.array([[1.02], [1.3], [3]]), np.array([0.2, 0.8, 0.998])
        pool = fixed.get("N", final / attacked)
        # The final-size relation: ln(1 − final/N) = −final/nu.
        nu = fixed.get("nu", -final / np.log1p(-np.minimum(final / pool, 0.9999)))
        if "N" not in fixed:
            pool = -final / np.expm1(-final / nu)
        p = columns({"N": pool, "nu": nu})
        used = problem.reports.positive
        t, line = problem.days[used], _transform(p, problem.reports.total[used])
        alpha = (line @ (t - t.mean()) / np.sum((t - t.mean()) ** 2))[:, None]
        return {**p, "alpha": alpha, "t0": t.mean() - line.mean(axis=1, keepdims=True) / alpha}

    def total(self, p: Values, t: Floats, problem: Problem[Options]) -> Floats:
        return _infected(p, _outbreak(p).depth(_clock(p, t)))

    def compare(self, p: Values, totals: Totals, problem: Problem[Options]) -> Comparison:
        """Over the spread of F, the residuals' mean square is 1 − correlation²."""
        used = problem.reports.positive
        line = _transform(p, totals[0][:, used])
        fitted = p["alpha"] * (problem.days[used] - p["t0"])
        return Comparison(line, fitted, line.std(axis=1, keepdims=True))

    def statistics(self, goodness: Goodness, compared: Comparison) -> None:
        goodness["correlation"] = number_or_none(_correlation(compared))

    def derived(self, p: Values, problem: Problem[Options]) -> dict[str, Quantity]:
        outbreak, rho = _outbreak(p), p["alpha"] * p["nu"]
        final = _infected(p, outbreak.end)
        peak = np.maximum(np.log((p["N"] - 1) / p["nu"]), 0)
        compared = self.compare({n: v[:1] for n, v in p.items()}, problem.totals, problem)
        pool = p["N"] if "N" in problem.options.fixed else open_ended(_pool(problem), p)
        unless_endless = pool - p["N"]
        return {
            "final_size": problem.final_size(final + unless_endless),
            "susceptibles_left": Quantity(p["N"] - final, "people"),
            "peak_date": Quantity(p["t0"] + outbreak.time(peak) / rho + unless_endless, DATE),
            "peak_infectious": Quantity(
                p["nu"] * outbreak.infectious(peak) + unless_endless, "people"
            ),
            "R0": Quantity(p["N"] / p["nu"]),
            "rho": Quantity(rho, "1/day"),
            "correlation": Quantity(np.full((rows(p), 1), _correlation(compared))),
        }

    def curves(self, p: Values, t: Floats, problem: Problem[Options]) -> dict[str, Floats]:
        outbreak = _outbreak(p)
        depth = outbreak.depth(_clock(p, t))
        return {
            "S": p["N"] - _infected(p, depth),
            "I": p["nu"] * np.maximum(outbreak.infectious(depth), 0),
            "R": p["nu"] * depth,
        }


def _pool(problem: Problem[Options]) -> Parameter:
    def gap(p: Values) -> Floats:
        """N − nu, if the outbreak were to end at the last total."""
        return -problem.size / np.expm1(-problem.size / p["nu"]) - p["nu"]

    return Parameter("N", "people", 1e-3, 1e3, "reciprocal", above=lambda p: p["nu"], scale=gap)


def _outbreak(p: Values) -> Outbreak:
    """Its depth is R/nu, and its unit of time is 1/(alpha·nu)."""
    return Outbreak((p["N"] - 1) / p["nu"], 1 / p["nu"])


def _clock(p: Values, t: Floats) -> Floats:
    return p["alpha"] * p["nu"] * np.maximum(t - p["t0"], 0)


def _infected(p: Values, depth: Floats) -> Floats:
    return 1 - (p["N"] - 1) * np.expm1(-depth)


def _transform(p: Values, totals: Floats) -> Floats:
    """F(V) = ∫₁^V dU / [(N − U)·(nu·ln(N − U) + U − nu·ln(N − 1))]."""
    depth = -np.log1p(-np.maximum(totals - 1, 0) / (p["N"] - 1))
    return _outbreak(p).time(depth) / p["nu"]


def _correlation(compared: Comparison) -> float:
    return float(np.corrcoef(compared.observed[0], compared.fitted[0])[0, 1])

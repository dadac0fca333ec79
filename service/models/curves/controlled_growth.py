"""Active and removed cases under control measures, fitted jointly by χ²."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from service.arrays import Floats
from service.errors import InputError
from service.inference.fitting import Totals
from service.inference.intervals import DATE, Quantity
from service.inference.parameters import Parameter, Values, columns
from service.inference.reports import Reports, lay_out
from service.inference.results import Goodness, number_or_none
from service.models.base import Options
from service.models.curves.base import CurveModel
from service.models.curves.curve import Comparison, Problem, Starts
from service.models.levers import Changes, Lever
from service.series import Observations

_TIMING_ERROR = 0.25
_FEWEST_REMOVALS = 4
# The paper's clock reads 1 on the first date. In this file `t` is ours and `s` is the paper's.
_CLOCK = 1


class ControlledGrowthOptions(Options):
    timing_error_days: float = Field(
        _TIMING_ERROR,
        ge=0,
        le=30,
        description="The standard error of each date. It adds (this · slope)² to each variance. "
        "Below the default, the fit is the local optimum reached from the default one.",
    )


_Problem = Problem[ControlledGrowthOptions]


class ControlledGrowth(CurveModel[ControlledGrowthOptions]):
    name = "controlled-growth"
    title = "Active and removed cases under control measures"
    equation = (
        "I = I0·exp(ρ(t; T1)·t), R′ = removed0·rho1·exp(ρ(t; T2)·t), cases = I + R, where "
        "ρ(t; T) = rho1 − rho2·ln(t/T) after T and rho1 before; t = 1 on the first date"
    )
    source = (
        "M. Wang and J. Qi (2020), A deterministic epidemic model for the emergence of COVID-19 "
        "in China"
    )
    estimator = "χ² on active and removed cases together; T1 and T2 count day 0 as 1"
    options_type = ControlledGrowthOptions
    parameter_names = ("I0", "T1", "removed0", "T2", "rho1", "rho2")
    levers: ClassVar = {
        "T1": Lever("The day on which control begins. T2 moves with it.", (0.5, 365), "shift"),
        "rho2": Lever("How fast growth falls under control.", (0, 10), "scale"),
    }
    needs = ("cases", "recovered", "deaths")
    has_paper_interval = True

    def companions(
        self, data: Observations, options: ControlledGrowthOptions, target: Reports
    ) -> list[Reports]:
        if data.target.count != "cases":
            raise InputError("invalid_request", f"{self.name} models cases; set `target` to cases.")
        parts = [data.count("recovered"), data.count("deaths")]
        removed = lay_out(parts, target.dates)
        if np.sum(target.known & removed.known & (removed.total > 0)) < _FEWEST_REMOVALS:
            raise InputError(
                "too_few_points",
                f"{self.name} needs at least {_FEWEST_REMOVALS} dates with `cases`, `recovered` "
                "and `deaths` on which someone has recovered or died. Try richards or auto.",
            )
        return [removed]

    def parameters(self, problem: _Problem) -> list[Parameter]:
        # rho1 trades off against rho2·ln T, so in these coordinates the valley is straight.
        return [
            Parameter("I0", "people", 1e-12, 1e14, incidental=True),
            Parameter("removed0", "people", 1e-12, 1e14, incidental=True),
            Parameter("T1", "days", 0.5, problem.duration + _CLOCK),
            Parameter("T2", "days", 0.5, problem.duration + _CLOCK),
            Parameter("rho1", "1/day", 1e-5, 10, "linear"),
            Parameter("rho2", "1/day", 0, 10, "linear"),
        ]

    def starts(self, problem: _Problem) -> Starts:
        if problem.options.timing_error_days < _TIMING_ERROR:
            # χ² then has a minimum between each two days. Staying in the basin of the usual fit
            # shows what the option itself changes.
            usual = problem.options.model_copy(update={"timing_error_days": _TIMING_ERROR})
            return self.optimum(replace(problem, options=usual))
        s, cases, removed = (
            problem.days + _CLOCK,
            problem.reports.total,
            problem.companions[0].total,
        )
        active = np.maximum(cases - removed, 1)
        top = max(int(np.argmax(active)), 2)
        turn = s[top] * np.array([[0.15], [0.3], [0.5], [0.8]])
        # I peaks at T1·exp(rho1/rho2 − 1), having grown by the factor exp(rho2 · that time).
        peak = s[top] * np.array([1.0, 1.6])
        rho2 = (np.log(active[top] / active[0]) + 1) / peak
        rho1 = rho2 * (1 + np.log(peak / turn))
        p = columns(
            {"I0": 1, "removed0": 1, "T1": turn, "T2": 1.3 * turn, "rho1": rho1, "rho2": rho2}
        )
        return p | {
            "I0": active[top] / _active(p, s[[top]]),
            "removed0": removed[-1] / _removed(p, s)[:, -1:],
        }

    def total(self, p: Values, t: Floats, problem: _Problem) -> Floats:
        return _active(p, t + _CLOCK) + _removed(p, t + _CLOCK)

    def all_totals(self, p: Values, problem: _Problem) -> Totals:
        removed = _removed(p, problem.days + _CLOCK)
        return [_active(p, problem.days + _CLOCK) + removed, removed]

    def compare(self, p: Values, totals: Totals, problem: _Problem) -> Comparison:
        reports, removals = problem.reports, problem.companions[0]
        both = reports.known & removals.known & (reports.total > 0)
        some = removals.total[both] > 0
        s = problem.days[both] + _CLOCK
        cases, removed = (total[:, both] for total in totals)
        active = _active(p, s)
        slope = np.hstack([active * _current_rate(p, s), _removal_flow(p, s[some])])
        observed = np.hstack([cases - removed, removed[:, some]])
        # Unbounded, an exploding curve's own slope would excuse any misfit.
        slope = np.minimum(np.abs(slope), 2 * np.abs(observed) + 10)
        variance = np.maximum(np.hstack([cases + removed, removed[:, some]]), 1)
        return Comparison(
            observed,
            np.hstack([active, _removed(p, s[some])]),
            np.sqrt(variance + (problem.options.timing_error_days * slope) ** 2),
        )

    def statistics(self, goodness: Goodness, compared: Comparison) -> None:
        goodness["chi_square"] = number_or_none(np.sum(compared.residuals() ** 2))

    def derived(self, p: Values, problem: _Problem) -> dict[str, Quantity]:
        infectious_days = p["T2"] - p["T1"]
        balance = p["T1"] * np.exp(p["rho1"] / p["rho2"])
        peak = np.maximum(balance / np.e, p["T1"])
        return {
            "R0": Quantity(1 + p["rho1"] * infectious_days),
            "final_size": problem.final_size(_final_size(p)),
            "peak_date": Quantity(peak - _CLOCK, DATE),
            "peak_active": Quantity(_active(p, peak), "people"),
            "control_date": Quantity(balance - _CLOCK, DATE),
            "end_date": Quantity(_falls_to(-np.log(p["I0"]), p, p["T1"]) - _CLOCK, DATE),
            "infectious_period": Quantity(infectious_days, "days"),
        }

    def change(self, p: Values, changes: Changes, problem: _Problem) -> tuple[Values, float]:
        """T2 − T1 is the infectious period, which measures do not change."""
        changed = self.moved(p, changes)
        changed["T2"] = np.maximum(p["T2"] + (changed["T1"] - p["T1"]), 0.5)
        return changed, min(v[turn][0, 0] for v in (p, changed) for turn in ("T1", "T2")) - _CLOCK

    def curves(self, p: Values, t: Floats, problem: _Problem) -> dict[str, Floats]:
        s, infectious_days = t + _CLOCK, p["T2"] - p["T1"]
        return {
            "I": np.minimum(_active(p, s), problem.most),
            "R": np.minimum(_removed(p, s), problem.most),
            "Rt": np.maximum(1 + infectious_days * _mean_rate(p, s, p["T1"]), 0),
            "Rt_instantaneous": np.maximum(1 + infectious_days * _current_rate(p, s), 0),
        }


def _mean_rate(p: Values, s: Floats, turn: Floats) -> Floats:
    """The paper's ρ: the mean growth rate since s = 0."""
    rate: Floats = p["rho1"] - p["rho2"] * np.maximum(np.log(s) - np.log(turn), 0)
    return rate


def _current_rate(p: Values, s: Floats) -> Floats:
    """d ln I/ds."""
    return _mean_rate(p, s, p["T1"]) - p["rho2"] * (s > p["T1"])


def _active(p: Values, s: Floats) -> Floats:
    return p["I0"] * np.exp(_mean_rate(p, s, p["T1"]) * s)


def _removal_flow(p: Values, s: Floats) -> Floats:
    return p["removed0"] * p["rho1"] * np.exp(_mean_rate(p, s, p["T2"]) * s)


def _removed(p: Values, s: Floats) -> Floats:
    """Exact up to T2, and then by the two-point Gauss rule on each day."""
    edges = np.maximum(np.arange(s[-1] + 1), p["T2"])
    width = np.diff(edges)
    middle, offset = edges[:, 1:] - width / 2, width / np.sqrt(12)
    flow = _removal_flow(p, middle - offset) + _removal_flow(p, middle + offset)
    late = np.cumsum(flow * width / 2, axis=1)[:, s.astype(np.int64) - 1]
    removed: Floats = p["removed0"] * np.expm1(p["rho1"] * np.minimum(s, p["T2"])) + late
    return removed


def _falls_to(exponent: Floats | float, p: Values, turn: Floats) -> Floats:
    """When ρ(s)·s is down to `exponent`, by Newton's method on its concave falling side."""
    s = np.e * turn * np.exp(p["rho1"] / p["rho2"])
    for _ in range(12):
        rate = _mean_rate(p, s, turn)
        s = np.maximum(s - (rate * s - exponent) / (rate - p["rho2"]), turn)
    return s


def _final_size(p: Values) -> Floats:
    """Everyone is removed in the end."""
    width = (_falls_to(-20.0, p, p["T2"]) - p["T2"]) / 400
    flow = _removal_flow(p, p["T2"] + width * (np.arange(400) + 0.5))
    early = p["removed0"] * np.expm1(p["rho1"] * p["T2"])
    final: Floats = early + width * flow.sum(axis=1, keepdims=True)
    return final

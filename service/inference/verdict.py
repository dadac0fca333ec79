"""Whether a fit can be trusted, said in `goodness` and in warnings."""

from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.inference.intervals import bounds
from service.inference.negative_binomial import Scatter, deviance_residuals
from service.inference.parameters import Parameter, Space, Values
from service.notices import Notice, notice

_WIDEST_RATIO = {"log": 100, "reciprocal": 10}
_WIDEST_SHARE = 0.9


@dataclass(frozen=True)
class Verdict:
    converged: bool
    at_bound: list[str]
    not_identified: list[str]
    strays: bool

    def notices(self) -> list[Notice]:
        findings = {
            "not_converged": not self.converged
            and "The search stopped before it converged, so a better fit may exist.",
            "at_bound": self.at_bound
            and f"{_name(self.at_bound)} at the edge of the allowed range: the data pull towards "
            "a shape that this model does not have.",
            "not_identified": self.not_identified
            and f"{_name(self.not_identified)} not identified: very different values fit these "
            "data about as well. Read the interval, not the estimate, or set `options.fixed`.",
            "poor_fit": self.strays
            and "New counts stay above or below the curve for long stretches. The model misses "
            "part of this series' shape, which the parameters' intervals do not allow for.",
        }
        return [notice(code, text) for code, text in findings.items() if isinstance(text, str)]

    def __str__(self) -> str:
        doubts = " ".join(found["message"] for found in self.notices())
        return doubts or "The fit converged, and the data determine every free parameter."


def judge(space: Space, values: Values, converged: bool, scatter: Scatter) -> Verdict:
    """`values` holds the estimate, then the draws."""
    x = space.coordinates(values)
    at_bound, loose = [], [parameter.name for parameter in space.assumed]
    for at, parameter in enumerate(space.free):
        if parameter.incidental:
            continue
        if min(x[0, at] - space.low[at], space.high[at] - x[0, at]) < 1e-8:
            at_bound.append(parameter.name)
        if _is_loose(parameter, values):
            loose.append(parameter.name)
    return Verdict(converged, at_bound, loose, _strays(scatter))


def open_ended(parameter: Parameter, values: Values) -> Floats:
    """The parameter's values, with infinity for those at a limit that stands for it."""
    value = values[parameter.name]
    if parameter.search != "reciprocal":
        return value
    above, scale = parameter.frame(values)
    return np.where(value - above > 0.999 * scale * parameter.high, np.inf, value)


def _is_loose(parameter: Parameter, values: Values) -> bool:
    _, lower, upper = bounds(open_ended(parameter, values), 0.95)[:, 0]
    if parameter.search == "linear":
        return bool(upper - lower > _WIDEST_SHARE * (parameter.high - parameter.low))
    floor = parameter.floor
    return bool(upper - floor > _WIDEST_RATIO[parameter.search] * (lower - floor))


def _strays(scatter: Scatter) -> bool:
    """Whether neighbouring residuals agree by more than three standard errors."""
    dispersion = min(scatter.likeliest_dispersion(), 1) / scatter.periods
    misfit = deviance_residuals(scatter.counts, scatter.mean, dispersion)
    agreement = np.sum(misfit[1:] * misfit[:-1]) / max(np.sum(misfit**2), len(misfit))
    return bool(agreement > max(min(3 / np.sqrt(len(misfit)), 0.7), 0.3))


def _name(parameters: list[str]) -> str:
    return ", ".join(f"`{p}`" for p in parameters) + (" is" if len(parameters) == 1 else " are")

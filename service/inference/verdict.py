"""Whether a fit can be trusted, said in `goodness` and in warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from service.inference.intervals import DATE, Quantity, bounds
from service.inference.negative_binomial import Scatter, deviance_residuals
from service.inference.parameters import Parameter, Space, Values
from service.notices import Notice, notice

_WIDEST_RATIO = 10
_SOUND = "The fit converged, and the data determine every free parameter to within a factor of ten."


@dataclass(frozen=True)
class Verdict:
    free: Sequence[Parameter]
    converged: bool
    at_bound: list[str]
    not_identified: list[str]
    left_open: list[str]
    """Derived values."""
    strays: bool

    def notices(self) -> list[Notice]:
        findings = {
            "not_converged": not self.converged
            and "The search stopped before it converged, so a better fit may exist.",
            "at_bound": self.at_bound
            and f"{_name(self.at_bound)} at the edge of the allowed range: the data pull towards "
            "a shape that this model does not have.",
            "not_identified": self.not_identified
            and f"{_name(self.not_identified)} not identified: the data allow very different "
            "values. Read the interval, not the estimate, or set `options.fixed`.",
            "poor_fit": self.strays
            and "New counts stay above or below the curve for long stretches. The model misses "
            "part of this series' shape, which the parameters' intervals do not allow for.",
        }
        harmless = set(self.not_identified) <= {p.name for p in self.free if p.incidental}
        return [
            notice(code, text, severity="info" if code == "not_identified" and harmless else None)
            for code, text in findings.items()
            if isinstance(text, str)
        ]

    def __str__(self) -> str:
        doubts = [found["message"] for found in self.notices()]
        if self.left_open:
            doubts = doubts or ["The fit converged."]
            doubts.append(f"Of the derived values, {_name(self.left_open)} left wide open.")
        return " ".join(doubts) or (_SOUND if self.free else "Every parameter was held fixed.")


def judge(
    space: Space,
    values: Values,
    derived: Mapping[str, Quantity],
    converged: bool,
    scatter: Scatter,
    days: float,
) -> Verdict:
    """`values` holds the estimate, then the draws, of a fit to a series of so many `days`."""
    x = space.coordinates(values)
    at_bound, loose = [], [parameter.name for parameter in space.assumed]
    for at, parameter in enumerate(space.free):
        if parameter.hidden:
            continue
        edge = min(x[0, at] - space.low[at], space.high[at] - x[0, at]) < 1e-8
        if edge and not parameter.incidental:
            at_bound.append(parameter.name)
        moment = parameter.unit == "days" and parameter.search == "linear"
        if _is_loose(Quantity(open_ended(parameter, values), DATE if moment else ""), days):
            loose.append(parameter.name)
    left_open = [name for name, quantity in derived.items() if _is_loose(quantity, days)]
    return Verdict(space.free, converged, at_bound, loose, left_open, _strays(scatter))


def open_ended(parameter: Parameter, values: Values) -> Floats:
    """The parameter's values, with infinity for those at a limit that stands for it."""
    value = values[parameter.name]
    if parameter.search != "reciprocal":
        return value
    above, scale = parameter.frame(values)
    return np.where(value - above > 0.999 * scale * parameter.high, np.inf, value)


def _is_loose(quantity: Quantity, days: float) -> bool:
    """By its 95 % interval: a moment that spans over half the series, or an amount that spans over
    a factor of ten. One that may be zero, or of either sign, does so too."""
    _, lower, upper = bounds(quantity.values, 0.95)[:, 0]
    if lower == upper:
        return False
    if quantity.unit == DATE:
        return bool(upper - lower > days / 2)
    nearer, farther = (lower, upper) if upper > 0 else (-upper, -lower)
    return bool(farther > _WIDEST_RATIO * nearer)


def _strays(scatter: Scatter) -> bool:
    """Whether neighbouring residuals agree by more than three standard errors."""
    dispersion = min(scatter.likeliest_dispersion(), 1) / scatter.periods
    misfit = deviance_residuals(scatter.counts, scatter.mean, dispersion)
    agreement = np.sum(misfit[1:] * misfit[:-1]) / max(np.sum(misfit**2), len(misfit))
    return bool(agreement > max(min(3 / np.sqrt(len(misfit)), 0.7), 0.3))


def _name(parameters: list[str]) -> str:
    return ", ".join(f"`{p}`" for p in parameters) + (" is" if len(parameters) == 1 else " are")

"""A model's parameters, and the coordinates in which they are searched for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from service.arrays import Floats
from service.errors import InputError

Values = dict[str, Floats]
"""Each parameter as a column with one row per candidate, so that it broadcasts against time."""

Term = float | Callable[[Values], Floats]

_LOG_REACH = 3.0


@dataclass(frozen=True)
class Parameter:
    """value = `above` + `scale` · v, where v is searched for between `low` and `high`.

    `above` and `scale` may refer to parameters listed earlier. That straightens curved ridges.
    """

    name: str
    unit: str
    low: float
    high: float
    search: Literal["linear", "log", "reciprocal"] = "log"
    """`reciprocal` suits a size that may be unlimited: `high` then stands for infinity."""
    above: Term = 0.0
    scale: Term = 1.0
    given: float | None = None
    """A value that the options or the model settle, unless `options.fixed` names another."""
    doubt: float = 0.0
    """The standard deviation of ln `given`, if that is a mere assumption."""
    incidental: bool = False
    """A starting value that can be vague without harm to the rest."""
    hidden: bool = False
    """Fitted so that its noise counts, but not reported."""

    @property
    def floor(self) -> float:
        """What a value that is not searched for linearly must exceed."""
        return 0.0 if callable(self.above) else self.above

    def coordinate(self, v: Floats) -> Floats:
        return {"linear": np.positive, "log": np.log, "reciprocal": np.reciprocal}[self.search](v)

    def relative(self, x: Floats) -> Floats:
        return np.exp(x) if self.search == "log" else self.coordinate(x)

    def frame(self, values: Values) -> tuple[Floats | float, Floats | float]:
        return (
            self.above(values) if callable(self.above) else self.above,
            self.scale(values) if callable(self.scale) else self.scale,
        )

    def check(self, value: float) -> None:
        floor = self.floor
        if self.search == "linear":
            allowed, wanted = self.low <= value <= self.high, f"from {self.low:g} to {self.high:g}"
        else:
            allowed, wanted = floor + 1e-30 < value <= 1e15, f"above {floor:g}, up to 1e15"
        if not allowed:
            raise InputError(
                "invalid_request",
                f"`options.fixed.{self.name}` is {value:g}; give a value {wanted}.",
            )


class Space:
    """Translates between named values and rows of coordinates, one for each free parameter."""

    def __init__(self, parameters: Sequence[Parameter], fixed: Mapping[str, float]) -> None:
        self.parameters = parameters
        for parameter in parameters:
            if parameter.name in fixed:
                parameter.check(fixed[parameter.name])
        self.held = {p.name: p.given for p in parameters if p.given is not None} | dict(fixed)
        self.free = [p for p in parameters if p.name not in self.held]
        self.assumed = [p for p in parameters if p.doubt and p.name not in fixed]
        ends = [p.coordinate(np.array([p.low, p.high], dtype=np.float64)) for p in self.free]
        self.low, self.high = np.sort(np.reshape(ends, (-1, 2))).T
        self.reach = np.array([_LOG_REACH if p.search == "log" else np.inf for p in self.free])

    def values(self, x: Floats) -> Values:
        values = {name: np.full((len(x), 1), float(value)) for name, value in self.held.items()}
        for at, parameter in enumerate(self.free):
            above, scale = parameter.frame(values)
            values[parameter.name] = above + scale * parameter.relative(x[:, at, None])
        return values

    def coordinates(self, values: Mapping[str, ArrayLike]) -> Floats:
        """The nearest points inside the bounds."""
        known = columns({**values, **self.held})
        x = np.zeros((rows(known), len(self.free)))
        for at, parameter in enumerate(self.free):
            above, scale = parameter.frame(known)
            v = np.nan_to_num((known[parameter.name] - above) / scale)
            x[:, at] = parameter.coordinate(np.clip(v[:, 0], parameter.low, parameter.high))
        return x


def columns(values: Mapping[str, ArrayLike]) -> Values:
    """Numbers and arrays, broadcast against each other and laid out as columns."""
    spread = np.broadcast_arrays(*(np.asarray(v, dtype=np.float64) for v in values.values()))
    return {name: v.reshape(-1, 1) for name, v in zip(values, spread, strict=True)}


def rows(values: Values) -> int:
    return len(next(iter(values.values())))


def stack(*parts: Values) -> Values:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

"""The learned map from a series' features to the spread of its next four blocks."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from service.arrays import Floats
from service.models.auto.history import AHEAD
from service.models.auto.rows import Features

COEFFICIENTS = Path(__file__).with_name("coefficients.json")
KNOTS = np.array([-2.4, -1.5, -0.7, 0.0, 0.7, 1.5, 2.4])
"""Normal scores at which the network gives quantiles; between them they are interpolated."""
MIDDLE = len(KNOTS) // 2
OUTWARDS = np.array(
    [
        [-float(to <= gap < MIDDLE) + float(MIDDLE < gap <= to) for to in range(len(KNOTS))]
        for gap in range(len(KNOTS))
    ]
)
"""Adds up the gaps between knots from the median outwards, so quantiles cannot cross."""


@dataclass(frozen=True)
class Network:
    """A linear model plus a small perceptron, on inputs that are squashed into (−2, 2)."""

    features: list[str]
    direct: Floats
    layers: list[tuple[Floats, Floats]]
    """Weights and biases; every layer but the last is followed by x·sigmoid(x)."""

    def predict(self, features: Features) -> Floats:
        """Series × blocks ahead × knots: quantiles of the change in ln(1 + count)."""
        signal = inputs = squash(np.column_stack([features[name] for name in self.features]))
        for weights, bias in self.layers[:-1]:
            signal = signal @ weights + bias
            signal = signal * expit(signal)
        weights, bias = self.layers[-1]
        raw = (inputs @ self.direct + signal @ weights + bias).reshape(-1, AHEAD, len(KNOTS))
        knots: Floats = raw[:, :, MIDDLE, None] + np.logaddexp(0, raw) @ OUTWARDS
        return knots

    def to_text(self) -> str:
        """JSON with one row of weights a line, named by the feature or unit that feeds it."""

        def rows(names: list[str], weights: Floats) -> str:
            lines = zip(names, np.round(weights, 3).tolist(), strict=True)
            return "{\n" + ",\n".join(f'  "{name}": {row}' for name, row in lines) + "\n }"

        parts, names = [f' "direct": {rows(self.features, self.direct)}'], self.features
        for number, (weights, bias) in enumerate(self.layers, start=1):
            parts.append(f' "layer_{number}": {rows([*names, "bias"], np.vstack([weights, bias]))}')
            names = [f"unit_{unit}" for unit in range(len(bias))]
        return "{\n" + ",\n".join(parts) + "\n}\n"

    @classmethod
    def from_text(cls, text: str) -> "Network":
        stored = json.loads(text)
        direct, *layers = (np.array(list(rows.values())) for rows in stored.values())
        return cls(list(stored["direct"]), direct, [(layer[:-1], layer[-1]) for layer in layers])


def squash(values: Floats) -> Floats:
    """Bounded inputs keep a wild series from giving a wild forecast."""
    return 2 * np.tanh(values / 2)


@cache
def shipped() -> Network:
    return Network.from_text(COEFFICIENTS.read_text(encoding="utf-8"))

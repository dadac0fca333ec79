"""A small network weighs the guesses, and says how far an ordinary period strays from them.

The square root of a count is taken as Johnson's S_U: normal near its middle, with longer tails.
`training/alerts` fits the weights.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from service.arrays import Floats
from service.surveillance.evidence import Inputs, Singles

Weights = dict[str, Singles]
LAYERS = 3


@dataclass(frozen=True)
class Ordinary:
    """The distribution of a mean count, for each entry."""

    centre: Floats
    """Of the logarithm of one more than the count."""
    scale: Floats
    tail: Floats

    def chance_of(self, least: Floats) -> Floats:
        """Of so much or more."""
        excess = 2 * np.expm1((np.log1p(np.maximum(least, 0)) - self.centre) / 2) / self.scale
        chance: Floats = ndtr(-np.arcsinh(self.tail * excess) / self.tail)
        return np.where(least > 0, chance, 1)

    def passed_with(self, chance: float) -> Floats:
        """The count that is reached with this chance."""
        excess = self.scale * np.sinh(-ndtri(chance) * self.tail) / self.tail
        count: Floats = np.exp(self.centre) * np.maximum(1 + excess / 2, 0) ** 2 - 1
        return np.maximum(count, 0)


@cache
def shipped() -> Weights:
    with (resources.files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def forward(weights: Any, features: Any, guesses: Any, scale: Any, xp: Any = np) -> list[Any]:
    """The centre, the scale and the lower and upper tails, in numpy or in torch."""
    hidden = features
    for layer in range(LAYERS):
        hidden = hidden @ weights[f"w{layer}"] + weights[f"b{layer}"]
        hidden = hidden.clip(0, None) if layer < LAYERS - 1 else hidden
    out = hidden.reshape(len(hidden), 2, guesses.shape[2] + 4)
    shares = xp.exp(out[..., 4:].clip(-20, 20))
    centre = (shares * guesses).sum(-1) / shares.sum(-1) + scale[:, None] * out[..., 0]
    tails = 0.02 + 1.2 / (1 + xp.exp(-out[..., 2:4].clip(-20, 20)))
    return [centre, scale[:, None] * xp.exp(out[..., 1].clip(-4, 4)), tails[..., 0], tails[..., 1]]


def ordinary(inputs: Inputs, weights: Weights) -> tuple[Ordinary, Ordinary]:
    """Of the period, and of the run that it ends."""
    centre, scale, _, tail = forward(weights, inputs.features, inputs.guesses, inputs.scale)
    own, run = (
        Ordinary(*(part[:, head].astype(np.float64) for part in (centre, scale, tail)))
        for head in (0, 1)
    )
    return own, run

"""The learned map from a series' signals to the quantiles of each block ahead."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from service.arrays import Floats
from service.models.auto.features import Inputs
from service.models.auto.rows import Array

COEFFICIENTS = Path(__file__).with_name("coefficients.npz")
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
WIDEST_GAP = 3.0
_WIDENING, _NARROWING, _LARGE = 0.23, 0.08, 30
_ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class Network:
    """The mean of a few perceptrons, whose weights are stacked along the first axis.

    Each reads the series once, and then every horizon in turn. It gives a weight for each move,
    which makes the median, and the gaps between the knots.
    """

    weights: dict[str, Array]
    signals: list[str]
    """The names of the inputs that it was fitted to."""

    def predict(self, inputs: Inputs) -> Floats:
        """Series × blocks ahead × knots: quantiles of the change in ln(1 + count)."""
        if self.signals != [name for names in inputs.names for name in names]:
            raise RuntimeError("The signals of `auto` have changed, so it must be refitted.")
        moves = len(inputs.names[0]), len(inputs.names[2])
        parts = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(inputs.now), _ROWS_AT_ONCE))
        return np.concatenate([self._knots(inputs.now[p], inputs.ahead[p], moves) for p in parts])

    def _knots(self, now: Array, ahead: Array, moves: tuple[int, int]) -> Floats:
        w, (size, blocks, _) = self.weights, ahead.shape
        later = squash(ahead, moves[1]).reshape(size * blocks, -1)
        series = _swish(squash(now, moves[0]) @ w["now"] + w["now_bias"])
        signal: Array = (later @ w["ahead"]).reshape(len(series), size, blocks, -1)
        signal += (series @ w["series"] + w["series_bias"])[:, :, None]
        signal = _swish(signal).reshape(len(series), size * blocks, -1)
        signal = _swish(signal @ w["hidden"] + w["hidden_bias"])
        raw = signal @ w["knots"] + later @ w["direct"] + w["knots_bias"]
        gaps = WIDEST_GAP / 2 * (1 + np.tanh(raw / 2))
        shift = raw[..., MIDDLE] * (gaps[..., MIDDLE - 1] + gaps[..., MIDDLE + 1])
        shares = np.sum(signal @ w["moves"] + w["moves_bias"], axis=0).reshape(size, blocks, -1)
        median = shift.sum(axis=0).reshape(size, blocks)
        median += np.vecdot(shares[..., : moves[0]], now[:, None, : moves[0]])
        median += np.vecdot(shares[..., moves[0] :], ahead[..., : moves[1]])
        spread = (gaps.sum(axis=0) @ OUTWARDS).reshape(size, blocks, -1)
        knots: Floats = (median[..., None] + spread) / len(series)
        return knots

    def save(self, path: Path) -> None:
        halves = {name: values.astype(np.float16) for name, values in self.weights.items()}
        np.savez_compressed(path, allow_pickle=False, signals=self.signals, **halves)

    @classmethod
    def load(cls, path: Path) -> "Network":
        with np.load(path) as stored:
            names = [name for name in stored.files if name != "signals"]
            weights = {name: stored[name].astype(np.float32) for name in names}
            return cls(weights, stored["signals"].tolist())


def widened(knots: Floats, led: Array) -> Floats:
    """Seasons and diseases that were left out surprise more than the fitted ones.

    Small counts are ruled by counting noise, and rounding them already widens their bands.
    A count that another one leads (`led` is 1 for those) is surprised less.
    """
    middle = knots[..., MIDDLE, None]
    large = (1 - led[:, None, None]) / (1 + _LARGE * np.exp(-middle.clip(0)))
    wider: Floats = knots + (_WIDENING * large - _NARROWING) * (knots - middle)
    return wider


def squash(values: Array, moves: int) -> Array:
    """Moves become their signed logarithm, which tells small ones apart and tames wild ones."""
    squashed = np.array(values, np.float32, order="C")
    squashed[..., :moves] = np.arcsinh(4 * squashed[..., :moves]) / 1.5
    return squashed


def _swish(values: Array) -> Array:
    """x·(1 + tanh x), in place."""
    gate = np.tanh(values)
    gate += 1
    values *= gate
    return values


@cache
def shipped() -> Network:
    return Network.load(COEFFICIENTS)

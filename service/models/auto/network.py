"""The learned map from a series' signals to the quantiles of each block ahead."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from service.arrays import Array, Floats
from service.models.auto.features import Inputs
from service.models.auto.rows import Signals, above_counting_noise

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
_WIDENING = np.array([0.5, 0.27, 0.22, 0, 0.22, 0.3, 0.7])
_LED = np.array([0.5, 0.6, 1, 0, 1, 0.6, 0.5])
_NARROWING = 0.05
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
        w, now = self.weights, inputs.now
        series = _swish(squash(now, moves[0]) @ w["now"] + w["now_bias"])
        series = series @ w["series"] + w["series_bias"]
        # A few series at a time stay in the processor's cache.
        parts = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(now), _ROWS_AT_ONCE))
        return np.concatenate(
            [
                self._knots(series[:, p], now[p, : moves[0]], inputs.ahead[p], moves[1])
                for p in parts
            ]
        )

    def _knots(self, series: Array, moves: Array, ahead: Array, later_moves: int) -> Floats:
        w, (members, size, _), blocks = self.weights, series.shape, ahead.shape[1]
        later = squash(ahead, later_moves).reshape(size * blocks, -1)
        signal: Array = (later @ w["ahead"]).reshape(members, size, blocks, -1)
        signal += series[:, :, None]
        signal = _swish(signal).reshape(members, size * blocks, -1) @ w["hidden"]
        signal += w["hidden_bias"]
        signal = _swish(signal)
        raw = signal @ w["knots"] + later @ w["direct"] + w["knots_bias"]
        gaps = WIDEST_GAP / 2 * (1 + np.tanh(raw / 2))
        shift = raw[..., MIDDLE] * (gaps[..., MIDDLE - 1] + gaps[..., MIDDLE + 1])
        side_by_side = signal.transpose(1, 0, 2).reshape(size * blocks, -1)
        shares = side_by_side @ w["moves"].reshape(side_by_side.shape[1], -1)
        shares += w["moves_bias"].sum(axis=0)
        shares = shares.reshape(size, blocks, -1)
        median = shift.sum(axis=0).reshape(size, blocks)
        median += (shares[..., :-later_moves] @ moves[:, :, None])[..., 0]
        median += np.einsum("sbm,sbm->sb", shares[..., -later_moves:], ahead[..., :later_moves])
        spread = (gaps.sum(axis=0) @ OUTWARDS).reshape(size, blocks, -1)
        knots: Floats = (median[..., None] + spread) / members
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


def widened(knots: Floats, signals: Signals) -> Floats:
    """Seasons and diseases that were left out surprise more than the fitted ones, most upwards.

    That matters least where noise rules the band, as in small counts and in erratic series. A count
    that another one leads is surprised less, too.
    """
    middle, context = knots[..., MIDDLE, None], signals.context
    smooth = 1 - np.tanh(0.6 * np.exp(context["roughness"]))
    large = smooth[:, None, None] * above_counting_noise(middle)
    large = large * (1 - _LED * context["lead"][:, None, None])
    wider: Floats = knots + (_WIDENING * large - _NARROWING) * (knots - middle)
    return wider


def squash(values: Array, moves: int) -> Array:
    """Moves become their signed logarithm, which tells small ones apart and tames wild ones."""
    squashed = values.astype(np.float32)
    # This is arcsinh, for which numpy has no quick loop.
    size = 4 * np.abs(squashed[..., :moves])
    size = np.log(size + np.sqrt(size * size + 1)) / 1.5
    squashed[..., :moves] = np.copysign(size, squashed[..., :moves])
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

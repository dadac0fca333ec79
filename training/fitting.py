"""Fit the network by pinball loss."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.special import ndtri
from torch import Tensor, nn

from service.models.auto.network import KNOTS, MIDDLE, OUTWARDS, WIDEST_GAP, Network, squash
from service.models.auto.paths import interpolation
from training.examples import Examples

MEMBERS, SERIES_UNITS, UNITS = 3, 192, 64
STEPS, BATCH = 2000, 512
# The hidden layers are fitted by Muon, which needs a third of the steps, and the rest by AdamW.
_HIDDEN = ("now", "series", "ahead", "hidden")
MUON_RATE, MUON_DECAY, ADAM_RATE, ADAM_DECAY = 0.02, 0.2, 4e-3, 0.3
NOISE_NOW, NOISE_AHEAD, DROPOUT = 0.3, 0.12, 0.35
"""These blur a series' signals, so that the network cannot tell one past season from all others."""
PLAIN_WEIGHT = 0.6
"""Of the loss on plain counts, which punishes runaway upper tails, beside that on logarithms."""
REGRESSION_SHARE = 0.5
"""Weight decay pulls the median towards this share of the request's own regression."""
_MOVE_SCALE = 0.05
"""There are many moves, so the share of each is learned in small steps."""

# Nine levels, weighted to stand in for the hubs' 23.
_LEVELS = np.array([0.015, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.985])
_LEVEL_WEIGHTS = np.array([2, 1.5, 2.5, 3.5, 4, 3.5, 2.5, 1.5, 2]) / 23


def _tensor(values: ArrayLike) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


def _swish(values: Tensor) -> Tensor:
    return nn.functional.silu(2 * values)


class _Member(nn.Module):
    """One perceptron of `Network`, under the same names."""

    def __init__(self, names: tuple[list[str], ...]) -> None:
        super().__init__()
        moves, context, later_moves, later_context = map(len, names)
        self.moves = (moves, later_moves)
        shapes = {
            "now": (moves + context, SERIES_UNITS, 0.7),
            "series": (SERIES_UNITS, UNITS, 0.5),
            "ahead": (later_moves + later_context, UNITS, 0.5),
            "hidden": (UNITS, UNITS, 0.7),
            "knots": (UNITS, len(KNOTS), 0.1),
            "direct": (later_moves + later_context, len(KNOTS), 0),
            "moves": (UNITS, moves + later_moves, 0.1),
        }
        self.w = nn.ParameterDict()
        for name, (inputs, outputs, size) in shapes.items():
            self.w[name] = torch.randn(inputs, outputs) * size / inputs**0.5
            if name not in ("ahead", "direct"):
                self.w[f"{name}_bias"] = torch.zeros(1, outputs)
        self.usual = torch.zeros(1, moves + later_moves)
        self.usual[0, moves + names[2].index("regression")] = REGRESSION_SHARE / _MOVE_SCALE
        blurred = [not name.startswith("horizon") for name in names[2] + names[3]]
        self.blur = NOISE_AHEAD * _tensor(blurred)
        self.outwards = _tensor(OUTWARDS)
        # Weight decay pulls the gaps between knots towards a usual size.
        self.offset = -2.0 * (torch.arange(len(KNOTS)) != MIDDLE)

    def forward(self, now: Tensor, ahead: Tensor, moves: Tensor, later_moves: Tensor) -> Tensor:
        w, (size, blocks, _) = self.w, ahead.shape
        now = now + NOISE_NOW * torch.randn_like(now)
        blurred = ahead + self.blur * torch.randn(size, 1, len(self.blur))
        ahead = ahead.flatten(0, 1)
        series = _swish(torch.addmm(w["now_bias"], now, w["now"]))
        series = series * (torch.rand_like(series) > DROPOUT) / (1 - DROPOUT)
        series = torch.addmm(w["series_bias"], series, w["series"])
        signal = _swish(blurred @ w["ahead"] + series[:, None])
        signal = _swish(torch.addmm(w["hidden_bias"], signal.flatten(0, 1), w["hidden"]))
        raw = torch.addmm(w["knots_bias"] + self.offset, signal, w["knots"]) + ahead @ w["direct"]
        gaps = WIDEST_GAP * torch.sigmoid(raw)
        # Σ share·move, summed over the moves first, since most are the same at every horizon.
        shares = _MOVE_SCALE * torch.cat([w["moves"], w["moves_bias"] + self.usual]).T
        own, later = shares.split(self.moves)
        told = (later_moves @ later + (moves @ own)[:, None]).flatten(0, 1)
        median = (told * nn.functional.pad(signal, (0, 1), value=1)).sum(1)
        median = median + raw[:, MIDDLE] * (gaps[:, MIDDLE - 1] + gaps[:, MIDDLE + 1])
        return (median[:, None] + gaps @ self.outwards).view(size, blocks, -1)

    def arrays(self) -> dict[str, np.ndarray]:
        weights = {name: values.detach().numpy().copy() for name, values in self.w.items()}
        weights["knots_bias"] += self.offset.numpy()
        weights["moves_bias"] += self.usual.numpy()
        weights["moves"] *= _MOVE_SCALE
        weights["moves_bias"] *= _MOVE_SCALE
        return weights


class _Muon(torch.optim.Optimizer):
    """Momentum, made nearly orthogonal by Newton–Schulz steps.

    PyTorch's own works in bfloat16, which takes twenty times as long on many processors.
    """

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weights in group["params"]:
            momentum = self.state[weights].setdefault("momentum", torch.zeros_like(weights))
            move = weights.grad.lerp(momentum.lerp_(weights.grad, 0.05), 0.95)
            rows, columns = move.shape
            move = (move.T if rows > columns else move) / (move.norm() + 1e-7)
            for _ in range(4):
                square = move @ move.T
                move = 3.4445 * move + (2.0315 * square @ square - 4.775 * square) @ move
            weights *= 1 - group["lr"] * MUON_DECAY
            weights -= group["lr"] * (move.T * (rows / columns) ** 0.5 if rows > columns else move)


def fit(examples: Examples) -> Network:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    batches = _batches(examples)
    members = [_fit_member(examples, batches) for _ in range(MEMBERS)]
    weights = {name: np.stack([member[name] for member in members]) for name in members[0]}
    return Network(weights, [name for names in examples.names for name in names])


def _fit_member(examples: Examples, batches: Iterator[tuple[Tensor, ...]]) -> dict[str, np.ndarray]:
    member = _Member(examples.names)
    to_levels, levels = _tensor(interpolation(ndtri(_LEVELS))), _tensor(_LEVELS)
    level_weights = _tensor(_LEVEL_WEIGHTS)
    hidden = [member.w[name] for name in _HIDDEN]
    rest = [values for name, values in member.w.items() if name not in _HIDDEN]
    optimisers = [
        _Muon(hidden, {"lr": MUON_RATE}),
        torch.optim.AdamW(rest, ADAM_RATE, weight_decay=ADAM_DECAY, fused=True),
    ]
    schedules = [torch.optim.lr_scheduler.LambdaLR(one, _pace) for one in optimisers]
    for _ in range(STEPS):
        *inputs, anchor, truth, weight = next(batches)
        quantiles = member(*inputs) @ to_levels + anchor
        with torch.no_grad():
            # A quantile below zero is reported as zero, so it is right when nothing was observed.
            slope = ((quantiles > truth).float() - levels) * ((truth > 0) | (quantiles > 0))
            # On plain counts, an error weighs as much as the counts around the quantile.
            growth = (quantiles + quantiles[..., len(_LEVELS) // 2, None]) / 2 - anchor
            slope *= 1 + PLAIN_WEIGHT * growth.clamp(max=1.5).exp()
            slope *= weight * level_weights
        member.zero_grad()
        quantiles.backward(slope)
        for one in (*optimisers, *schedules):
            one.step()
    return member.arrays()


def _pace(step: int) -> float:
    """The share of the learning rate: a short rise, and a straight fall to zero."""
    return min((step + 1) / 0.06, (STEPS - step) / 0.94) / STEPS


def _batches(examples: Examples) -> Iterator[tuple[Tensor, ...]]:
    """Rows drawn by weight."""
    rng, cumulative = np.random.default_rng(0), np.cumsum(examples.weight)
    moves, later_moves = len(examples.names[0]), len(examples.names[2])
    known = np.isfinite(examples.observed)
    observed = np.nan_to_num(examples.observed)
    # Scores are relative to a baseline, so a calm disease or horizon counts as much as a wild one.
    changes = np.abs(observed - examples.anchor[:, None]) * known
    source = examples.source - examples.source.min()
    usual = np.transpose(
        [
            (np.bincount(source, change) + 2) / (np.bincount(source, there) + 4)
            for change, there in zip(changes.T, known.T, strict=True)
        ]
    )
    weights = (known / usual[source] / BATCH).astype(np.float32)
    by_row = (squash(examples.now, moves), examples.now[:, :moves], examples.anchor[:, None, None])
    by_horizon = (
        squash(examples.ahead, later_moves),
        examples.ahead[..., :later_moves],
        observed[..., None],
        weights[..., None],
    )
    # A row's horizons tell much the same, so each draw takes every second one.
    rows = [_tensor(column) for column in by_row]
    halves = [_tensor(np.concatenate([column[:, ::2], column[:, 1::2]])) for column in by_horizon]
    while True:
        draws = rng.random((100, BATCH)) * cumulative[-1]
        drawn = np.searchsorted(cumulative, draws, "right")
        half = drawn + len(cumulative) * rng.integers(2, size=drawn.shape)
        for row, part in zip(torch.from_numpy(drawn), torch.from_numpy(half), strict=True):
            now, now_moves, anchor = (column.index_select(0, row) for column in rows)
            ahead, ahead_moves, truth, weight = (column.index_select(0, part) for column in halves)
            yield now, ahead, now_moves, ahead_moves, anchor, truth, weight

"""Fit the network by pinball loss."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import ndtri
from torch import Tensor, nn

from service.models.auto.network import KNOTS, MIDDLE, OUTWARDS, WIDEST_GAP, Network, squash
from service.models.auto.paths import interpolation
from training.examples import Examples

# Nine levels, weighted to stand in for the hubs' 23.
_LEVELS = np.array([0.015, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.985])
_LEVEL_WEIGHTS = np.array([2, 1.5, 2.5, 3.5, 4, 3.5, 2.5, 1.5, 2]) / 23


@dataclass(frozen=True)
class Recipe:
    members: int = 1
    steps: int = 3000
    batch: int = 256
    series_units: int = 96
    units: int = 48
    rate: float = 4e-3
    weight_decay: float = 0.3
    plain: float = 0.0
    evening: float = 0.7
    dropout: float = 0.0
    gate: float = 0.05
    seed: int = 0
    skip: float = 0.5
    noise: float = 0.0


def _tensor(values) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


def _swish(values: Tensor) -> Tensor:
    return nn.functional.silu(2 * values)


class _Member(nn.Module):
    """One perceptron of `Network`, under the same names."""

    def __init__(self, names: tuple[list[str], ...], recipe: Recipe) -> None:
        super().__init__()
        moves, context, later_moves, later_context = map(len, names)
        self.moves, self.recipe = (moves, later_moves), recipe
        shapes = {
            "now": (moves + context, recipe.series_units, 0.7),
            "series": (recipe.series_units, recipe.units, 0.5),
            "ahead": (later_moves + later_context, recipe.units, 0.5),
            "hidden": (recipe.units, recipe.units, 0.7),
            "knots": (recipe.units, len(KNOTS), 0.1),
            "direct": (later_moves + later_context, len(KNOTS), 0),
            "moves": (recipe.units, moves + later_moves, 0.1),
        }
        self.w = nn.ParameterDict()
        for name, (inputs, outputs, size) in shapes.items():
            self.w[name] = torch.randn(inputs, outputs) * size / inputs**0.5
            if name not in ("ahead", "direct"):
                self.w[f"{name}_bias"] = torch.zeros(1, outputs)
        # Weight decay pulls the median towards this share of the request's own regression.
        self.usual = torch.zeros(1, moves + later_moves)
        self.usual[0, moves + names[2].index("regression")] = recipe.skip / recipe.gate
        self.outwards = _tensor(OUTWARDS)
        # Weight decay pulls the gaps between knots towards a usual size.
        self.offset = -2.0 * (torch.arange(len(KNOTS)) != MIDDLE)

    def forward(self, now: Tensor, ahead: Tensor, moves: Tensor, later_moves: Tensor) -> Tensor:
        w, (size, blocks, _) = self.w, ahead.shape
        ahead = ahead.flatten(0, 1)
        if self.recipe.noise:
            now = now + self.recipe.noise * torch.randn_like(now)
        series = _swish(torch.addmm(w["now_bias"], now, w["now"]))
        series = nn.functional.dropout(series, self.recipe.dropout)
        series = torch.addmm(w["series_bias"], series, w["series"])
        signal = _swish((ahead @ w["ahead"]).view(size, blocks, -1) + series[:, None])
        signal = _swish(torch.addmm(w["hidden_bias"], signal.flatten(0, 1), w["hidden"]))
        raw = torch.addmm(w["knots_bias"] + self.offset, signal, w["knots"]) + ahead @ w["direct"]
        gaps = WIDEST_GAP * torch.sigmoid(raw)
        # Σ share·move, summed over the moves first, since most are the same at every horizon.
        shares = self.recipe.gate * torch.cat([w["moves"], w["moves_bias"] + self.usual]).T
        own, later = shares.split(self.moves)
        told = (later_moves @ later + (moves @ own)[:, None]).flatten(0, 1)
        median = (told * nn.functional.pad(signal, (0, 1), value=1)).sum(1)
        median = median + raw[:, MIDDLE] * (gaps[:, MIDDLE - 1] + gaps[:, MIDDLE + 1])
        return (median[:, None] + gaps @ self.outwards).view(size, blocks, -1)

    def arrays(self) -> dict[str, np.ndarray]:
        weights = {name: values.detach().numpy().copy() for name, values in self.w.items()}
        weights["knots_bias"] += self.offset.numpy()
        weights["moves_bias"] += self.usual.numpy()
        weights["moves"] *= self.recipe.gate
        weights["moves_bias"] *= self.recipe.gate
        return weights


def fit(examples: Examples, recipe: Recipe) -> Network:
    torch.manual_seed(recipe.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    batches = _batches(examples, recipe)
    members = [_fit_member(examples, batches, recipe) for _ in range(recipe.members)]
    weights = {name: np.stack([member[name] for member in members]) for name in members[0]}
    return Network(weights, [name for names in examples.names for name in names])


def _fit_member(
    examples: Examples, batches: Iterator[tuple[Tensor, ...]], recipe: Recipe
) -> dict[str, np.ndarray]:
    member = _Member(examples.names, recipe)
    to_levels, levels = _tensor(interpolation(ndtri(_LEVELS))), _tensor(_LEVELS)
    level_weights = _tensor(_LEVEL_WEIGHTS)
    optimiser = torch.optim.AdamW(member.parameters(), weight_decay=recipe.weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, recipe.rate, recipe.steps, pct_start=0.1, anneal_strategy="linear"
    )
    for _ in range(recipe.steps):
        *inputs, anchor, truth, weight = next(batches)
        quantiles = member(*inputs) @ to_levels + anchor
        with torch.no_grad():
            # A quantile below zero is reported as zero, so it is right when nothing was observed.
            slope = ((quantiles > truth).float() - levels) * ((truth > 0) | (quantiles > 0))
            if recipe.plain:
                # On plain counts an error weighs as much as the count at the quantile.
                middle = quantiles[..., 4:5]
                slope *= 1 + recipe.plain * ((quantiles + middle) / 2 - anchor).clamp(max=1.5).exp()
            slope *= weight * level_weights
        optimiser.zero_grad()
        quantiles.backward(slope)
        optimiser.step()
        schedule.step()
    return member.arrays()


def _batches(examples: Examples, recipe: Recipe) -> Iterator[tuple[Tensor, ...]]:
    """Rows drawn by weight."""
    rng, cumulative = np.random.default_rng(recipe.seed), np.cumsum(examples.weight)
    moves, later_moves = len(examples.names[0]), len(examples.names[2])
    known = np.isfinite(examples.observed)
    observed = np.nan_to_num(examples.observed)
    # Scores are relative to a baseline, so a calm disease or horizon counts nearly as a wild one.
    changes = np.abs(observed - examples.anchor[:, None]) * known
    source = examples.source - examples.source.min()
    usual = np.transpose(
        [
            (np.bincount(source, change) + 2) / (np.bincount(source, there) + 4)
            for change, there in zip(changes.T, known.T, strict=True)
        ]
    )
    weights = (known * usual[source] ** -recipe.evening / recipe.batch).astype(np.float32)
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
        draws = rng.random((100, recipe.batch)) * cumulative[-1]
        drawn = np.searchsorted(cumulative, draws, "right")
        half = drawn + len(cumulative) * rng.integers(2, size=drawn.shape)
        for row, part in zip(torch.from_numpy(drawn), torch.from_numpy(half), strict=True):
            now, now_moves, anchor = (column.index_select(0, row) for column in rows)
            ahead, ahead_moves, truth, weight = (column.index_select(0, part) for column in halves)
            yield now, ahead, now_moves, ahead_moves, anchor, truth, weight

"""Fit ensembles by pinball loss, then teach one small network to give their widened average."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from scipy.special import ndtri
from torch import Tensor, nn

from service.arrays import Floats
from service.models.auto.history import AHEAD
from service.models.auto.network import KNOTS, MIDDLE, OUTWARDS, Network, squash
from service.models.auto.paths import interpolation
from training.corpus import Corpus

MEMBER_UNITS, WEIGHT_DECAY = (32, 16), 0.3
STUDENT_UNITS, STUDENT_STEPS = (48, 24), 30000
BATCH = 256
ALONE_SHARE, NO_SEASON_SHARE = 0.3, 0.15
# Left-out seasons surprise more than the fitted ones, so the knots of large counts move outwards.
# Small counts are ruled by counting noise, and rounding them already widens their bands.
WIDENING_OF_LARGE = np.array([0.05, 0.1, 0.22, 0, 0.22, 0.13, 0.1])
WIDENING_OF_SMALL = np.array([-0.06, -0.05, -0.09, 0, -0.09, -0.02, 0])
LARGE = 100
WIDENING_WITH_LEAD = 0.25
"""A count that another one leads is surprised less, and gets this share of the widening."""

# Nine levels, weighted to stand in for the hubs' 23.
_LEVELS = np.array([0.015, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.985])
_LEVEL_WEIGHTS = np.array([2, 1.5, 2.5, 3.5, 4, 3.5, 2.5, 1.5, 2]) / 23


def _tensor(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


class _Networks(nn.Module):
    """Several copies of `Network.predict` side by side, on members × examples × inputs."""

    def __init__(self, members: int, inputs: int, units: Sequence[int]) -> None:
        super().__init__()
        sizes = [inputs, *units, AHEAD * len(KNOTS)]
        weights = [torch.randn(members, a, b) / a**0.5 for a, b in pairwise(sizes)]
        weights[-1] *= 0.04
        self.weights = nn.ParameterList(weights)
        self.biases = nn.ParameterList([torch.zeros(members, 1, size) for size in sizes[1:]])
        self.direct = nn.Parameter(torch.zeros(members, inputs, sizes[-1]))
        self.outwards = _tensor(OUTWARDS)
        # Weight decay pulls the gaps between knots towards a usual size, and not towards ln 2.
        self.offset = -(torch.arange(sizes[-1]) % len(KNOTS) != MIDDLE).float()

    def forward(self, inputs: Tensor) -> Tensor:
        signal = inputs
        for layer in range(len(self.weights) - 1):
            signal = nn.functional.silu(2 * signal @ self.weights[layer] + self.biases[layer])
        raw = inputs @ self.direct + signal @ self.weights[-1] + self.biases[-1] + self.offset
        raw = raw.unflatten(-1, (AHEAD, len(KNOTS)))
        return raw[..., MIDDLE, None] + nn.functional.softplus(raw) @ self.outwards

    def first(self, names: list[str]) -> Network:
        def array(values: Tensor) -> Floats:
            return np.asarray(values.detach()[0], dtype=np.float64)

        *hidden, (weights, bias) = zip(self.weights, self.biases, strict=True)
        layers = [(2 * array(w), array(b)[0]) for w, b in hidden]
        layers.append((array(weights), array(bias + self.offset)[0]))
        return Network(names, array(self.direct), layers)


def fit(corpus: Corpus) -> Network:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    # Months and a series' first days follow laws of their own, so each gets its own ensemble.
    months, first_days = corpus.feature("monthly") > 0, corpus.feature("few_days") > 0
    usual = ~months & ~first_days
    teachers = [
        (usual, _ensemble(corpus.focused(usual, 0.96), members=8, steps=3000)),
        (months, _ensemble(corpus.focused(months, 0.97), members=3, steps=5000)),
        (first_days, _ensemble(corpus.focused(first_days, 0.8), members=3, steps=2500)),
    ]
    teacher_of = torch.tensor(np.argmax([rows for rows, _ in teachers], axis=0))
    size = np.expm1(corpus.anchor)
    share = size / (size + LARGE) * np.where(corpus.feature("lead"), WIDENING_WITH_LEAD, 1)
    widening = _tensor(WIDENING_OF_SMALL + np.outer(share, WIDENING_OF_LARGE - WIDENING_OF_SMALL))
    student = _Networks(1, len(corpus.names), STUDENT_UNITS)

    def disagreement(rows: Tensor, inputs: Tensor) -> Tensor:
        knots = torch.empty(1, BATCH, AHEAD, len(KNOTS))
        with torch.no_grad():
            for number, (_, teacher) in enumerate(teachers):
                own = teacher_of[rows] == number
                knots[own] = teacher(inputs[own][None]).mean(dim=0)
        knots += (knots - knots[..., MIDDLE, None]) * widening[rows][:, :, None]
        return nn.functional.smooth_l1_loss(student(inputs), knots, beta=0.02)

    _descend(student, disagreement, _batches(corpus.focused(usual, 0.7), 1), STUDENT_STEPS, 0.01)
    return Network.from_text(student.first(corpus.names).to_text())


def _ensemble(corpus: Corpus, members: int, steps: int) -> _Networks:
    anchor, observed = _tensor(corpus.anchor), _tensor(corpus.observed)
    to_levels, levels = _tensor(interpolation(ndtri(_LEVELS))), _tensor(_LEVELS)
    level_weights = _tensor(_LEVEL_WEIGHTS)
    ensemble = _Networks(members, len(corpus.names), MEMBER_UNITS)

    def pinball(rows: Tensor, inputs: Tensor) -> Tensor:
        truth = observed[rows][..., None]
        quantiles = ensemble(inputs) @ to_levels + anchor[rows][..., None, None]
        # A quantile below zero is reported as zero, so it is right when nothing was observed.
        errors = torch.where(truth > 0, quantiles, quantiles.clamp(min=0)) - truth.nan_to_num()
        losses = ((errors > 0).float() - levels) * errors * truth.isfinite()
        return (losses @ level_weights).mean()

    _descend(ensemble, pinball, _batches(corpus, members), steps, WEIGHT_DECAY)
    return ensemble


def _batches(corpus: Corpus, members: int) -> Iterator[tuple[Tensor, Tensor]]:
    """Rows drawn by weight, with their inputs. Some lose their peers, and some their seasons."""
    inputs, cumulative = _tensor(squash(corpus.features)), torch.tensor(np.cumsum(corpus.weight))
    peers = torch.tensor([name.startswith("peers") for name in corpus.names])
    season = torch.tensor(["season" in name or "earlier" in name for name in corpus.names])
    while True:
        draws = torch.rand(members, BATCH, dtype=torch.float64) * cumulative[-1]
        rows = torch.searchsorted(cumulative, draws, right=True)
        alone, seasonless = torch.rand(2, members, BATCH, 1)
        hidden = (peers & (alone < ALONE_SHARE)) | (season & (seasonless < NO_SEASON_SHARE))
        yield rows, inputs[rows] * ~hidden


def _descend(
    networks: _Networks,
    loss: Callable[[Tensor, Tensor], Tensor],
    batches: Iterator[tuple[Tensor, Tensor]],
    steps: int,
    weight_decay: float,
) -> None:
    optimiser = torch.optim.AdamW(networks.parameters(), weight_decay=weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, steps, pct_start=0.1)
    for _ in range(steps):
        optimiser.zero_grad()
        loss(*next(batches)).backward()
        optimiser.step()
        schedule.step()

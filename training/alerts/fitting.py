"""The network's weights, by the likelihood of counts that it has not been shown."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from service.series import pauses
from service.surveillance import network
from service.surveillance.evidence import Evidence, Singles, leads_of, run_of
from service.surveillance.network import Weights
from training.alerts.panels import Panel, with_outbreaks

_HIDDEN, _BATCH, _RATE = 48, 1024, 4e-3
_ENTRIES = {1: 900, 2: 500}
_FAR_ENTRIES = 200


def examples(panels: Iterable[Panel], rng: np.random.Generator) -> list[Singles]:
    """Features, guesses and scales; and for the period and its run, the counts and their steps."""
    found = []
    for panel in panels:
        values, during = with_outbreaks(panel.values, rng)
        told, backlog = pauses.evened(values, panel.period)
        evidence = Evidence(told := told - backlog, panel.period)
        width, targets = told.shape[1], np.where(during, np.nan, told)
        for lead in leads_of(panel.period):
            size, run = _ENTRIES.get(lead, _FAR_ENTRIES), run_of(lead)
            rows = rng.integers(len(told), size=size)
            # A tenth are from the first few periods, and most have years behind them.
            shares = np.where(
                rng.random(size) < 0.1, rng.random(size) ** 2 / 5, rng.random(size) ** 0.6
            )
            columns = (shares * width).astype(np.int64)
            inputs = evidence.inputs(rows, columns, lead)
            own = targets[rows[:, None], np.maximum(columns[:, None] - np.arange(run), 0)]
            counts = np.stack([own[:, 0], own.mean(axis=1)], axis=1)
            steps = np.broadcast_to([0.5, 0.5 / run], counts.shape)
            kept = inputs.usable & np.isfinite(counts[:, 1])
            parts = (inputs.features, inputs.guesses, inputs.scale, counts, steps)
            found.append([part[kept].astype(np.float32) for part in parts])
    return [np.concatenate(parts) for parts in zip(*found, strict=True)]


def fit(arrays: list[Singles], epochs: int, seed: int = 0) -> Weights:
    import torch

    torch.manual_seed(seed)
    data = [torch.from_numpy(array) for array in arrays]
    sizes = [data[0].shape[1], *[_HIDDEN] * (network.LAYERS - 1), 2 * (data[1].shape[2] + 4)]
    weights = {}
    for layer in range(network.LAYERS):
        spread = (0.1 if layer == network.LAYERS - 1 else 1) / sizes[layer] ** 0.5
        weights[f"w{layer}"] = (spread * torch.randn(sizes[layer : layer + 2])).requires_grad_()
        weights[f"b{layer}"] = torch.zeros(sizes[layer + 1], requires_grad=True)
    steps = epochs * (len(data[0]) // _BATCH)
    optimiser = torch.optim.AdamW(weights.values(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _RATE, total_steps=steps, pct_start=0.1
    )
    for _ in range(steps):
        batch = torch.randint(len(data[0]), (_BATCH,))
        optimiser.zero_grad()
        _loss(torch, weights, *(part[batch] for part in data)).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
        optimiser.step()
        schedule.step()
    return {name: weight.detach().numpy() for name, weight in weights.items()}


def _loss(torch: Any, weights: Any, *batch: Any) -> Any:
    *inputs, counts, steps = batch
    features, guesses, scale = inputs
    centre, spread, lower, upper = network.forward(weights, features, guesses, scale, torch)
    # A large count is told only to a share of its noise, which single precision can hold.
    steps = torch.maximum(steps, 0.05 * scale[:, None] * counts)

    def normal(count: Any) -> Any:
        excess = 2 * torch.expm1((torch.log1p(count.clip(0)) - centre) / 2) / spread
        tail = torch.where(excess > 0, upper, lower)
        return torch.asinh(tail * excess) / tail

    high, low = normal(counts + steps), torch.where(counts > 0, normal(counts - steps), -30)
    flipped = high + low > 0
    high, low = torch.where(flipped, -low, high), torch.where(flipped, -high, low)
    return -torch.log(torch.special.ndtr(high) - torch.special.ndtr(low) + 1e-6).mean()

"""All examples as one weighted table of features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.arrays import Dates, Floats, Mask
from service.models.auto.features import anchor, own_features
from service.models.auto.history import AHEAD
from service.models.auto.peers import peer_features
from training.examples import Examples, resample, simulated
from training.suites import Suite

SIMULATED_PANELS = 9000
RESAMPLED_REQUESTS = 900
# Real data hold few independent waves, and a network fitted to them alone learns those by heart.
SIMULATED_SHARE = 0.75
ROUNDS_SHARE = 0.4
"""Of a suite's weight, what goes to its real rounds; the rest goes to resampled requests."""


@dataclass(frozen=True)
class Corpus:
    names: list[str]
    features: Floats
    anchor: Floats
    observed: Floats
    """ln(1 + count) in each block ahead, NaN where unknown."""
    first_day: Dates
    last_day: Dates
    weight: Floats

    def feature(self, name: str) -> Floats:
        return self.features[:, self.names.index(name)]

    def focused(self, rows: Mask, share: float) -> "Corpus":
        """These rows get this share of the weight."""
        inside, outside = self.weight[rows].sum(), self.weight[~rows].sum()
        factor = np.where(rows, share / inside, (1 - share) / outside)
        return replace(self, weight=self.weight * factor)

    def without(self, days: Dates) -> "Corpus":
        """No example counts that forecasts any of these sorted days, whatever its suite."""
        touches: Mask = np.searchsorted(days, self.last_day, "right") > np.searchsorted(
            days, self.first_day
        )
        return replace(self, weight=np.where(touches, 0, self.weight))


def build(suites: Sequence[Suite], rng: np.random.Generator) -> Corpus:
    parts = [(simulated(SIMULATED_PANELS, rng), SIMULATED_SHARE)]
    share = (1 - SIMULATED_SHARE) / len(suites)
    for suite in suites:
        panels = list(suite.panels())
        sizes = np.sqrt([np.isfinite(panel.counts[panel.target]).sum() for panel in panels])
        resampled = [
            examples
            for panel, size in zip(panels, sizes / sizes.sum(), strict=True)
            for examples in resample(panel, round(RESAMPLED_REQUESTS * size), rng)
        ]
        parts.append((suite.rounds, share * ROUNDS_SHARE))
        parts.append((Examples.join(resampled), share * (1 - ROUNDS_SHARE)))

    weight = np.concatenate([share * _shares(examples) for examples, share in parts])
    every = Examples.join([examples for examples, _ in parts])
    features = own_features(every.history)
    features |= peer_features(every.history, features)
    reach = np.ceil(AHEAD * 365.25 / every.history.year).astype(np.int64)
    return Corpus(
        names=list(features),
        features=np.column_stack(list(features.values())),
        anchor=anchor(every.history),
        observed=np.log1p(np.maximum(every.observed, 0)),
        first_day=every.origin + 1,
        last_day=every.origin + reach,
        weight=weight * np.isfinite(every.observed).any(axis=1),
    )


def _shares(examples: Examples) -> Floats:
    """Equal, but for months: they are many so as to be varied, not so as to weigh more."""
    shares = np.where(examples.history.monthly, 0.25, 1)
    return shares / shares.sum()

"""All that `auto` learns from, and how much each part of it counts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats
from training.examples import Examples
from training.panels import Panel
from training.requests import real_rounds, resampled, simulated
from training.suites import Suite

# Real data hold few independent waves, and a network fitted to them alone learns those by heart.
HUBS_SHARE, SIMULATED_SHARE = 0.14, 0.28
FOLDER_SHARES = {"corpus": 0.41, "waves": 0.1, "indicators": 0.035, "beds": 0.035}
ROUNDS_SHARE = 0.4
"""Of a hub's share, what goes to its real rounds; the rest goes to resampled requests."""
# How many requests are drawn, where one of n series counts as √n.
FROM_TABLES, FROM_EACH_HUB, SIMULATED = 105_000, 1_100, 28_000
_SIMULATED_AT_ONCE = 2_000


@dataclass(frozen=True)
class Corpus:
    panels: list[Panel]
    """The tables' panels, in the order of `examples.source`. The hubs follow them."""
    examples: Examples

    @classmethod
    def draw(cls, panels: list[Panel], suites: Sequence[Suite], size: float = 1) -> "Corpus":
        rng = np.random.default_rng(0)
        parts = [
            Examples.of(resampled(panel, size * FROM_TABLES * share, rng), source, rng).with_share(
                share
            )
            for source, (panel, share) in enumerate(zip(panels, _shares(panels), strict=True))
        ]
        hubs = [suite for suite in suites if suite.is_hub]
        for source, hub in enumerate(hubs, start=len(panels)):
            own = list(hub.panels())
            sizes = np.sqrt([np.isfinite(panel.values).sum() for panel in own])
            drawn = [
                request
                for panel, part in zip(own, sizes / sizes.sum(), strict=True)
                for request in resampled(panel, size * FROM_EACH_HUB * part, rng)
            ]
            for requests, part in ((real_rounds(hub), ROUNDS_SHARE), (drawn, 1 - ROUNDS_SHARE)):
                examples = Examples.of(requests, source, rng)
                parts.append(examples.with_share(HUBS_SHARE * part / len(hubs)))
        made_up = [
            Examples.of(simulated(size * _SIMULATED_AT_ONCE, rng), -1, rng)
            for _ in range(SIMULATED // _SIMULATED_AT_ONCE)
        ]
        parts.append(Examples.join(made_up).with_share(SIMULATED_SHARE))
        return cls(panels, Examples.join(parts))

    def without(self, suites: Sequence[Suite]) -> Examples:
        """What a fit may see if it is to be scored on these suites.

        A disease suite takes out its table, and its diseases in its country wherever they occur.
        A suite of beds takes out every table that has one of its places.
        A hub suite takes out every real outcome, of any disease or place, from its scored weeks.
        """
        sources = [at for suite in suites for at in overlapping(self.panels, suite)]
        days = [day for suite in suites if suite.is_hub for day in suite.scored_days]
        return self.examples.without(sources, np.unique(np.array(days, "datetime64[D]")))


def overlapping(panels: Sequence[Panel], suite: Suite) -> list[int]:
    if suite.is_hub:
        return []
    if suite.table is None:
        places = set(suite.history.location)
        return [at for at, panel in enumerate(panels) if panel.countries & places]
    scored = [panel for panel in panels if panel.table == suite.table]
    if "disease" in suite.history:
        diseases = {disease.lower() for disease in suite.history.disease.unique()}
        scored = [panel for panel in scored if panel.disease in diseases]
    return [
        at
        for at, panel in enumerate(panels)
        if panel.table == suite.table
        or any(panel.disease == own.disease and panel.countries & own.countries for own in scored)
    ]


def _shares(panels: Sequence[Panel]) -> Floats:
    """More data earn a panel a little more weight, and more diseases earn a table a little more."""
    sizes = [np.nansum(panel.values.clip(0, 10) / 10) ** 0.3 for panel in panels]
    tables: Counter[str] = Counter()
    for panel, size in zip(panels, sizes, strict=True):
        tables[panel.table] += size
    shares = np.array(sizes) * [tables[panel.table] ** -0.35 for panel in panels]
    for folder, share in FOLDER_SHARES.items():
        own = np.array([panel.folder == folder for panel in panels])
        shares[own] *= share / (shares[own].sum() or 1)
    return shares

"""Which suites are left out together, so that a few fits score them all."""

from collections.abc import Sequence

import numpy as np

from training.corpus import overlapping
from training.panels import Panel
from training.suites import Suite

FOLDS = 3


def folds(suites: Sequence[Suite], panels: Sequence[Panel]) -> list[list[Suite]]:
    """Suites that share data stay together. Hubs and tables are each dealt out in turn."""
    clusters: list[list[Suite]] = []
    for suite in sorted(suites, key=_turn):
        if same := [cluster for cluster in clusters if _share_data(cluster[0], suite, panels)]:
            same[0].append(suite)
        else:
            clusters.append([suite])
    dealt = [[suite for cluster in clusters[at::FOLDS] for suite in cluster] for at in range(FOLDS)]
    return [fold for fold in dealt if fold]


def _turn(suite: Suite) -> tuple[bool, str, str]:
    """Hubs go in the order of time, which parts neighbouring seasons."""
    return (
        suite.is_hub,
        suite.period,
        suite.truth.origin.min() if suite.is_hub else suite.name,
    )


def _share_data(one: Suite, other: Suite, panels: Sequence[Panel]) -> bool:
    if one.is_hub and other.is_hub:
        return bool(np.isin(one.scored_days, other.scored_days).any())
    return any(panels[at].table == other.table for at in overlapping(panels, one))

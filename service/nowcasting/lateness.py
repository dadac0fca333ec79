"""How a nowcast's uncertainty carries into the forecast, whatever the model."""

import numpy as np

from service.arrays import Floats
from service.nowcasting.nowcast import Nowcast, Summed
from service.series import Counts

# Models go by more than the last week, so this share of its log error carries on.
_CARRIED = 0.7
_WIDEST = 10.0


def revised(counts: Counts, nowcast: Nowcast | Summed, seed: int) -> Floats:
    """Paths × the last periods of `counts`: by how much each differs from what was fitted."""
    at = np.minimum(np.searchsorted(counts.dates, nowcast.dates), len(counts.dates) - 1)
    paths = nowcast.paths(seed)
    shifts = np.zeros((len(paths), len(counts.dates) - at[0]))
    shifts[:, at - at[0]] = paths - nowcast.final
    return shifts


def carried(future: Floats, counts: Counts, shifts: Floats) -> Floats:
    """Each path of the forecast, as it would run from that path of the nowcast."""
    block, small = counts.block, 1.0 if counts.unit == "count" else 1e-9
    level = counts.new[-block:].sum() + small
    moved = np.maximum(level + shifts[:, -block:].sum(axis=1, keepdims=True), small)
    paths: Floats = future * np.clip(moved / level, 1 / _WIDEST, _WIDEST) ** _CARRIED
    if counts.unit == "proportion":
        return np.minimum(paths, 1)
    return np.rint(paths) if np.array_equal(future, np.rint(future)) else paths

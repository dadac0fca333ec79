"""How a nowcast's uncertainty carries into the forecast, whatever the model."""

import numpy as np

from service.arrays import Floats
from service.nowcasting.nowcast import Nowcast
from service.series import Counts

# A wrong last period also tilts the trend, which models carry on for about this many blocks.
_TREND_BLOCKS = 0.4
_WIDEST = 3.0


def revised(counts: Counts, nowcast: Nowcast, seed: int) -> Floats:
    """Paths × the last periods of `counts`: by how much each differs from what was fitted."""
    at = np.minimum(np.searchsorted(counts.dates, nowcast.dates), len(counts.dates) - 1)
    paths = nowcast.paths(seed)
    shifts = np.zeros((len(paths), len(counts.dates) - at[0]))
    shifts[:, at - at[0]] = paths - nowcast.final
    return shifts


def carried(future: Floats, counts: Counts, shifts: Floats) -> Floats:
    """Each path of the forecast, as it would run from that path of the nowcast."""
    block, small = counts.block, 1.0 if counts.unit == "count" else 1e-9
    errors = []
    for periods in (slice(-block, None), slice(-2 * block, -block)):
        level = counts.new[periods].sum() + small
        moved = np.maximum(level + shifts[:, periods].sum(axis=1, keepdims=True), small)
        errors.append(np.log(moved / level))
    last, before = errors
    tilt = _TREND_BLOCKS * -np.expm1(-np.arange(1, future.shape[1] + 1) / block)
    paths: Floats = future * np.exp(np.clip(last + tilt * (last - before), -_WIDEST, _WIDEST))
    if counts.unit == "proportion":
        return np.minimum(paths, 1)
    return np.rint(paths) if np.array_equal(future, np.rint(future)) else paths

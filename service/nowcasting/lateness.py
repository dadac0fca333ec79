"""How a nowcast's uncertainty carries into a forecast, and into figures such as Rt."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from service.arrays import Floats
from service.inference.results import Band, Description, Estimate
from service.nowcasting.nowcast import Nowcast, Summed
from service.series import Counts, Observations

# Models go by more than the last week, so this share of its log error carries on.
_CARRIED = 0.7
_WIDEST = 10.0


def shifts_of(counts: Counts, nowcast: Nowcast | Summed, seed: int) -> Floats:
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


def described(
    describe: Callable[[Observations], Description],
    data: Observations,
    nowcast: Nowcast | Summed,
    level: float,
) -> Description:
    """With each band widened by how far its figure moves if the last week comes in low or high."""
    counts, shifts = data.target, shifts_of(data.target, nowcast, 0)
    ordered = shifts[np.argsort(shifts[:, -counts.block :].sum(axis=1), kind="stable")]

    def at(share: float) -> Description:
        middle, more = int(share * len(ordered)), np.zeros(len(counts.new))
        more[-shifts.shape[1] :] = ordered[max(middle - 10, 0) : middle + 10].mean(axis=0)
        new, steady = (np.maximum(own + more, 0) for own in (counts.new, counts.steady))
        moved = replace(counts, new=new, steady=steady)
        return describe(Observations(data.series, counts.count, data.gaps, {counts.count: moved}))

    own, low, high = describe(data), at((1 - level) / 2), at((1 + level) / 2)
    spread = [at(share).derived for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
    return replace(
        own,
        parameters={
            name: _widened(one, low.parameters[name], high.parameters[name])
            for name, one in own.parameters.items()
        },
        derived={name: _averaged([one[name] for one in spread]) for name in own.derived},
        curves={
            name: _widened_band(band, low.curves[name].estimate, high.curves[name].estimate)
            for name, band in own.curves.items()
        },
        method=[*own.method, "The intervals allow for the error of the completed counts."],
    )


def _widened_band(band: Band, low: Floats, high: Floats) -> Band:
    down = np.fmax(band.estimate - np.fmin(low, high), 0)
    up = np.fmax(np.fmax(low, high) - band.estimate, 0)
    lower = np.maximum(band.estimate - np.hypot(band.estimate - band.lower, down), 0)
    return replace(
        band, lower=lower, upper=band.estimate + np.hypot(band.upper - band.estimate, up)
    )


def _widened(own: Estimate, low: Estimate, high: Estimate) -> Estimate:
    given = [own["estimate"], own["lower"], own["upper"], low["estimate"], high["estimate"]]
    if own["estimate"] is None:
        return own
    *parts, least, most = np.array(given, np.float64)[:, None]
    band = _widened_band(Band(np.zeros(1, "M8[D]"), *parts), least, most)
    return own | {"lower": float(band.lower[0]), "upper": float(band.upper[0])}


def _averaged(chances: list[Estimate]) -> Estimate:
    """Of a chance, which has no interval."""
    known = [one["estimate"] for one in chances if isinstance(one["estimate"], float)]
    mean = sum(known) / len(known) if known else None
    return Estimate(estimate=mean, lower=mean, upper=mean)

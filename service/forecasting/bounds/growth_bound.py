"""How fast epidemics can grow, for curves that would otherwise explode.

The bound is a generous forecast of its own: the last week's growth goes on for a while, and a new
rise comes on top. Real counts seldom pass its median, and hardly ever its upper quantiles. No
quantile of a model may lie above the same quantile of the bound, so a band keeps its width where
one limit for all paths would pile them up. `benchmarks/model_error.py` measures both rates.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from service.arrays import Floats
from service.notices import Notice, notice
from service.series import Counts

# Log growth a week is at most that of a doubling in two days.
_STEEPEST = 3.5 * float(np.log(2))
# The log growth that a trend can still add. Below _LARGE counts a week, an outbreak has more room.
_LEAST_GAIN, _ROOM, _LARGE = 0.9, 0.8, 3000.0
# The new rise, and the sd above the median, are these multiples of weeks^_POWER on the log scale.
_RISE, _SPREAD, _POWER = 0.3, 0.22, 0.7
_LARGEST_RISE, _LARGEST_SPREAD, _LEAST_SPREAD = 7.0, 2.0, 0.2
_NOISE_PERIODS = 28
_STRAY_COUNTS = 10.0


@dataclass(frozen=True)
class GrowthBound:
    median: Floats
    """New counts in each period."""
    spread: Floats

    @classmethod
    def of(cls, counts: Counts, steps: int) -> "GrowthBound":
        week = counts.block
        # A jump in the last report may be a real surge, so it counts here.
        new = np.append(counts.steady[:-1], max(counts.steady[-1], counts.new[-1]))
        width = min(week, len(new) // 2)
        before, last = week * new[-2 * width :].reshape(2, width).mean(axis=1)
        weeks = (np.arange(steps) + (1 + width) / 2) / week
        median, spread = _envelope(last, before, weeks, width / week)
        spread = np.hypot(spread, _noise(new[-_NOISE_PERIODS:]))
        return cls(median * np.resize(np.maximum(counts.rhythm, 1), steps) / week, spread)

    def above(self, paths: Floats) -> "GrowthBound":
        """Raised so far that it leaves the median of these paths alone."""
        return GrowthBound(np.maximum(self.median, _middle(paths)), self.spread)

    def hold(self, paths: Floats) -> Floats:
        """Paths keep their order within a period, and later periods change no earlier one."""
        scores = np.maximum(ndtri((np.arange(len(paths)) + 0.5) / len(paths)), 0)
        limits = np.ceil(self.median[:, None] * np.exp(self.spread[:, None] * scores))
        held = paths.T.copy()
        if len(passed := np.flatnonzero((np.sort(held, axis=1) > limits).any(axis=1))):
            order = np.argsort(held[passed], axis=1, kind="stable")
            at = (passed[:, None], order)
            held[at] = np.minimum(held[at], limits[passed])
        return held.T


def _envelope(last: float, before: float, weeks: Floats, apart: float) -> tuple[Floats, Floats]:
    """The median a week and the log spread, `weeks` after the later of two weekly levels."""
    growth = np.clip(np.log((last + 5) / (before + 5)) / apart, 0, _STEEPEST)
    level = np.maximum(last, (last + before) / 2) + _STRAY_COUNTS
    gain = _LEAST_GAIN + _ROOM * np.log1p(_LARGE / level)
    rise, spread = _RISE * weeks**_POWER, _SPREAD * weeks**_POWER
    rise /= np.hypot(1, rise / _LARGEST_RISE)
    median = level * np.exp(gain * np.tanh(growth * weeks / gain) + rise)
    return median, _LEAST_SPREAD + spread / np.hypot(1, spread / _LARGEST_SPREAD)


def _noise(new: Floats) -> float:
    """The log spread of one report, from the changes between neighbours."""
    changes = np.diff(new) / (new[1:] + new[:-1] + 1)
    return float(np.sqrt(3 * np.mean(changes**2)))


def doubt_growth(model: str, counts: Counts, free: Floats, held: Floats) -> list[Notice]:
    """A warning if the bound has cut the median or the 95 % band by more than a tenth."""
    if np.array_equal(free, held):
        return []
    ranks = [len(free) // 2, round(0.975 * (len(free) - 1))]
    before, after = (np.sort(paths, axis=0)[ranks].cumsum(axis=1) for paths in (free, held))
    median, band = after < 0.9 * before
    if not (cut := median if median.any() else band).any():
        return []
    dates = counts.future_dates(len(cut))[cut][:1]
    message = (
        f"{model} lets {'its median' if median.any() else 'its upper band'} grow faster than "
        f"epidemics do, so that was capped from {dates[0]}. The forecast there shows the cap, and "
        "no longer the model. Try a shorter `horizon`, or the model auto."
    )
    return [notice("growth_bounded", message, dates)]


def _middle(paths: Floats) -> Floats:
    middle: Floats = np.sort(paths, axis=0)[len(paths) // 2]
    return middle

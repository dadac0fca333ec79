"""From a curve to the counts that may be reported next.

A curve fitted to a whole outbreak can pass far from the latest reports. So it gives the shape of
the future, and those reports give the level.
"""

import numpy as np

from service.arrays import Floats
from service.inference.negative_binomial import Scatter, draw_counts
from service.inference.reports import Reports, rise
from service.limits import MAX_COUNT
from service.series import Counts

_RECENT = {"day": 7, "week": 2}
_NOISE_REPORTS = 56
_NOISE_WINDOW = 7
# A curve that explains less than this share of the latest reports has missed something, such as a
# new wave. What it lacks is carried forward unchanged.
_LEAST_EXPLAINED = 1 / 3


class Projection:
    """Continues curves that are given on `days`: the latest periods, then those ahead."""

    def __init__(self, counts: Counts, reports: Reports, steps: int) -> None:
        self._reports = reports
        self._recent = min(_RECENT[counts.period], len(reports.dates) - 1)
        self._reported = float(counts.steady[-self._recent :].sum())
        self._rhythm = np.resize(reports.weekdays, steps)
        self.days = reports.days[-1] + counts.step_days * np.arange(-self._recent, steps + 1)

    def expected(self, curves: Floats) -> Floats:
        totals = np.fmin(curves, 1e3 * MAX_COUNT)
        new = rise(totals[:, :-1], totals[:, 1:])
        # A curve that has run off the scale is still rising.
        new[totals[:, 1:] == 1e3 * MAX_COUNT] = MAX_COUNT
        fitted = new[:, : self._recent].sum(axis=1, keepdims=True)
        lacking = np.maximum(_LEAST_EXPLAINED * self._reported - fitted, 0)
        level = self._reported + np.minimum(fitted, 1) / 2
        shape = (new[:, self._recent :] + lacking / self._recent) / (fitted + lacking)
        expected: Floats = np.minimum(level * shape * self._rhythm, MAX_COUNT)
        return expected

    def paths(self, curves: Floats, best: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Counts around each of `curves` in turn, as noisy as the reports were around `best`."""
        scatter = self._local_scatter(best)
        dispersions = scatter.draw_dispersions(1 + len(scatter.counts) / _NOISE_WINDOW, count, rng)
        doubt = dispersions / self._recent + 1 / (self._reported + 1)
        expected = self.expected(curves)[np.arange(count) % len(curves)]
        return draw_counts(expected * rng.gamma(1 / doubt, doubt), dispersions, rng)

    def _local_scatter(self, curve: Floats) -> Scatter:
        """Scaling the curve to each report's neighbours keeps misfit from passing for noise."""
        whole = self._reports.scatter(curve)
        counts, mean, periods = (
            part[-_NOISE_REPORTS:] for part in (whole.counts, whole.mean, whole.periods)
        )
        places = np.arange(len(counts))
        near = np.abs(places[:, None] - places) <= _NOISE_WINDOW // 2
        mean = mean + 0.01 * periods * (near @ counts) / (near @ periods)
        return Scatter(counts, mean * (near @ counts + 0.1) / (near @ mean), periods)

"""From a curve to the counts that may be reported next.

A curve fitted to a whole outbreak can pass far from the latest reports. So it gives the shape of
the future, and those reports correct the level as far as they clearly disagree with it.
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
_GROWTH_MARGIN = 0.6
_LEAST_CEILING = 0.03


class Projection:
    """Continues curves that are given on `days`: the latest periods, then those ahead.

    `best` is the estimate's curve on the calendar of the reports.
    """

    def __init__(self, counts: Counts, reports: Reports, best: Floats, steps: int) -> None:
        self.steps = steps
        self._recent = recent = min(_RECENT[counts.period], len(reports.dates) - 1)
        self._rhythm = np.resize(reports.weekdays, steps)
        self._scatter = _local_scatter(reports.scatter(best))
        self._reported = float(counts.steady[-recent:].sum())
        self._level = self._blend(float(rise(best[-recent - 1], best[-1])))
        ahead = counts.step_days * (np.arange(steps) + (recent + 1) / 2)
        self._steepest = np.exp(_steepest_growth(counts) * ahead) / recent
        self.days = reports.days[-1] + counts.step_days * np.arange(-recent, steps + 1)

    def expected(self, curves: Floats) -> Floats:
        steepest = self._level * self._steepest * self._rhythm
        return np.fmin(self.unbounded(curves, curves), steepest)

    def unbounded(self, curves: Floats, fitted: Floats) -> Floats:
        """New counts along `curves`, with the correction that the reports make to `fitted`."""
        recent = self._recent
        latest = rise(fitted[:, :recent], fitted[:, 1 : recent + 1]).sum(axis=1, keepdims=True)
        lacking = np.maximum(_LEAST_EXPLAINED * self._reported - latest, 0)
        new = rise(curves[:, recent:-1], curves[:, recent + 1 :])
        shape = (new + lacking / recent) / (latest + lacking)
        # fmin also catches curves that have overflowed into NaN.
        expected: Floats = np.fmin(self._level * shape, MAX_COUNT) * self._rhythm
        return expected

    def paths(self, curves: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Counts around each of `curves` in turn."""
        fitted = 1 + len(self._scatter.counts) / _NOISE_WINDOW
        dispersions = self._scatter.draw_dispersions(fitted, count, rng)
        doubt = self._level_variance(dispersions)
        expected = self.expected(curves)[np.arange(count) % len(curves)]
        return draw_counts(expected * rng.gamma(1 / doubt, doubt), dispersions, rng)

    def _level_variance(self, dispersion: Floats) -> Floats:
        return dispersion / self._recent + 1 / (self._reported + 1)

    def _blend(self, fitted: float) -> float:
        """The curve's level within one standard error of the reports, and theirs beyond two."""
        reported = self._reported + min(fitted, 1) / 2
        gap = np.log(fitted / reported)
        score = gap**2 / self._level_variance(np.array(self._scatter.likeliest_dispersion()))
        return float(reported * np.exp(np.nan_to_num(gap * 5 / (5 + score**2))))


def _local_scatter(whole: Scatter) -> Scatter:
    """Scaling the curve to each report's neighbours keeps misfit from passing for noise."""
    counts, mean, periods = (
        part[-_NOISE_REPORTS:] for part in (whole.counts, whole.mean, whole.periods)
    )
    places = np.arange(len(counts))
    near = np.abs(places[:, None] - places) <= _NOISE_WINDOW // 2
    mean = np.fmin(mean, MAX_COUNT) + 0.01 * periods * (near @ counts) / (near @ periods)
    return Scatter(counts, mean * (near @ counts + 0.1) / (near @ mean), periods)


def _steepest_growth(counts: Counts) -> float:
    """A daily growth rate well above any of the last few weeks'.

    Totals barely constrain a curve's last turn, so some draws would otherwise explode.
    """
    new = counts.steady[1:]
    width = min(_RECENT[counts.period], len(new) // 2)
    sums = new[len(new) % width :].reshape(-1, width).sum(axis=1)[-4:]
    fastest = np.diff(np.log(sums + 0.5)).max()
    return float(max((fastest + _GROWTH_MARGIN) / (width * counts.step_days), _LEAST_CEILING))

"""The level and growth rate of a series at each date, by local regression."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtr, stdtrit

from service.arrays import Floats
from service.series import Counts, Period

REACH: dict[Period, int] = {"day": 20, "week": 5, "month": 3}
"""How many periods on each side of a date take part in its estimate."""
# Prior standard deviations of the growth per period, and of its change per period.
_USUAL_GROWTH: dict[Period, float] = {"day": 0.3, "week": 1.5, "month": 2.0}
_USUAL_BEND: dict[Period, float] = {"day": 0.008, "week": 0.2, "month": 0.4}
# Reporting noise runs on from day to day, so hindsight revises growth by more than its error.
_CAUTION = 1.15
_NEWTON_STEPS = 20


@dataclass(frozen=True)
class Trend:
    log_level: Floats
    log_level_error: Floats
    growth: Floats
    """Per day."""
    growth_error: Floats
    variance: Floats
    """Of one period's count."""
    freedom: float

    def reach(self, level: float) -> float:
        """Standard errors on each side of an interval."""
        return float(stdtrit(self.freedom, (1 + level) / 2))

    @property
    def probability_rising(self) -> float:
        return float(stdtr(self.freedom, self.growth[-1] / self.growth_error[-1]))


def local_trend(counts: Counts) -> Trend:
    """Quasi-Poisson fits of ln(new) = a + b·t + c·t²/2 around every date at once.

    The bend c lets the last date's growth follow a turn, and widens its interval by what a bend
    that the data cannot show would do.
    """
    reach, size = REACH[counts.period], len(counts.dates)
    offsets = np.arange(-reach, reach + 1.0)
    kernel = (1 - np.abs(offsets / (reach + 1)) ** 3) ** 3
    terms = np.column_stack([np.ones_like(offsets), offsets, offsets**2 / 2])
    products = (terms[:, :, None] * terms[:, None, :]).reshape(-1, 9)
    prior = np.array([0, 1 / _USUAL_GROWTH[counts.period], 1 / _USUAL_BEND[counts.period]]) ** 2
    used = np.ones(size) if counts.kind == "cumulative" else counts.known.astype(np.float64)
    used[0] = counts.kind == "incident"
    rhythm = counts.rhythm[(np.arange(size) - size) % 7]

    def around(values: Floats) -> Floats:
        return sliding_window_view(np.pad(values, reach), 2 * reach + 1)

    # A trace of a count on every date keeps stretches of zeros and of gaps finite.
    exposure = kernel * around((used + 0.01) * rhythm + 1e-9)
    counted = kernel * around((used + 0.01) * counts.steady + 0.01 / reach)
    fit, dispersion = np.zeros((size, 3)), np.ones((size, 1))
    for step in range(_NEWTON_STEPS):
        logs = fit[:, 1:] @ terms[:, 1:].T
        top = np.max(logs, axis=1, where=exposure > 0, initial=0, keepdims=True)
        expected = exposure * np.exp(np.minimum(logs - top, 0))
        scale = counted.sum(axis=1, keepdims=True) / expected.sum(axis=1, keepdims=True)
        expected *= scale
        fit[:, :1] = np.log(scale) - top
        level = np.exp(fit[:, 0])
        if step % 4 == 0:
            pearson = (counts.steady - level * rhythm) ** 2 / (level * (rhythm + 0.1) + 0.1)
            dispersion = np.maximum(_dispersion(used * pearson, used, kernel), 1)[:, None]
        information = (expected / dispersion @ products).reshape(-1, 3, 3) + np.diag(prior)
        inverse = np.linalg.inv(information * (1 + 1e-9 * np.eye(3)))
        score = (counted - expected) / dispersion @ terms - prior * fit
        move = np.einsum("nij,nj->ni", inverse, score)
        fit[:, 1:] += move[:, 1:] / np.maximum(np.abs(move @ terms.T).max(axis=1) / 8, 1)[:, None]

    spread = (kernel * expected / dispersion @ products).reshape(-1, 3, 3) + np.diag(prior)
    errors = np.sqrt(np.abs(np.einsum("nij,njk,nik->ni", inverse, spread, inverse)))
    return Trend(
        log_level=fit[:, 0],
        log_level_error=errors[:, 0],
        growth=fit[:, 1] / counts.step_days,
        growth_error=_CAUTION * errors[:, 1] / counts.step_days,
        variance=dispersion[:, 0] * level,
        freedom=max(min(counts.points - 2, 2 * reach), 2),
    )


def _dispersion(pearson: Floats, used: Floats, kernel: Floats) -> Floats:
    """Variance over mean near each date, less the freedom that the local fits have used up."""
    wide = np.convolve(kernel, kernel)
    centred = slice(len(wide) // 2, len(wide) // 2 + len(used))
    mass = np.convolve(used, wide / wide.max())[centred]
    residual = np.convolve(pearson, wide / wide.max())[centred]
    dispersion: Floats = residual / np.maximum(mass * (1 - 1.6 / kernel.sum()) - 1, 0.5)
    return dispersion

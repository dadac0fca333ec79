"""The level and growth rate of a series at each date, by local log-linear regression."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtr, stdtrit

from service.arrays import Floats
from service.series import Counts, Period
from service.series.rhythm import weekday_factors

REACH: dict[Period, int] = {"day": 17, "week": 4, "month": 3}
"""How many periods on each side of a date take part in its estimate."""
_NEWTON_STEPS = 25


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
    """Quasi-Poisson fits of ln(new) = a + b·t around every date at once, with tricube weights."""
    reach, size = REACH[counts.period], len(counts.dates)
    offsets = np.arange(-reach, reach + 1) / (reach + 1)
    kernel = (1 - np.abs(offsets) ** 3) ** 3
    used = np.ones(size) if counts.kind == "cumulative" else counts.known.astype(np.float64)
    used[0] = counts.kind == "incident"
    rhythm = np.ones(size)
    if counts.period == "day":
        rhythm = weekday_factors(counts.steady, counts.span == 1)[(np.arange(size) - size) % 7]

    def around(values: Floats) -> Floats:
        return sliding_window_view(np.pad(values, reach), 2 * reach + 1)

    # A trace of a count on every date keeps stretches of zeros and of gaps finite.
    exposure = kernel * around(used * rhythm + 0.01)
    counted = kernel * around(used * counts.steady + 0.01 * (counts.steady + 1 / reach))
    total, moment = counted.sum(axis=1), counted @ offsets
    slope = np.zeros(size)
    for _ in range(_NEWTON_STEPS):
        shares = exposure * np.exp(slope[:, None] * offsets)
        level = total / shares.sum(axis=1)
        shares *= (level / total)[:, None]
        centre = shares @ offsets
        information = total * (shares @ offsets**2 - centre**2) + 0.05
        slope += np.clip((moment - total * centre - 0.05 * slope) / information, -1, 1)

    expected = level * rhythm
    pearson = used * (counts.steady - expected) ** 2 / (expected + 0.1 * level + 1e-9)
    dispersion = np.maximum(_dispersion(pearson, used, kernel), 1)
    spread = dispersion[:, None] * kernel * shares * total[:, None]
    pull = (offsets - centre[:, None]) / information[:, None]
    days = (reach + 1) * counts.step_days
    return Trend(
        log_level=np.log(level),
        log_level_error=np.sqrt(
            np.sum(spread * (1 / total[:, None] - centre[:, None] * pull) ** 2, axis=1)
        ),
        growth=slope / days,
        growth_error=np.sqrt(np.sum(spread * pull**2, axis=1) + 0.05 / information**2) / days,
        variance=dispersion * level,
        freedom=max(min(counts.points - 2, 2 * reach), 2),
    )


def _dispersion(pearson: Floats, used: Floats, kernel: Floats) -> Floats:
    """Variance over mean near each date, less the freedom that the local fits have used up."""
    wide = np.convolve(kernel, kernel)
    centred = slice(len(wide) // 2, len(wide) // 2 + len(used))
    mass = np.convolve(used, wide / wide.max())[centred]
    residual = np.convolve(pearson, wide / wide.max())[centred]
    dispersion: Floats = residual / np.maximum(mass * (1 - 1.3 / kernel.sum()) - 1, 0.5)
    return dispersion

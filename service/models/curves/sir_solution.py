"""The SIR equations, solved through one quadrature.

With x = ∫I dt, S falls exponentially in x, so I is a function of x alone. In scaled terms,
d′ = f(d) = seed + ratio·(1 − e^−d) − d, where d is ∝ x, f is ∝ I and time is in recovery times.
"""

import numpy as np
from scipy.special import expit

from service.arrays import Floats
from service.inference.quadrature import Timetable


class Outbreak:
    """d runs from 0 to `end`, the positive root of f. The logit of its place between f's two roots
    moves at a nearly even pace."""

    def __init__(self, ratio: Floats, seed: Floats) -> None:
        self._ratio, self._seed = ratio, seed
        self._before, self.end = self._roots()
        self._range = self.end - self._before
        self._start = np.log(-self._before / self.end)
        self._timetable = Timetable(self._slowness, self._start, cells=40)

    def infectious(self, d: Floats) -> Floats:
        f: Floats = self._seed - self._ratio * np.expm1(-d) - d
        return f

    def depth(self, t: Floats) -> Floats:
        u = self._timetable.position(t)
        # expit(u) − expit(start), in a form that keeps its digits when both are near 1.
        d: Floats = -self.end * expit(u) * np.expm1(self._start - u)
        return d

    def time(self, d: Floats) -> Floats:
        """NaN for a depth that is never reached."""
        return self._timetable.time(np.log((d - self._before) / (self.end - d)))

    def _slowness(self, u: Floats) -> Floats:
        # Farther out it is constant, and f would drown in rounding error.
        share = 1 / (1 + np.exp(-np.clip(u, -15, 15)))
        gone = self._range * share
        slowness: Floats = gone * (1 - share) / self.infectious(self._before + gone)
        return slowness

    def _roots(self) -> tuple[Floats, Floats]:
        """By Newton's method from the roots of f's parabola. f is concave, so it cannot stray."""
        ratio, seed = self._ratio, self._seed
        wide = np.abs(ratio - 1) + np.sqrt((ratio - 1) ** 2 + 2 * ratio * seed)
        near, far = 2 * seed / wide, wide / ratio
        back = np.minimum(np.where(ratio > 1, near, far), 1 + 1.5 * np.log1p((1 + seed) / ratio))
        ahead = np.where(ratio > 2, seed + ratio, np.where(ratio > 1, far, near))
        d = np.concatenate([-back, ahead], axis=1)
        for _ in range(30):
            step = self.infectious(d) / (ratio * np.exp(-d) - 1)
            d -= step
            if not np.any(np.abs(step) > 1e-7 * np.abs(d)):
                break
        return d[:, :1], d[:, 1:]

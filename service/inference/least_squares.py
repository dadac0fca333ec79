"""Levenberg–Marquardt within bounds, advancing many problems together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from service.arrays import Floats, Mask
from service.inference.parameters import Space, Values

Residuals = Callable[[Values], Floats]
"""One row of residuals for each row of values."""

_DIFFERENCE = 1e-6

# glibc maps each large array afresh until a larger one has been freed. Freeing one now saves a
# quarter of a fit's time in page faults.
np.empty(3_000_000)


@dataclass(frozen=True)
class Effort:
    tolerance: float
    """Stop when a step would gain less than this share of the cost."""
    iterations: int
    head_start: int = 0
    """The iterations that rival starts get before one may win."""


@dataclass(frozen=True)
class Solutions:
    x: Floats
    cost: Floats
    """Sums of squares; infinite where the model has no value."""
    curvature: Floats
    """JᵀJ at each solution."""
    converged: Mask

    @property
    def best(self) -> int:
        return int(np.argmin(self.cost))


def minimise(
    residuals: Residuals,
    space: Space,
    starts: Floats,
    effort: Effort,
    targets: Floats | None = None,
) -> Solutions:
    """Minimise |residuals − target|² from each start.

    Without `targets`, the rows are rival starts on one problem, and only the best must converge.
    """
    x = starts.copy()
    cost, gradient, curvature = _linearise(residuals, space, x, targets)
    damping = np.full(len(x), 1e-3 if targets is None else 1e-5)
    converged = np.full(len(x), not space.free)
    for iteration in range(effort.iterations):
        live = np.flatnonzero(~converged & np.isfinite(cost))
        won = targets is None and iteration >= effort.head_start and converged[np.argmin(cost)]
        if won or not len(live):
            break
        step = _step(space, x[live], gradient[live], curvature[live], damping[live])
        slope = 2 * gradient[live] + (curvature[live] @ step[..., None])[..., 0]
        promised = -np.sum(step * slope, axis=1)
        trial = _linearise(
            residuals, space, x[live] + step, None if targets is None else targets[live]
        )
        gained = cost[live] - trial[0]
        better = gained > 0
        # Heavy damping also makes steps small, so a small one counts only if it was free or failed.
        small = (np.abs(promised) <= effort.tolerance * cost[live]) & (
            ~better | (damping[live] < 2e-5)
        )
        converged[live] = small | (np.abs(step).max(axis=1) < 1e-9)
        change = np.where(gained > 0.5 * promised, 0.1, np.where(gained > 0.2 * promised, 1, 4))
        damping[live] = np.where(
            better, np.maximum(damping[live] * change, 1e-10), np.maximum(damping[live] * 10, 1e-5)
        )
        moved = live[better]
        x[moved] += step[better]
        cost[moved], gradient[moved], curvature[moved] = (part[better] for part in trial)
    return Solutions(np.clip(x, space.low, space.high), cost, curvature, converged)


def _linearise(
    residuals: Residuals, space: Space, x: Floats, targets: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """Cost, Jᵀr and JᵀJ, from a single call that holds every forward difference."""
    count, size = x.shape
    shift = _DIFFERENCE * np.where(x + _DIFFERENCE > space.high, -1, 1)
    points = x[:, None] + np.eye(size + 1, size, -1) * shift[:, None]
    found = residuals(space.values(points.reshape(count * (size + 1), size)))
    found = found.reshape(count, size + 1, -1)
    jacobian = (found[:, 1:] - found[:, :1]) / shift[..., None]
    misfit = found[:, 0] if targets is None else found[:, 0] - targets
    cost = np.einsum("ij,ij->i", misfit, misfit)
    curvature = jacobian @ jacobian.transpose(0, 2, 1)
    cost[~np.isfinite(cost + curvature.sum(axis=(1, 2)))] = np.inf
    return cost, (jacobian @ misfit[..., None])[..., 0], curvature


def _step(space: Space, x: Floats, gradient: Floats, curvature: Floats, damping: Floats) -> Floats:
    """The damped Gauss–Newton step. If it leaves the box, the first coordinate to do so stops at
    the wall and the others are solved for again."""
    least = np.maximum(space.low - x, -space.reach)
    most = np.minimum(space.high - x, space.reach)
    norm = np.sqrt(np.einsum("ijj->ij", curvature)) + 1e-100
    unit = np.eye(x.shape[1])
    system = curvature / norm[:, :, None] / norm[:, None] + damping[:, None, None] * unit
    stopped = np.where(gradient > 0, least, -most) > -1e-12
    step = np.zeros_like(x)
    for _ in range(3):
        wanted = np.where(stopped, step * norm, -gradient / norm)
        solved = np.linalg.solve(np.where(stopped[..., None], unit, system), wanted[..., None])
        free = np.where(stopped, step, solved[..., 0] / norm)
        step = np.clip(free, least, most)
        if not (outside := step != free).any():
            break
        share = np.where(outside, np.abs(step / free), np.inf)
        stopped |= outside & (share == share.min(axis=1, keepdims=True))
    return step

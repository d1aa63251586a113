"""Good points: sampling and local descent. Nothing here needs to be right; the incumbent verifies it."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.solvers.incumbent import Incumbent

_STEP_LENGTHS = np.array([1.0, 2.0, 4.0, 0.5, 0.25, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 16.0])


def spread(lo: Array, hi: Array, count: int) -> Array:
    """Evenly scattered points of one box, its middle first (a Kronecker sequence)."""
    rates = np.sqrt(np.arange(len(lo))[:, None] * 7.0 + 2.1) * 1000.0 % 1.0
    unit = (0.5 + rates * np.arange(count)) % 1.0
    far = outward.middle(lo, hi) + np.tan(np.pi * (unit - 0.5))
    return np.asarray(np.clip(np.where(np.isfinite(hi - lo), lo * (1.0 - unit) + hi * unit, far), lo, hi))


def faces(lo: Array, hi: Array, moved: Array) -> list[Array]:
    """The middles of boxes, with these coordinates moved to either end, and as near to 0 as they go."""
    middle = outward.middle(lo, hi)
    return [np.where(moved & np.isfinite(ends), ends, middle) for ends in (lo, hi, np.clip(0.0, lo, hi))]


def polish(best: Incumbent, tolerance: float, rounds: int = 20, largest_newton: int = 300) -> None:
    """Projected Newton descent from the best point, with the Hessian from one batch of gradients."""
    lo, hi = best.region.lo[:, 0], best.region.hi[:, 0]
    for _ in range(rounds):
        x, before = best.x, best.value
        direction = _direction(best, x) if len(x) <= largest_newton else -_gradients(best, x[:, None])[:, 0]
        if not (np.isfinite(direction).all() and direction.any()):
            return
        trials = np.clip(x[:, None] + direction[:, None] * _STEP_LENGTHS, lo[:, None], hi[:, None])
        best.offer(np.where(np.isfinite(trials), trials, x[:, None]))
        if not before - best.value > 1e-3 * tolerance:
            return


def _direction(best: Incumbent, x: Array) -> Array:
    size, region = len(x), best.region
    at_lower, at_upper = (touches[:, 0] for touches in region.touched_by(x[:, None], x[:, None]))
    steps = 1e-7 * (np.abs(x) + np.minimum(1.0, (region.hi - region.lo)[:, 0]) + 1e-100) * np.where(at_upper, -1.0, 1.0)
    points = np.concatenate([x[:, None], x[:, None] + np.diag(steps)], axis=1)
    gradients = _gradients(best, np.where(np.isfinite(points), points, x[:, None]))
    gradient = gradients[:, 0]
    free = np.flatnonzero(~((at_lower & (gradient >= 0)) | (at_upper & (gradient <= 0))))
    hessian = ((gradients[:, 1:] - gradient[:, None]) / steps)[free][:, free]
    direction = np.zeros(size)
    if len(free) and np.isfinite(hessian + hessian.T).all():
        # Taking the size of each curvature makes the step go downhill at a saddle too.
        curvatures, axes = np.linalg.eigh(hessian + hessian.T)
        sizes = np.maximum(
            0.5 * np.abs(curvatures), 1e-9 * np.abs(curvatures).max() + 1e-6 * np.abs(gradient[free]).max()
        )
        direction[free] = -axes @ (gradient[free] @ axes / sizes)
    return direction


def _gradients(best: Incumbent, points: Array) -> Array:
    lower, upper = best.objective.survey(points, points).gradient
    middle = 0.5 * lower + 0.5 * upper
    return np.asarray(np.where(np.isfinite(middle), middle, 0.0))

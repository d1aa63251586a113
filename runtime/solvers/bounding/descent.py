"""Local descent. Nothing here needs to be right; the incumbent verifies it."""

import numpy as np

from kantor.runtime.batches import Array

from .incumbent import Incumbent

_STEP_LENGTHS = np.array([1.0, 2.0, 4.0, 0.5, 0.25, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 16.0])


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
    region = best.region
    at_lower, at_upper = region.touched_by(x[:, None], x[:, None])
    steps = 1e-7 * (np.abs(x) + np.minimum(1.0, (region.hi - region.lo)[:, 0]) + 1e-100)
    steps = np.where(at_upper[:, 0], -steps, steps)
    points = np.concatenate([x[:, None], x[:, None] + np.diag(steps)], axis=1)
    gradients = _gradients(best, np.where(np.isfinite(points), points, x[:, None]))
    differences = (gradients[:, 1:] - gradients[:, :1]) / steps
    return newton_directions(gradients[:, :1], 0.5 * (differences + differences.T)[None], at_lower, at_upper)[:, 0]


def newton_directions(gradients: Array, hessians: Array, at_lower: Array, at_upper: Array) -> Array:
    """Steps downhill, (n, N), in the variables that their boxes do not block. The Hessians are (N, n, n)."""
    free = ~((at_lower & (gradients >= 0)) | (at_upper & (gradients <= 0))).T
    slopes = np.where(free, gradients.T, 0.0)
    usable = free[:, :, None] & free[:, None, :] & np.isfinite(hessians)
    try:
        curvatures, axes = np.linalg.eigh(np.where(usable, hessians, 0.0))
    except np.linalg.LinAlgError:
        # Entries hundreds of orders of magnitude apart can defeat it.
        return np.asarray(-slopes.T)
    # Taking the size of each curvature makes the step go downhill at a saddle too.
    floor = 2e-9 * np.abs(curvatures).max(axis=1) + 1e-6 * np.abs(slopes).max(axis=1)
    along_axes = (slopes[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), floor[:, None])
    return np.where(free, -(axes @ along_axes[:, :, None])[:, :, 0], 0.0).T


def _gradients(best: Incumbent, points: Array) -> Array:
    lower, upper = best.objective.first_order(points, points).gradient
    middle = 0.5 * lower + 0.5 * upper
    return np.asarray(np.where(np.isfinite(middle), middle, 0.0))

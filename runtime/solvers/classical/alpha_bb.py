"""alpha-BB (Adjiman, Androulakis, Floudas and Maranas): bounds from a convex function below f.

On a box it is f(x) + sum of alpha[i] (lo[i] - x[i]) (hi[i] - x[i]).
"""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.outward import down, product, up

from ..boxes import Boxes
from ..fit import need_hessian
from ..pruning import record
from ..result import Result
from ..task import Task
from .search import Classical, Form

_CONVEX_STEPS = 3
_LOCAL_STEPS = 6


def alpha_bb(task: Task, form: Form = None, value: bool = True) -> Result:
    need_hessian(task, "alpha-bb", instead="auto")
    return _AlphaBB(task, form, value).run()


class _AlphaBB(Classical):
    def bound(self, boxes: Boxes) -> None:
        # The Hessian is unbounded unless the function is smooth on the box.
        hessian, width = self.objective.hessian(boxes.lo, boxes.hi), boxes.hi - boxes.lo
        alpha = convexifying(hessian, width)
        smooth = np.isfinite(alpha * width).all(axis=0)
        if smooth.any():
            chosen = boxes.where(smooth)
            lower, value, slope = self._underestimate(chosen.lo, chosen.hi, alpha[:, smooth])
            # Taylor's theorem about the last point also bounds f above, which shows when a box is fine enough.
            reach = up(width[:, smooth])
            slope = slope + (outward.magnitude(*hessian)[:, :, smooth] * reach).sum(axis=1)
            record(chosen, lower, up(value + outward.enlarged((slope * reach).sum(axis=0), 4 * len(reach) + 2)))
            boxes.data[:, smooth] = chosen.data
            smooth[smooth] = lower > -np.inf
        self.fall_back(boxes, ~smooth)

    def _underestimate(self, lo: Array, hi: Array, alpha: Array) -> tuple[Array, Array, Array]:
        """Newton's method on the convex function. Wherever it is, the tangent plane there lies below.

        Returns the lower bound, and upper bounds on f and on the size of its gradient at the last point.
        """
        x, lower, best = outward.middle(lo, hi), np.full(lo.shape[1], -np.inf), self.best.value
        for steps_left in reversed(range(_CONVEX_STEPS + 1)):
            value, gradient = self.objective.value(x, x), self.objective.gradient(x, x)
            self.best.offer_best(x, value[1])
            floor, slope = tangent_bound(lo, hi, alpha, x, value[0], gradient)
            lower = np.maximum(lower, floor)
            if not steps_left or (lower > self.best.value).all():
                break
            x = self._newton(x, slope, alpha, lo, hi)
        if self.best.value < best:
            self._descend()
        return lower, value[1], outward.magnitude(*gradient)

    def _descend(self) -> None:
        """Newton's method on f itself from a new best point, for as long as that improves it."""
        for _ in range(_LOCAL_STEPS):
            x, before = self.best.x[:, None], self.best.value
            slope = outward.middle(*self.objective.gradient(x, x))
            self.best.offer(self._newton(x, slope, np.zeros_like(x), self.region.lo, self.region.hi))
            if not self.best.value < before:
                break

    def _newton(self, x: Array, slope: Array, alpha: Array, lo: Array, hi: Array) -> Array:
        """One step downhill, in the variables that the box does not block. It needs no rigour."""
        free = ~(((x <= lo) & (slope >= 0)) | ((x >= hi) & (slope <= 0))).T
        identity = np.eye(len(x))
        matrix = outward.middle(*self.objective.hessian(x, x)).T + 2 * alpha.T[:, :, None] * identity
        usable = free[:, :, None] & free[:, None, :] & np.isfinite(matrix)
        curvatures, axes = np.linalg.eigh(np.where(usable, matrix, 0.0))
        curvatures = np.abs(curvatures) + 1e-12 * np.abs(curvatures).max(axis=1, keepdims=True) + 1e-100
        step = np.einsum("kij,kj->ik", axes, np.einsum("kij,ki->kj", axes, slope.T * free) / curvatures)
        return np.where(np.isfinite(x - step), np.clip(x - step, lo, hi), x)


def convexifying(hessian: Bounds, width: Array) -> Array:
    """alpha >= 0 such that H + 2 diag(alpha) is positive semidefinite along the sides that have a width."""
    size = len(width)
    others = outward.magnitude(*hessian) * width
    others[np.arange(size), np.arange(size)] = 0.0
    # Gershgorin's theorem, for the matrix scaled by the widths.
    excess = up(up(outward.enlarged(others.sum(axis=1), 2 * size) / width) - hessian[0].diagonal().T)
    smooth = np.isfinite(hessian[0].diagonal().T)
    return np.where(smooth & ((width == 0) | (excess <= 0)), 0.0, up(0.5 * excess))


def tangent_bound(lo: Array, hi: Array, alpha: Array, x: Array, value: Array, gradient: Bounds) -> Bounds:
    """The lowest value on the box of the convex function's tangent plane at x, and about its slope."""
    behind, ahead = (down(x - lo), up(x - lo)), (down(hi - x), up(hi - x))
    dip = up(alpha * up(behind[1] * ahead[1]))
    lean = product((alpha, alpha), (down(behind[0] - ahead[1]), up(behind[1] - ahead[0])))
    slope = down(gradient[0] + lean[0]), up(gradient[1] + lean[1])
    fall = product(slope, (-behind[1], ahead[1]))[0]
    return outward.total_down(np.vstack([value, -dip, fall])), outward.middle(*slope)

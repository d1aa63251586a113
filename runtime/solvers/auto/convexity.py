"""Closing a whole neighbourhood of the best point at once, by proving the function convex on it."""

from dataclasses import dataclass, replace

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.objective import Objective
from kantor.runtime.solvers.boxes import Boxes

_TRIES = 24


@dataclass(frozen=True)
class Basin:
    """On the box `around` the function is at least `lower`, and outside `core` it exceeds its value at a point."""

    around: Bounds
    core: Bounds
    lower: float

    def narrow(self, boxes: Boxes) -> Boxes:
        inside = ((boxes.lo >= self.around[0]) & (boxes.hi <= self.around[1])).all(axis=0)
        if not inside.any():
            return boxes
        # What lies outside the core is higher than a point of the region, so it holds no minimiser.
        np.maximum(boxes.lo, self.core[0], out=boxes.lo, where=inside)
        np.minimum(boxes.hi, self.core[1], out=boxes.hi, where=inside)
        np.maximum(boxes.lower, self.lower, out=boxes.lower, where=inside)
        return boxes.where((boxes.lo <= boxes.hi).all(axis=0))


def close_if_convex(objective: Objective, x: Array, box: Boxes) -> bool:
    """Narrow the one box and raise its bound in place, if it can be proven convex. x is in the true region."""
    point = x[:, None]
    whole = np.minimum(box.lo, point), np.maximum(box.hi, point)
    composed = objective.is_convex(*whole)
    if composed:
        # A convex function lies above its tangent plane.
        survey = objective.survey(point, point)
        rises = outward.product(survey.gradient, (outward.down(whole[0] - point), outward.up(whole[1] - point)))[0]
        box.lower[:] = np.fmax(box.lower, outward.total_down(np.vstack([survey.at_center[0], rises])))
    if (basin := find_basin(objective, x, whole, tries=_TRIES if composed else 1)) is None:
        return composed
    (lo, hi), (core_lo, core_hi) = basin.around, basin.core
    # If the core is surrounded by higher points, convexity makes all points beyond those higher still.
    if ((lo <= whole[0]) | (lo < core_lo)).all() and ((hi >= whole[1]) | (hi > core_hi)).all():
        replace(basin, around=whole).narrow(box)
    return True


def find_basin(objective: Objective, x: Array, within: Bounds, tries: int = _TRIES) -> Basin | None:
    """The basin on the largest of some boxes around x that is proven convex. x is a point of the true region."""
    point = x[:, None]
    sizes = np.fmin(within[1] - within[0], 1e3 * (1.0 + np.abs(point))) * 0.5 ** np.arange(tries)
    sizes[:, 0] = np.inf
    lo, hi = np.maximum(point - sizes, within[0]), np.minimum(point + sizes, within[1])
    hessians = outward.ball(*(ends.transpose(2, 0, 1) for ends in objective.hessian(lo, hi, thorough=False)))
    for k in np.flatnonzero(np.isfinite(hessians.radius).all(axis=(1, 2))):
        if (stretch := _stretch(outward.Ball(hessians.center[k], hessians.radius[k]))) is None:
            continue
        survey, core = objective.survey(point, point), (lo[:, k : k + 1], hi[:, k : k + 1])
        # With t = y - x, f(y) >= f(x) + g.t + t_i^2 / (2 stretch_i) for each i, and g.t >= -sum of falls.
        # So where f(y) <= f(x), t_i^2 <= 2 stretch_i fall; and then g.t need only be bounded on that core.
        size = outward.magnitude(*survey.gradient)
        free = outward.enlarged(2.0 * (size * outward.up(np.sqrt(stretch))).sum(), 2 * len(x) + 2)
        fall = outward.up(0.5 * free * free * (1.0 + 2.0**-50))
        for _ in range(4):
            offsets = outward.down(core[0] - point), outward.up(core[1] - point)
            falls = np.maximum(-outward.product(survey.gradient, offsets)[0], 0.0)
            fall = np.fmin(fall, outward.enlarged(falls.sum(), len(x)))
            radius = outward.up(np.sqrt(outward.enlarged(2.0 * stretch * fall, 2)))
            core = np.fmax(core[0], outward.down(point - radius)), np.fmin(core[1], outward.up(point + radius))
        return Basin((lo[:, k : k + 1], hi[:, k : k + 1]), core, float(outward.down(survey.at_center[0][0] - fall)))
    return None


def _stretch(hessian: outward.Ball) -> Array | None:
    """A column s with t_i^2 <= s_i t'Ht for every H in the ball and every t; None if that is not proven."""
    if not (hessian.center.diagonal() > hessian.radius.diagonal()).all():
        return None
    try:
        change = np.linalg.inv(np.linalg.cholesky(hessian.center))
    except np.linalg.LinAlgError:
        return None
    # With t = C'u, t'Ht = u'(C H C')u >= least |u|^2 by Gershgorin, and t_i^2 <= |column i of C|^2 |u|^2.
    half = outward.matrix_product(change, hessian)
    lower, upper = outward.matrix_product(change, outward.Ball(half.center.T, half.radius.T)).ends
    others = outward.magnitude(lower, upper)
    np.fill_diagonal(others, 0.0)
    least = outward.down(lower.diagonal() - outward.enlarged(others.sum(axis=1), len(change))).min()
    if not least > 0:
        return None
    return outward.up(outward.enlarged((change * change).sum(axis=0), 2 * len(change)) / least)[:, None]

"""Bounding a sum of squares by duality, over all values of its linear variables at once.

For any vector u, |r| >= u . r / |u|. With u the residual of the linearised fit on the box, that is sharp, and in
u . r the linear variables and most of the curvature cancel.
"""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.fit import Dual, Fit
from kantor.runtime.model.model import Fact
from kantor.runtime.outward import down, up
from kantor.runtime.solvers.contractors.ellipsoids import whitening
from kantor.runtime.solvers.contractors.value import ValueTest
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context

from .descent import descend
from .reach import Reach
from .steps import amplitudes, best_step, projected, variables

_OFFERED = 4


class Duality(ValueTest):
    """The value test on that bound. It narrows the linear variables, and leaves a smear only on the others."""

    needs = (Fact.FIT, Fact.PLAIN_BOX)

    def __call__(self, boxes: Boxes, context: Context) -> Boxes:
        fit, best, lo, hi = context.fit, context.best, boxes.lo, boxes.hi
        limits, scales = amplitudes(fit, lo, hi)
        point = projected(fit, lo, hi, outward.middle(lo, hi), limits)
        normal = fit.normal(lo, hi, point, False)
        step, change = (
            best_step(normal, limits[0] - point, limits[1] - point),
            whitening(normal[:, fit.linear][:, :, fit.linear]),
        )
        dual = fit.dual(lo, hi, point, step, change)
        context.course.bounded += len(boxes)
        _try_lowest(fit, point + step, dual, context)

        own, allowed = point[fit.linear], up(best.value - fit.constant[0])
        reach = Reach(dual, change, (down(limits[0][fit.linear] - own), up(limits[1][fit.linear] - own)))
        # At a point as low as the best, r lies this near to 0; and then, as |r - u|^2 = |r|^2 - 2 u.r + u.u, to u.
        reach.narrow(allowed, dual.residual)
        reach.narrow(up(up(allowed + dual.size[1]) - 2 * reach.product[0]), dual.miss)
        least, most = reach.product
        lowest = np.where(least > 0, np.maximum(down(least * down(least / dual.size[1])), 0.0), 0.0)
        highest = np.where(dual.is_whole, up(up(2 * most - dual.size[0]) + up(reach.distance**2)), np.inf)
        boxes.record(down(lowest + fit.constant[0]), up(highest + fit.constant[1]))

        lo[fit.linear], hi[fit.linear] = _unscaled((lo[fit.linear], hi[fit.linear]), own, reach.shifts, scales)
        _set_smear(boxes, fit, dual)
        return super().__call__(self.kept(boxes, (lo <= hi).all(axis=0), context), context)


def _unscaled(sides: Bounds, point: Array, shifts: Bounds, scales: Bounds) -> Bounds:
    """What is left of the linear variables, whose amplitudes have these shifts. A scale's enclosure may reach 0."""
    lo, hi = down(point + shifts[0]), up(point + shifts[1])
    lower, upper = (
        down(lo / np.where(lo < 0, abs(scales[0]), scales[1])),
        up(hi / np.where(hi > 0, abs(scales[0]), scales[1])),
    )
    return np.maximum(sides[0], lower), np.minimum(sides[1], np.where(lo <= hi, upper, -np.inf))


def _set_smear(boxes: Boxes, fit: Fit, dual: Dual) -> None:
    width = boxes.hi - boxes.lo
    width[fit.linear] = 0.0
    smear = np.where(width > 0, dual.bending * width, 0.0)
    is_telling = np.isfinite(smear).all(axis=0) & smear.any(axis=0)
    relative = np.fmin(width / outward.magnitude(boxes.lo, boxes.hi), 4.0) * (width > 0)
    boxes.smear[:] = np.where(is_telling, smear, relative)


def _try_lowest(fit: Fit, points: Array, dual: Dual, context: Context) -> None:
    best, promise = context.best, np.where(dual.is_whole, dual.size[1] + fit.constant[1], np.inf)
    if promise.min() < best.value:
        lowest, before = np.argsort(promise)[:_OFFERED], best.value
        best.offer(variables(fit, np.nan_to_num(points[:, lowest])))
        if best.value < before - 1e-9 * abs(best.value):
            descend(fit, best, best.x[:, None], damping=1e-9)

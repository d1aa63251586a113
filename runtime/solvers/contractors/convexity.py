"""Closing the whole box at once, by proving the function convex on it."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.model import Fact
from kantor.runtime.model.objective import FirstOrder
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.contractor import Contractor, Keeps

from .ellipsoids import stretches

_NEIGHBOURHOODS = 12


class Convexity(Contractor):
    """For one box. If it is proven convex together with the best point, it is narrowed and its bound raised."""

    name, keeps, needs = "convexity", Keeps.MINIMIZERS, (Fact.HESSIAN, Fact.PLAIN_BOX)

    def __call__(self, boxes: Boxes, context: Context) -> Boxes:
        if not context.best.is_exact or len(boxes) > 1:
            return boxes
        objective, point = context.objective, context.best.x[:, None]
        whole = np.minimum(boxes.lo, point), np.maximum(boxes.hi, point)
        at_point = objective.first_order(point, point)
        # The rules of composition prove many functions convex whose Hessian is too wide to, except near the point.
        composed = objective.is_convex(*whole)
        sizes = np.fmin(whole[1] - whole[0], 1e3 * (1.0 + np.abs(point))) * 0.25 ** np.arange(_NEIGHBOURHOODS)
        sizes[:, 0] = np.inf
        sizes = sizes if composed else sizes[:, :1]
        lo, hi = np.maximum(point - sizes, whole[0]), np.minimum(point + sizes, whole[1])
        for k in range(lo.shape[1]):
            around = lo[:, k : k + 1], hi[:, k : k + 1]
            hessian = outward.ball(*(ends.T for ends in objective.hessian(*around, thorough=False)))
            if np.isfinite(hessian.radius).all() and np.isfinite(stretch := stretches(hessian).T).all():
                core = _core(at_point, stretch, around)
                # If higher points surround the core, convexity makes all points beyond them higher still.
                if (
                    ((around[0] <= whole[0]) | (around[0] < core[0]))
                    & ((around[1] >= whole[1]) | (around[1] > core[1]))
                ).all():
                    whole = core
                break
        else:
            if not composed:
                return boxes
        # Every minimiser is in both boxes, and a convex function lies above its tangent plane.
        boxes.lo[:], boxes.hi[:] = np.maximum(boxes.lo, whole[0]), np.minimum(boxes.hi, whole[1])
        boxes.lower[:] = np.fmax(boxes.lower, outward.down(at_point.at_center[0] - _fall(at_point, whole)))
        context.remarks["convex"] = True
        return boxes


def _fall(at_point: FirstOrder, box: Bounds) -> Array:
    """At least the most that the tangent plane falls below the point's value within the box."""
    offsets = outward.down(box[0] - at_point.center), outward.up(box[1] - at_point.center)
    falls = np.maximum(-outward.product(at_point.gradient, offsets)[0], 0.0)
    return outward.enlarged(falls.sum(axis=0), len(falls))


def _core(at_point: FirstOrder, stretch: Array, box: Bounds) -> Bounds:
    """The part of a box around x that holds all its points y with f(y) <= f(x).

    With t = y - x, Taylor's theorem gives t'Ht/2 <= -g.t there, so t_i^2 <= 2 stretch_i times the fall. That fall is
    at most w^2/2 with w = 2 sum |g_i| sqrt(stretch_i), since t'Ht <= w sqrt(t'Ht); and each core bounds it anew.
    """
    steepness = outward.magnitude(*at_point.gradient) * outward.up(np.sqrt(stretch))
    w = outward.enlarged(2.0 * steepness.sum(axis=0), 2 * len(stretch))
    fall = outward.enlarged(0.5 * w * w, 2)
    for _ in range(4):
        fall = np.fmin(fall, _fall(at_point, box))
        radius = outward.up(np.sqrt(outward.enlarged(2.0 * stretch * fall, 2)))
        box = (
            np.fmax(box[0], outward.down(at_point.center - radius)),
            np.fmin(box[1], outward.up(at_point.center + radius)),
        )
    return box

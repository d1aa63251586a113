"""The presolve: what the formula as written tells about the whole box. It often ends the search."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.model import Fact
from kantor.runtime.model.region import Region
from kantor.runtime.solvers.bounding.descent import polish
from kantor.runtime.solvers.bounding.incumbent import Incumbent
from kantor.runtime.solvers.bounding.points import spread
from kantor.runtime.solvers.contractors.convexity import Convexity
from kantor.runtime.solvers.contractors.forward_backward import AtMost, ForwardBackward
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.contractor import ToFixedPoint
from kantor.runtime.solvers.task import Task

from .growth import Growth

_LARGEST_CONVEX = 1000
_COSTLY = 1000
"""A cheaper formula of two variables is searched sooner than it is proven convex."""


def presolve(task: Task, best: Incumbent, box: Boxes, tolerance: float) -> bool:
    """Find a good point, and narrow the one box and its bounds in place. True if the function is proven convex."""
    objective, size, context = best.objective, len(task.region), Context(task.model, task.budget, best)
    box.record(*objective.value(box.lo, box.hi))
    if np.isnan(box.lower[0]) or not size:
        best.offer(outward.middle(box.lo, box.hi))
        return False
    count = int(max(1, min(256, max(8, 2**21 // objective.cost), 2**20 // size, task.budget.evaluations_left // 8)))
    points = spread(box.lo, box.hi, count)
    values = best.offer(points if task.x0 is None else np.hstack([points, task.x0[:, None]]))[:count]

    def gap_at(value: float) -> float:
        return max(tolerance, task.rtol * abs(value))

    def is_closed() -> bool:
        return bool(best.value < np.inf and best.value - box.lower[0] <= gap_at(best.value))

    if np.isfinite(box.lower[0]) and not is_closed():
        # Where the lower bound is nearly attained, as in a sum of squares, contracting to it finds the place.
        level = box.lower[0] + 0.25 * gap_at(box.lower[0]) / size
        if len(low := ToFixedPoint(AtMost(level), rounds=6)(box.copy(), context)):
            guess = low.lo, low.hi
            best.offer(np.hstack([_on_faces(task.region, guess), outward.middle(*guess), np.clip(0.0, *guess)]))
    if not len(narrowed := ToFixedPoint(ForwardBackward(), rounds=8)(box.copy(), context)):
        box.lower[:] = np.nan
        return False
    box.data[:] = narrowed.data
    if not (task.region.is_bounded or is_closed()) and np.isinf(box.hi - box.lo).any():
        Growth()(box, context)
    box.record(*objective.value(box.lo, box.hi))
    if (
        not is_closed()
        and objective.has_hessian
        and (size > 2 or objective.cost > _COSTLY)
        and size <= _LARGEST_CONVEX
        and _looks_convex(best, points, values)
        and not task.model.has(Fact.FIT)
    ):
        polish(best, 0.0, rounds=40, largest_newton=_LARGEST_CONVEX)
        Convexity()(box, context)
        if context.remarks.get("convex"):
            box.record(*objective.value(box.lo, box.hi))
            return True
    return False


def _on_faces(region: Region, box: Bounds) -> Array:
    """The middle of the box, moved to the finite ends of the region that the box reaches."""
    at_lower, at_upper = region.touched_by(*box)
    point = np.where(at_lower & np.isfinite(region.lo), region.lo, outward.middle(*box))
    return np.where(at_upper & np.isfinite(region.hi), region.hi, point)


def _looks_convex(best: Incumbent, points: Array, values: Array) -> bool:
    """Whether the samples leave hope for a proof, which is worth knowing before the Hessian is compiled."""
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    nearer = 0.875 * points[:, :-1] + 0.125 * points[:, 1:]
    chords = 0.875 * values[:-1] + 0.125 * values[1:]
    return bool((best.offer(nearer) <= chords + 1e-12 * np.abs(chords)).all())

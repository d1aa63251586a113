"""The opening: what the formula as written tells about the whole box. It often ends the search."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.solvers.boxes import Boxes
from kantor.runtime.solvers.incumbent import Incumbent
from kantor.runtime.solvers.pruning import record
from kantor.runtime.solvers.region import Region
from kantor.runtime.solvers.task import Task

from .convexity import close_if_convex
from .polish import polish, spread

_LARGEST_CONVEX = 1000


def opening(task: Task, best: Incumbent, box: Boxes) -> bool:
    """Find a good point, and narrow the one box and its bounds in place. True if the function is proven convex."""
    objective, size = best.objective, len(task.region)
    record(box, *objective.value(box.lo, box.hi))
    if np.isnan(box.lower[0]) or not size:
        best.offer(outward.middle(box.lo, box.hi))
        return False
    count = int(max(1, min(256, 2**21 // objective.cost, 2**20 // size, task.budget.evaluations_left // 8)))
    points = spread(box.lo, box.hi, count)
    values = best.offer(points if task.x0 is None else np.hstack([points, task.x0[:, None]]))[:count]

    def is_closed() -> bool:
        return bool(best.value - box.lower[0] <= task.tolerance(best.value))

    if np.isfinite(box.lower[0]) and not is_closed():
        # Where the lower bound is nearly attained, as in a sum of squares, contracting to it finds the place.
        level = box.lower[0] + 0.25 * task.tolerance(box.lower[0]) / size
        if (guess := _contracted(best, (box.lo, box.hi), level, rounds=6)) is not None:
            best.offer(np.hstack([_on_faces(task.region, guess), outward.middle(*guess), np.clip(0.0, *guess)]))
    # What is cut off is higher than the best point, or outside the domain.
    if (narrowed := _contracted(best, (box.lo, box.hi), best.value, rounds=8)) is None:
        box.lower[:] = np.nan
        return False
    box.lo[:], box.hi[:] = narrowed
    record(box, *objective.value(box.lo, box.hi))
    if (
        not is_closed()
        and objective.has_hessian
        and 2 < size <= _LARGEST_CONVEX
        and _looks_convex(best, points, values)
    ):
        polish(best, 0.0, rounds=40, largest_newton=_LARGEST_CONVEX)
        if best.is_exact and close_if_convex(objective, best.x, box):
            record(box, *objective.value(box.lo, box.hi))
            return True
    return False


def _on_faces(region: Region, box: Bounds) -> Array:
    """The middle of the box, moved to the finite ends of the region that the box reaches."""
    at_lower, at_upper = region.touched_by(*box)
    point = np.where(at_lower & np.isfinite(region.lo), region.lo, outward.middle(*box))
    return np.where(at_upper & np.isfinite(region.hi), region.hi, point)


def _contracted(best: Incumbent, box: Bounds, level: float, rounds: int) -> Bounds | None:
    """What may be as low as the level, if anything."""
    for _ in range(rounds):
        lo, hi = best.objective.contract(*box, level)
        if np.isnan(lo[0, 0]):
            return None
        box, narrowed = (lo, hi), (hi - lo < 0.9 * (box[1] - box[0])).any()
        if not narrowed:
            break
    return box


def _looks_convex(best: Incumbent, points: Array, values: Array) -> bool:
    """Whether the samples leave hope for a proof, which is worth knowing before the Hessian is compiled."""
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    nearer = 0.875 * points[:, :-1] + 0.125 * points[:, 1:]
    chords = 0.875 * values[:-1] + 0.125 * values[1:]
    return bool((best.offer(nearer) <= chords + 1e-12 * np.abs(chords)).all())

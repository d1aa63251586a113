"""Hansen's method: the value test, monotonicity, concavity, interval Newton and the quadratic test."""

import numpy as np

from kantor.runtime import outward

from ..boxes import Boxes
from ..branch_and_bound import BoxSearch, Step
from ..fit import need_formula, need_hessian
from ..newton import concavity_test, newton_step
from ..pruning import monotonicity_test
from ..result import Result
from ..task import Task
from .parabolas import Parabolas, halved, holds_points
from .search import Classical, Form


def hansen(
    task: Task,
    form: Form = None,
    value: bool = True,
    monotonicity: bool = True,
    concavity: bool = True,
    newton: bool = True,
    quadratic: bool = True,
) -> Result:
    need_formula(task, "hansen")
    if concavity or newton or quadratic:
        need_hessian(task, "hansen", instead="auto")
    tests: dict[str, tuple[bool, Step]] = {
        "monotonicity": (monotonicity, monotonicity_test),
        "concavity": (concavity, concavity_test),
        "newton": (newton, newton_step),
        "quadratic": (quadratic, quadratic_test),
    }
    return Classical(task, form, value, {name: test for name, (on, test) in tests.items() if on}).run()


def quadratic_test(search: BoxSearch, boxes: Boxes) -> Boxes:
    """Drop the points where Taylor's lower parabola exceeds the best value: up to two pieces of each box remain."""
    objective, center = search.objective, outward.middle(boxes.lo, boxes.hi)
    # The Hessian is unbounded unless the function is smooth on the box, and then nothing is dropped.
    hessian = objective.hessian(boxes.lo, boxes.hi)
    if not np.isfinite(hessian[0].diagonal()).any():
        return boxes
    at_center, gradient = objective.value(center, center)[0], objective.gradient(center, center)

    # The mixed terms, half the sum of H[i, j] t[i] t[j], are at least minus the sum of tilt[i] |t[i]|.
    size = len(center)
    mixed = outward.magnitude(*hessian) * outward.reach(boxes.lo, boxes.hi, center)
    mixed[np.arange(size), np.arange(size)] = 0.0
    tilt = outward.enlarged(0.5 * mixed.sum(axis=1), 2 * size)
    slopes = outward.down(gradient[0] - tilt), outward.up(gradient[1] + tilt)
    # So f is at least f(c) plus a parabola for each variable.
    parabolas = Parabolas(center, halved(hessian)[0].diagonal().T, slopes)
    own = parabolas.lowest(boxes.lo, boxes.hi)
    lowest = outward.total_down(np.vstack([at_center, own]))
    np.maximum(boxes.lower, lowest, out=boxes.lower)
    # One parabola may rise only so far above its lowest, even with all the others at theirs.
    level = outward.up(outward.up(search.best.value - lowest) + own)
    left, right = parabolas.at_most(level, boxes.lo, boxes.hi)

    has_left, has_right = holds_points(left), holds_points(right)
    boxes.lo[:], boxes.hi[:] = np.where(has_left, left[0], right[0]), np.where(has_right, right[1], left[1])
    alive = (has_left | has_right).all(axis=0)
    gaps = np.where(has_left & has_right & alive, right[0] - left[1], 0.0)
    split = np.flatnonzero(gaps.any(axis=0))
    side, beyond = gaps.argmax(axis=0)[split], boxes.at(split)
    boxes.hi[side, split], beyond.lo[side, np.arange(len(split))] = left[1][side, split], right[0][side, split]
    return Boxes.joined([boxes.where(alive), beyond])

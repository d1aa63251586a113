"""Branch and bound on the compiled Lipschitz constants; in one variable, Piyavskii's saw-tooth.

A constant is infinite unless the function is Lipschitz on the box, and then the form bounds that box.
"""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.doubles import LARGEST

from ..boxes import Boxes, bisect, divisible
from ..fit import need_formula
from ..pruning import record
from ..result import Result
from ..task import Task
from .search import Classical, Form

_LEAST_SHARE = 0.01


def lipschitz(task: Task, form: Form = None, value: bool = True) -> Result:
    need_formula(task, "lipschitz")
    return (_SawTooth if len(task.region) == 1 else _Cones)(task, form, value).run()


class _Cones(Classical):
    def bound(self, boxes: Boxes) -> None:
        center = outward.middle(boxes.lo, boxes.hi)
        lower, upper = self.objective.value(center, center)
        self.best.offer_best(center, upper)
        # |f(x) - f(c)| <= L . |x - c|
        changes = self.objective.lipschitz(boxes.lo, boxes.hi) * outward.reach(boxes.lo, boxes.hi, center)
        change = outward.enlarged(changes.sum(axis=0), 2 * len(center))
        record(boxes, lower := outward.down(lower - change), outward.up(upper + change))
        self.fall_back(boxes, lower == -np.inf)


class _SawTooth(Classical):
    """With no side to choose, a box's effect holds where its tooth is, as a share of its width."""

    def batch_size(self) -> int:
        return self.leading_batch()

    def bound(self, boxes: Boxes) -> None:
        points, place = np.unique(np.clip([boxes.lo[0], boxes.hi[0]], -LARGEST, LARGEST), return_inverse=True)
        lower, upper = self.objective.value(points[None], points[None])
        self.best.offer_best(points[None], upper)
        (left, right), (left_up, right_up) = lower[place.reshape(2, -1)], upper[place.reshape(2, -1)]
        fall = outward.up(self.objective.lipschitz(boxes.lo, boxes.hi) * outward.up(boxes.hi - boxes.lo))[0]
        # Adding f(x) >= f(a) - L (x - a) and f(x) >= f(b) - L (b - x) gives the tip of the tooth; likewise above.
        tip = outward.down(0.5 * outward.down(outward.down(left + right) - fall))
        record(boxes, tip, outward.up(0.5 * outward.up(outward.up(left_up + right_up) + fall)))
        share = np.clip(0.5 + 0.5 * (left - right) / fall, _LEAST_SHARE, 1 - _LEAST_SHARE)
        boxes.effect[0] = np.where(np.isnan(share), 0.5, share)
        self.fall_back(boxes, tip == -np.inf)

    def rate(self, boxes: Boxes) -> None:
        boxes.effect[~divisible(boxes.lo, boxes.hi)] = 0.0

    def divide(self, boxes: Boxes) -> Boxes:
        return bisect(boxes) if self.tidying else bisect(boxes, boxes.effect[0])

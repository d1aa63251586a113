"""Branch and bound with every pruning step that pays, for a function that does not fall into parts."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds, Kernel
from kantor.runtime.solvers.boxes import Boxes, bisect, divisible
from kantor.runtime.solvers.branch_and_bound import BoxSearch, Recipe, Step
from kantor.runtime.solvers.budget import metered
from kantor.runtime.solvers.incumbent import Incumbent
from kantor.runtime.solvers.newton import newton_step
from kantor.runtime.solvers.pruning import downhill, record
from kantor.runtime.solvers.remainder import Remainder
from kantor.runtime.solvers.task import Task

from .permutations import permuted
from .polish import faces, polish

# Off the middle, so that a minimiser at a round number does not lie in 2^n boxes at once.
_CUT = 0.4921
# After so many boxes, a search has cost about as much as compiling the thorough survey, and the Hessian.
_THOROUGH_AFTER, _NEWTON_AFTER = 4000, 40_000
_LARGEST_NEWTON = 12
_BOXES_WITH_FACES, _MOST_FACES = 4, 16


class DenseSearch(BoxSearch):
    def __init__(
        self, task: Task, best: Incumbent, box: Boxes | None, form: str | Kernel | None, symmetric: bool
    ) -> None:
        steps: dict[str, Step] = {"symmetry": lambda _, boxes: _ordered(boxes)} if symmetric else {}
        steps |= {
            "contraction": DenseSearch._contracted,
            "value": DenseSearch._surveyed,
            "monotonicity": lambda search, boxes: downhill(search.region, boxes, search._gradient),
            "newton": DenseSearch._newton,
        }
        super().__init__(task.objective, task.region, task.budget, steps, box)
        self.best, self.form, self.symmetric = best, form, symmetric
        self._enclose = None if form is None else task.objective.enclosure(form)
        self._unused = task.objective.unused
        self.surveyed = 0
        self._polished = math.inf
        self.second_order = self.objective.has_hessian and len(task.region) <= _LARGEST_NEWTON
        self._next_newton = _NEWTON_AFTER if self.second_order else math.inf
        self._gradient: Bounds

    def recipe(self) -> Recipe:
        return partial(
            DenseSearch._seasoned, self.form, self.symmetric, (self.surveyed, self._next_newton, self._polished)
        )

    @staticmethod
    def _seasoned(
        form: str | Kernel | None, symmetric: bool, course: tuple[int, float, float], task: Task
    ) -> BoxSearch:
        """A search that goes on with the batch size, and the pauses of its steps, that another has come to."""
        search = DenseSearch(task, Incumbent(metered(task.objective, task.budget), task.region), None, form, symmetric)
        search.surveyed, search._next_newton, search._polished = course
        return search

    def batch_size(self) -> int:
        most = max(16, min(2**16 // len(self.region), 2**23 // self.objective.cost, 4096))
        return self.budget.threads.running * min(most, max(self._fill() // 2, self.surveyed // 8))

    def _fill(self) -> int:
        """A step costs about as much as surveying this many boxes, so it makes no fewer."""
        affordable = min(self.budget.evaluations_left / 16, self.budget.memory / 2**17)
        return int(max(2, min(256, 2**16 // self.objective.cost, affordable)))

    def divide(self, boxes: Boxes) -> Boxes:
        boxes = bisect(boxes, _CUT)
        while 2 * len(boxes) <= self._fill():
            boxes = bisect(boxes, _CUT)
        return boxes

    def rate(self, boxes: Boxes) -> None:
        boxes.effect[~divisible(boxes.lo, boxes.hi)] = 0.0

    def step(self, tolerance: float) -> bool:
        progressed = super().step(tolerance)
        if self.best.value < self._polished - 0.01 * tolerance:
            polish(self.best, tolerance)
            self._polished = self.best.value
        return progressed

    def _contracted(self, boxes: Boxes) -> Boxes:
        # What is cut off is higher than the best point, or outside the domain.
        boxes.lo[:], boxes.hi[:] = self.objective.contract(boxes.lo, boxes.hi, self.best.value)
        return boxes.where(~np.isnan(boxes.lo[0]))

    def _surveyed(self, boxes: Boxes) -> Boxes:
        thorough = self.surveyed > _THOROUGH_AFTER or not self.region.is_bounded
        survey = self.objective.survey(boxes.lo, boxes.hi, thorough)
        if not thorough and (survey.lower == -np.inf).any():
            # No division lifts a bound such as that of x*log(x) at 0, but a rewritten form may.
            self.surveyed, survey = _THOROUGH_AFTER, self.objective.survey(boxes.lo, boxes.hi, thorough=True)
        self.surveyed += len(boxes)
        record(boxes, survey.lower, survey.upper)
        if self._enclose:
            record(boxes, *self._enclose(boxes.lo, boxes.hi))
        self.best.offer_best(survey.center, survey.at_center[1])

        width = boxes.hi - boxes.lo
        effect = outward.magnitude(*survey.gradient) * width
        lipschitz = np.isfinite(effect).all(axis=0)
        boxes.effect[:] = np.where(lipschitz, effect, width)
        boxes.effect[self._unused] = 0.0
        if not lipschitz.all():
            self._try_faces(boxes.where(~lipschitz), ~np.isfinite(effect[:, ~lipschitz]))
        # No division can raise a bound that is within the rounding error of the value at a point.
        lower, upper = survey.at_center
        boxes.effect[:, lipschitz & (lower - boxes.lower <= upper - lower) & (upper - lower < np.inf)] = 0.0
        # No point of a dropped box is as low as the best point, or (NaN) the function is defined at none.
        kept = boxes.lower <= self.best.value
        self._gradient = survey.gradient[0][:, kept], survey.gradient[1][:, kept]
        return boxes.where(kept)

    def _try_faces(self, boxes: Boxes, rough: Array) -> None:
        """Beside a jump or the domain's edge the best point is often on a face, which no centre reaches."""
        lowest = np.argsort(boxes.lower)[:_BOXES_WITH_FACES]
        sides, which = (places[:_MOST_FACES] for places in np.nonzero(rough[:, lowest]))
        lo, hi = boxes.lo[:, lowest[which]], boxes.hi[:, lowest[which]]
        self.best.offer(np.hstack(faces(lo, hi, np.arange(len(lo))[:, None] == sides)))

    def _newton(self, boxes: Boxes) -> Boxes:
        """Interval Newton costs several surveys, so it rests for a while whenever it discards few boxes."""
        if self.surveyed < self._next_newton:
            return boxes
        count, boxes = len(boxes), newton_step(self, boxes, thorough=False)
        if len(boxes) > 0.7 * count:
            self._next_newton = 1.25 * self.surveyed
        return boxes

    def remainder(self) -> Remainder:
        return replace(super().remainder(), only_sorted=self.symmetric)

    def minimizers(self) -> Bounds:
        lo, hi = super().minimizers()
        if not self.symmetric:
            return lo, hi
        # If the permutations are too many to list, one cube holds them all.
        return permuted(lo, hi) or (np.full((len(lo), 1), lo.min()), np.full((len(hi), 1), hi.max()))

    @property
    def structure(self) -> str:
        return "symmetric, so the search and x are up to permutation" * self.symmetric


def _ordered(boxes: Boxes) -> Boxes:
    # Sorting a minimiser of a symmetric function gives another, so only x1 >= x2 >= ... need be searched.
    np.minimum.accumulate(boxes.hi, out=boxes.hi)
    boxes.lo[::-1] = np.maximum.accumulate(boxes.lo[::-1])
    return boxes.where((boxes.lo <= boxes.hi).all(axis=0))

"""Branch and bound with every pruning step that pays, for a function with no structure to use."""

import math
import os

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Bounds, Kernel
from kantor.runtime.solvers.boxes import Boxes, bisect, divisible
from kantor.runtime.solvers.branch_and_bound import BoxSearch, Step
from kantor.runtime.solvers.incumbent import Incumbent
from kantor.runtime.solvers.newton import newton_step
from kantor.runtime.solvers.pruning import downhill, record, value_test
from kantor.runtime.solvers.task import Task

from .convexity import Basin, find_basin
from .permutations import permuted
from .polish import polish

# Off the middle, so that a minimiser at a round number does not lie in 2^n boxes at once.
_CUT = 0.4921
_LARGEST_HESSIAN = 40
X=os.environ.get("X","")

class DenseSearch(BoxSearch):
    def __init__(self, task: Task, best: Incumbent, box: Boxes, form: Kernel | None, symmetric: bool) -> None:
        steps: dict[str, Step] = {
            "symmetry": lambda _, boxes: self._ordered(boxes),
            "convexity": lambda _, boxes: self._outside_basins(boxes),
            "contraction": lambda _, boxes: self._contracted(boxes),
            "value": lambda _, boxes: self._surveyed(boxes),
            "monotonicity": lambda _, boxes: downhill(self.region, boxes, self._gradient),
            "stationarity": lambda _, boxes: self._stationary(boxes),
            "newton": lambda _, boxes: self._newton(boxes),
        }
        super().__init__(task.objective, task.region, task.budget, steps, box)
        self.best, self.form, self.sorted = best, form, symmetric
        self.structure = "symmetric, so only x1 >= x2 >= ... was searched" if symmetric else "none"
        self.basins: list[Basin] = []
        self.surveyed = 0
        self._polished = self._basin_at = math.inf
        self._gradient: Bounds
        self._tolerance = 0.0

    @property
    def seasoned(self) -> bool:
        return self.surveyed > 8000 or not self.region.is_bounded

    def batch_size(self) -> int:
        most = max(16, min(2**16 // len(self.region), 2**23 // self.objective.cost, 4096))
        return min(most, max(self._fill() // 2, self.surveyed // 8))

    def _fill(self) -> int:
        """A step costs about as much as surveying this many boxes, so it makes no fewer."""
        return int(max(2, min(256, 2**16 // self.objective.cost, self.budget.evaluations_left / 16)))

    def divide(self, boxes: Boxes) -> Boxes:
        boxes = bisect(boxes, _CUT)
        while 2 * len(boxes) <= self._fill():
            boxes = bisect(boxes, _CUT)
        return boxes

    def step(self, tolerance: float) -> bool:
        progressed = super().step(tolerance)
        if self.best.value < self._polished - 0.01 * tolerance:
            polish(self.best, tolerance)
            self._polished = self.best.value
        if "B" not in X and self.seasoned and self.best.value < self._basin_at - tolerance:
            self._basin_at = self.best.value
            self._find_basin()
        return progressed

    def _find_basin(self) -> None:
        if self.objective.has_hessian and len(self.region) <= _LARGEST_HESSIAN and self.best.is_exact:
            x = np.sort(self.best.x)[::-1] if self.sorted else self.best.x
            if basin := find_basin(self.objective, x, (self.region.lo, self.region.hi)):
                self.basins = [*self.basins[-3:], basin]

    def _ordered(self, boxes: Boxes) -> Boxes:
        if not self.sorted:
            return boxes
        # Sorting a minimiser gives another, so only x1 >= x2 >= ... need be searched.
        np.minimum.accumulate(boxes.hi, out=boxes.hi)
        boxes.lo[::-1] = np.maximum.accumulate(boxes.lo[::-1])
        return boxes.where((boxes.lo <= boxes.hi).all(axis=0))

    def _outside_basins(self, boxes: Boxes) -> Boxes:
        for basin in self.basins:
            boxes = basin.narrow(boxes)
        return boxes

    def _contracted(self, boxes: Boxes) -> Boxes:
        if "C" in X: return boxes
        # What is cut off is higher than the best point, or outside the domain.
        boxes.lo[:], boxes.hi[:] = self.objective.contract(boxes.lo, boxes.hi, self.best.value)
        return boxes.where(~np.isnan(boxes.lo[0]))

    def _surveyed(self, boxes: Boxes) -> Boxes:
        survey = self.objective.survey(boxes.lo, boxes.hi, self.seasoned and "T" not in X)
        self.surveyed += len(boxes)
        record(boxes, survey.lower, survey.upper)
        if self.form:
            record(boxes, *self.form(boxes.lo, boxes.hi))
        self.best.offer_best(survey.center, survey.at_center[1])
        width = boxes.hi - boxes.lo
        effect = outward.magnitude(*survey.gradient) * width
        if "W" in X: effect = (survey.gradient[1]-survey.gradient[0])*width
        boxes.effect[:] = np.where(np.isfinite(effect).all(axis=0), effect, width)
        # No division can raise a bound that is within the rounding error of the value at a point.
        lower, upper = survey.at_center
        boxes.effect[:, (lower - boxes.lower <= upper - lower) & (upper < np.inf)] = 0.0
        keep = boxes.lower <= self.best.value
        self._gradient = survey.gradient[0][:, keep], survey.gradient[1][:, keep]
        return value_test(self, boxes)

    def _stationary(self, boxes: Boxes) -> Boxes:
        if "S" in X or not self.seasoned: return boxes
        # A minimiser's derivative is 0, unless the region's boundary blocks the way downhill.
        at_lower, at_upper = self.region.touched_by(boxes.lo, boxes.hi)
        unbounded = ~np.isfinite(boxes.hi - boxes.lo).all(axis=0)
        allowed = np.where(at_upper | unbounded, -np.inf, 0.0), np.where(at_lower | unbounded, np.inf, 0.0)
        boxes.lo[:], boxes.hi[:] = self.objective.contract_stationary(boxes.lo, boxes.hi, self.best.value, allowed)
        return boxes.where(~np.isnan(boxes.lo[0]))

    def _newton(self, boxes: Boxes) -> Boxes:
        if "N" not in X or not self.seasoned: return boxes
        return newton_step(self, boxes, thorough=False)

    def rate(self, boxes: Boxes) -> None:
        boxes.effect[~divisible(boxes.lo, boxes.hi)] = 0.0

    def minimizers(self) -> Bounds:
        found = super().minimizers()
        if self.sorted and (everywhere := permuted(*found)) is not None:
            return everywhere
        if self.sorted:
            self.structure = "symmetric, so the minimisers are given up to permutation, with x1 >= x2 >= ..."
        return found

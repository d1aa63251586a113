"""The search loop that the certified methods share: take boxes, divide them, prune the pieces."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Bounds
from kantor.runtime.objective import Objective

from .boxes import Boxes, bisect, divisible
from .budget import Budget, Metered, Stopped
from .certified import Search
from .incumbent import Incumbent
from .merging import merged
from .pool import Pool
from .region import Region

Step: TypeAlias = Callable[["BoxSearch", Boxes], Boxes]
"""Narrows boxes, raises their bounds or drops them, in place or not. It loses no global minimiser."""

_TIDY_STEPS = 60
_STEPS_ONCE_STUCK = 30


class BoxSearch(Search):
    """A method is its pruning steps, and how it takes and divides boxes."""

    def __init__(
        self,
        objective: Objective,
        region: Region,
        budget: Budget,
        steps: Mapping[str, Step],
        start: Boxes | None = None,
    ) -> None:
        """`start`, if given, is a part of the region that holds every minimiser."""
        self.objective, self.region, self.budget, self.steps = (Metered(objective, budget), region, budget, steps)
        self.best = Incumbent(self.objective, region)
        self.discarded: Counter[str] = Counter()
        self.waiting, self.finished = Pool(), Pool()
        """Boxes to divide, and boxes that cannot be. Together they hold every global minimiser."""
        self.started = False
        self._stuck_steps = 0
        self._xtol: float | None = None
        self._swept_at = math.inf
        with np.errstate(all="ignore"):
            self.waiting.put(Boxes.new(region.lo, region.hi) if start is None else start)

    def batch_size(self) -> int:
        """How many boxes a step takes."""
        return max(1, min(len(self.waiting), 2**16 // len(self.region), 4096))

    def divide(self, boxes: Boxes) -> Boxes:
        """New boxes that cover these."""
        return bisect(boxes)

    def rate(self, boxes: Boxes) -> None:
        """Set the effect of each side of boxes that survived. A box with none is finished."""
        boxes.effect[:] = np.where(divisible(boxes.lo, boxes.hi), boxes.hi - boxes.lo, 0.0)

    @property
    def lower(self) -> float:
        return min(self.waiting.lower, self.finished.lower)

    @property
    def boxes(self) -> int:
        return len(self.waiting) + len(self.finished)

    def step(self, tolerance: float) -> bool:
        # A box within the tolerance of the best value need not be divided, but may hold a minimiser.
        below = math.nextafter(self.best.value - tolerance, math.inf)
        if self.finished.lower < below and self.finished.lower <= self.waiting.lower:
            # Nothing can raise the lower bound now, so only a better point could close the gap.
            self._stuck_steps += 1
            if self._stuck_steps > _STEPS_ONCE_STUCK:
                return False
        taken = self.waiting.take(self._affordable(), below, newest=self._short_of_memory())
        if taken:
            self.refine(Boxes.joined(taken))
        return bool(taken)

    def refine(self, boxes: Boxes) -> None:
        """Divide and prune boxes taken from the pool, or put them back if that is stopped."""
        try:
            pieces = self.pruned(self.divide(boxes) if self.started else boxes.copy())
            if len(last := pieces.where(~pieces.effect.any(axis=0))):
                # These get no later chance to give a point, and a step may have just moved them to a face.
                self.best.offer(outward.middle(last.lo, last.hi))
        except Stopped:
            self.waiting.put(boxes)
            raise
        self.started = True
        self.file(pieces)

    def pruned(self, boxes: Boxes) -> Boxes:
        for name, step in self.steps.items():
            if count := len(boxes):
                boxes = step(self, boxes)
                self.discarded[name] += max(0, count - len(boxes))
        self.rate(boxes)
        return boxes

    def file(self, boxes: Boxes) -> None:
        if self._xtol is not None:
            # A minimiser may lie in two neighbours, whose hull is still to be within xtol.
            wide = (boxes.hi - boxes.lo > 0.5 * self._xtol) & divisible(boxes.lo, boxes.hi)
            boxes.effect[:] = np.where(wide, boxes.hi - boxes.lo, 0.0)
        can_divide = boxes.effect.any(axis=0)
        self.waiting.put(boxes.where(can_divide))
        if not can_divide.all():
            self.finished.put(boxes.where(~can_divide))

    def _affordable(self) -> int:
        return max(1, int(min(self.batch_size(), self.budget.evaluations_left / 16)))

    def _short_of_memory(self) -> bool:
        """Whether to go depth-first, which needs few boxes. Raises Stopped if even that has not helped."""
        allowed = 0.6 * self.budget.max_memory
        if self.waiting.bytes + self.finished.bytes > 0.7 * allowed:
            self._sweep()
        held = self.waiting.bytes + self.finished.bytes
        if held > allowed and self.started:
            raise Stopped("limit", f"reached the memory limit of {self.budget.max_memory:,} bytes")
        return held > 0.7 * allowed

    def _sweep(self) -> None:
        """Apply the value test to the boxes that were filed before the best value fell."""
        if self.best.value < self._swept_at and "value" in self.steps:
            self._swept_at = self.best.value
            # No point of such a box is as low as the best point.
            self.discarded["value"] += sum(pool.drop_above(self.best.value) for pool in (self.waiting, self.finished))

    def tidy(self, tolerance: float, xtol: float | None) -> bool:
        allowance = self.budget.tidying_allowance(self.objective.cost, xtol)
        self._sweep()
        self._xtol = xtol
        if xtol is not None:
            for boxes in self.finished.take(self.boxes) + self.waiting.take(self.boxes):
                self.file(boxes)
        steps = 0
        while (xtol is not None or steps < _TIDY_STEPS) and self.budget.evaluations < allowance:
            self._short_of_memory()
            if not (taken := self.waiting.take(self._affordable(), math.nextafter(self.best.value, math.inf))):
                return True
            boxes = Boxes.joined(taken)
            coarse = ~(boxes.upper - boxes.lower <= tolerance) | (xtol is not None)
            self.finished.put(boxes.where(~coarse))
            if coarse.any():
                steps += 1
                self.refine(boxes.where(coarse))
        return False

    def held(self) -> Bounds:
        boxes = Boxes.joined([Boxes(np.empty((3 * len(self.region) + 2, 0))), *self.waiting, *self.finished])
        return boxes.lo, boxes.hi

    def minimizers(self) -> Bounds:
        self._sweep()
        # Runs are merged a few at a time, so that a full pool is never copied whole.
        lo, hi = np.empty((2, len(self.region), 0))
        pending: list[Boxes] = []
        runs = [*self.waiting, *self.finished]
        for k, run in enumerate(runs, 1):
            pending.append(run)
            if k == len(runs) or sum(part.lo.size for part in pending) > 2**17:
                boxes, pending = Boxes.joined(pending), []
                lo, hi = merged(np.hstack([lo, boxes.lo]), np.hstack([hi, boxes.hi]))
        return lo, hi

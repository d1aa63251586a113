"""The search loop that the certified methods share: take boxes, divide them, prune the pieces."""

import copy
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Bounds
from kantor.runtime.objective import Objective

from .boxes import Boxes, bisect, divisible
from .budget import Budget, Stopped, metered
from .certified import Search
from .incumbent import Incumbent
from .merging import merged
from .pool import Pool
from .region import Region
from .remainder import Remainder
from .task import Task

Step: TypeAlias = Callable[[Any, Boxes], Boxes]
"""Narrows boxes, raises their bounds or drops them, in place or not. It loses no global minimiser.

It uses only the search that it is given, since each thread has a copy of its own.
"""

Recipe: TypeAlias = Callable[[Task], "BoxSearch"]
"""Makes a search like another, in any process."""

_TIDY_STEPS = 60
_STEPS_ONCE_STUCK = 30
# Shares of the memory: for the pools, for them before the search goes depth-first, and for the arrays of one step.
_POOLS, _BREADTH_FIRST, _WORKING = 0.6, 0.35, 0.2
_LEVELS_A_SIDE = 16
_SECONDS_TO_MERGE = 0.1


class BoxSearch(Search):
    """A method is its pruning steps, and how it takes and divides boxes."""

    second_order = True
    """Whether a step may hold a Hessian for each box."""

    def __init__(
        self,
        objective: Objective,
        region: Region,
        budget: Budget,
        steps: Mapping[str, Step],
        start: Boxes | None = None,
    ) -> None:
        """`start`, if given, is a part of the region that holds every minimiser."""
        self.objective, self.region, self.budget, self.steps = (metered(objective, budget), region, budget, steps)
        self.best = Incumbent(self.objective, region)
        self.discarded: Counter[str] = Counter()
        self.waiting, self.finished = Pool(), Pool()
        """Boxes to divide, and boxes that cannot be. Together they hold every global minimiser."""
        self.started = False
        self._stuck_steps = 0
        self._xtol: float | None = None
        self._tidied = False
        self._swept_at = math.inf
        with np.errstate(all="ignore"):
            self.waiting.put(Boxes.new(region.lo, region.hi) if start is None else start)

    def recipe(self) -> Recipe:
        raise NotImplementedError

    def on_cluster(self, task: Task) -> Search:
        """This search, spread over the task's cluster if it has one."""
        if task.cluster is None:
            return self
        from .coordinator import Coordinator

        return Coordinator(task, task.cluster, self)

    def batch_size(self) -> int:
        """How many boxes a step takes."""
        return max(1, min(len(self.waiting), self.budget.threads.running * min(2**16 // len(self.region), 4096)))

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
        if self.is_stuck(tolerance):
            self._stuck_steps += 1
            if self._stuck_steps > _STEPS_ONCE_STUCK:
                return False
        taken = self.take(self._affordable(), tolerance)
        if taken:
            self.refine(Boxes.joined(taken))
        return bool(taken)

    def take(self, most: int, tolerance: float) -> list[Boxes]:
        """Boxes that keep the gap open: the lowest, or while memory is short the newest."""
        return self.waiting.take(most, self._below(tolerance), newest=self._short_of_memory())

    def is_stuck(self, tolerance: float) -> bool:
        """Whether nothing can raise the lower bound, so that only a better point could close the gap."""
        return self.finished.lower < self._below(tolerance) and self.finished.lower <= self.waiting.lower

    def _below(self, tolerance: float) -> float:
        # A box within the tolerance of the best value need not be divided, but may hold a minimiser.
        return math.nextafter(self.best.value - tolerance, math.inf)

    def refine(self, boxes: Boxes) -> None:
        """Divide and prune boxes taken from the pool, or put them back if that is stopped."""
        threads = self.budget.threads
        if (count := threads.shares(len(boxes), 2 * self.objective.cost)) == 1:
            self._refine(boxes)
            return
        searches = [self, *(self._twin() for _ in range(count - 1))]
        try:
            # Neighbours in a batch cost about the same, so dealing them out in turn balances the threads.
            threads.map(lambda k: searches[k]._refine(Boxes(boxes.data[:, k::count].copy())), range(count))
        finally:
            for twin in searches[1:]:
                self.waiting.absorb(twin.waiting)
                self.finished.absorb(twin.finished)
                self.best.adopt(twin.best.value, twin.best.x)
                self.discarded.update(twin.discarded)

    def _twin(self) -> "BoxSearch":
        """For another thread: this search as it stands, with no boxes."""
        twin = copy.copy(self)
        twin.waiting, twin.finished, twin.best, twin.discarded = Pool(), Pool(), copy.copy(self.best), Counter()
        return twin

    def _refine(self, boxes: Boxes) -> None:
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
        size, memory = len(self.region), self.budget.memory
        working_bytes = 16 * (40 + 30 * size + 12 * size**2 * self.second_order)
        # Each level of a dive leaves up to a batch behind, so batches shrink as the pools fill.
        levels = _LEVELS_A_SIDE * (size if self._bytes() > _BREADTH_FIRST * memory else 1)
        room = (_POOLS * memory - self._bytes()) / (levels * Boxes.bytes_each(size))
        fitting = min(_WORKING * memory / working_bytes, room)
        return max(1, int(min(self.batch_size(), self.budget.evaluations_left / 16, fitting)))

    def _bytes(self) -> int:
        own = self.waiting.bytes + self.finished.bytes
        return own + self.budget.held_beside(self, own)

    def _short_of_memory(self) -> bool:
        """Whether to go depth-first, which needs few boxes. Raises Stopped if even that has not helped."""
        memory = self.budget.memory
        if self._bytes() > _BREADTH_FIRST * memory:
            self.sweep()
        if self._bytes() > _POOLS * memory and self.started:
            raise self.budget.out_of_memory()
        return self._bytes() > _BREADTH_FIRST * memory

    def sweep(self) -> None:
        """Apply the value test to the boxes that were filed before the best value fell."""
        if self.best.value < self._swept_at and "value" in self.steps:
            self._swept_at = self.best.value
            # No point of such a box is as low as the best point.
            self.discarded["value"] += sum(pool.drop_above(self.best.value) for pool in (self.waiting, self.finished))

    def remainder(self) -> Remainder:
        return Remainder(self.best.x, self.lower, [*self.waiting, *self.finished])

    def resume(self, remainder: Remainder) -> None:
        self.waiting = Pool()
        if [len(run) for run in remainder.runs] == [1] and remainder.runs[0].lower[0] == -math.inf:
            # This box may never have been bounded, which the first step does.
            self.waiting.put(remainder.runs.pop())
            return
        self.started = True
        while remainder.runs:
            # A box that was finished at one tolerance is rated anew, and may be divided at another.
            self.rate(boxes := remainder.runs.pop())
            self.file(boxes)

    def tidy(self, tolerance: float, xtol: float | None) -> bool:
        allowance = self.budget.tidying_allowance(self.objective.cost, xtol)
        self.sweep()
        self._xtol, self._tidied = xtol, True
        if xtol is not None:
            for boxes in self.finished.take(self.boxes) + self.waiting.take(self.boxes):
                self.file(boxes)
        steps = 0
        while (xtol is not None or steps < _TIDY_STEPS) and self.budget.evaluations < allowance:
            self._short_of_memory()
            self.budget.between_steps()
            if not (taken := self.waiting.take(self._affordable(), math.nextafter(self.best.value, math.inf))):
                return True
            boxes = Boxes.joined(taken)
            coarse = ~(boxes.upper - boxes.lower <= tolerance) | (xtol is not None)
            self.finished.put(boxes.where(~coarse))
            if coarse.any():
                steps += 1
                self.refine(boxes.where(coarse))
        return False

    def all_boxes(self) -> Boxes:
        return Boxes.joined([Boxes(np.empty((3 * len(self.region) + 2, 0))), *self.waiting, *self.finished])

    def held(self) -> Bounds:
        boxes = self.all_boxes()
        return boxes.lo, boxes.hi

    def minimizers(self) -> Bounds:
        self.sweep()
        # Runs are merged a few at a time, so that a full pool is never copied whole.
        lo, hi = np.empty((2, len(self.region), 0))
        pending: list[Boxes] = []
        runs, deadline = [*self.waiting, *self.finished], time.monotonic() + _SECONDS_TO_MERGE
        while runs:
            pending.append(runs.pop())
            if not runs or sum(part.lo.size for part in pending) > 2**16:
                boxes, pending = Boxes.joined(pending), []
                lo, hi = merged(np.hstack([lo, boxes.lo]), np.hstack([hi, boxes.hi]))
                # A search that was cut short gives one box for the rest, rather than keep its user waiting.
                if runs and time.monotonic() > deadline and (self.budget.is_over or not self._tidied):
                    runs = [Boxes.joined([run.hull() for run in runs]).hull()]
        return lo, hi

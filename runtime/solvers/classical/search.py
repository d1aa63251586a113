"""What the classical certified methods share beyond the search loop."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds, Kernel
from kantor.runtime.doubles import OVERFLOWING

from ..boxes import Boxes, divisible
from ..branch_and_bound import BoxSearch, Recipe, Step
from ..certified import certify
from ..checkpoint_file import Unusable
from ..pruning import record, value_test
from ..remainder import Remainder
from ..result import Result
from ..task import Task

Form: TypeAlias = str | Kernel | None

_STEPS_BETWEEN_BLUR_CHECKS = 16


class Classical(BoxSearch):
    """Every box is bounded, put to the value test, and then to the method's other tests."""

    def __init__(self, task: Task, form: Form, value: bool, tests: Mapping[str, Step] | None = None) -> None:
        steps: dict[str, Step] = {"domain": Classical._bounded}
        super().__init__(task.objective, task.region, task.budget, steps | ({"value": value_test} if value else {}))
        self.tests = tests or {}
        self.options: dict[str, Any] = {"form": form, "value": value} | ({"tests": tests} if tests else {})
        self.discarded.update(dict.fromkeys([*self.steps, *self.tests], 0))
        self.task, self.enclose = task, self.objective.enclosure(form)
        self.tidying = False
        self._blur, self._blur_at, self._steps_taken = 0.0, math.inf, 0
        self.taken = Boxes.joined([*self.waiting])

    def run(self) -> Result:
        return certify(self.task, self.on_cluster(self.task))

    def recipe(self) -> Recipe:
        return partial(type(self), **self.options)

    def resume(self, remainder: Remainder) -> None:
        if remainder.is_sum or remainder.only_sorted:
            raise Unusable("rests on the formula's structure, which only method 'auto' can take up")
        super().resume(remainder)

    def step(self, tolerance: float) -> bool:
        if self.best.value <= -OVERFLOWING:
            # No double is lower, so no bound can follow.
            return False
        self._steps_taken += 1
        if self.best.value < self._blur_at and not self._steps_taken % _STEPS_BETWEEN_BLUR_CHECKS:
            # No box around the best point is bounded more closely than that point itself.
            x = self.best.x[:, None]
            self._blur = self.best.value - float(self.objective.value(*self.region.witnesses(x))[0][0])
            self._blur_at = self.best.value
        blurred = self._blur_at == self.best.value and tolerance < self._blur < math.inf
        return super().step(1.5 * self._blur if blurred else tolerance)

    def leading_batch(self) -> int:
        """For a method that takes the leading box: one, and more only when many wait or the proof is done."""
        return min(BoxSearch.batch_size(self), len(self.waiting) if self.tidying else 1 + len(self.waiting) // 16)

    def bound(self, boxes: Boxes) -> None:
        """Record bounds on the boxes, and offer points of them. This one takes the form, and the midpoints."""
        record(boxes, *self.enclose(boxes.lo, boxes.hi))
        self.offer_midpoints(boxes.where(boxes.lower <= self.best.value))

    def offer_midpoints(self, boxes: Boxes) -> None:
        if len(boxes) and (missed := self.best.offer(outward.middle(boxes.lo, boxes.hi)) == np.inf).any():
            # The domain may only touch a box, as that of sqrt(x) touches [-1, 0].
            corners = np.hstack([boxes.lo[:, missed], boxes.hi[:, missed]])
            self.best.offer(np.where(np.isfinite(corners), corners, 0.0))

    def fall_back(self, boxes: Boxes, which: Array) -> None:
        """Take the form where a method's own bound says nothing: at a kink, a pole, the domain's edge or infinity."""
        if which.any():
            rest = boxes.where(which)
            Classical.bound(self, rest)
            boxes.data[:, which] = rest.data

    def _bounded(self, boxes: Boxes) -> Boxes:
        self.bound(boxes)
        # The enclosure is empty, so the function has no value there.
        return boxes.where(~np.isnan(boxes.lower))

    def pruned(self, boxes: Boxes) -> Boxes:
        boxes = super().pruned(boxes)
        for name, test in self.tests.items():
            if count := len(boxes):
                # A test may also split boxes, so each carries its number until it is rated again.
                boxes.effect[0] = np.arange(count)
                boxes = test(self, boxes)
                self.discarded[name] += count - len(np.unique(boxes.effect[0]))
        if self.tests:
            self.rate(boxes)
        # A box narrowed to a point is never taken again, so this is the last chance to bound it closely.
        self.fall_back(boxes, np.asarray(~divisible(boxes.lo, boxes.hi).any(axis=0)))
        return boxes.where(~np.isnan(boxes.lower))

    def refine(self, boxes: Boxes) -> None:
        self.taken = boxes
        super().refine(boxes)

    def tidy(self, tolerance: float, xtol: float | None) -> bool:
        self.tidying = True
        return super().tidy(tolerance, xtol)

    def minimizers(self) -> Bounds:
        if "value" not in self.steps:
            # The test is off for the search, but boxes that it would drop are still no answer.
            for pool in (self.waiting, self.finished):
                pool.drop_above(self.best.value)
        return super().minimizers()

    def trace_row(self) -> dict[str, Any]:
        x = self.best.x.tolist()
        return {"divided": len(self.taken), "x": x[0] if len(x) == 1 else tuple(x)}

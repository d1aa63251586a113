"""A box search whose boxes are divided by the workers of a cluster."""

import math
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property, partial

from kantor.runtime.batches import Array, Bounds

from . import errand
from .boxes import Boxes
from .branch_and_bound import BoxSearch, Recipe
from .budget import Stopped
from .certified import Search
from .cluster import Cluster
from .errand import Errand, Report
from .remainder import Remainder
from .task import Task

# One errand runs while the next waits, so that a worker is never idle for a round trip.
_ERRANDS_A_SLOT = 2
# An errand lasts an eighth of the time so far, within these limits in seconds.
_SHORTEST, _LONGEST = 0.05, 2.0
_FEWEST_BOXES, _FEWEST_EVALUATIONS = 8, 2000
_SECONDS_AT_HOME = 0.05
# The shares of an errand's memory that its boxes may take at first, and of the search's that all errands may.
_SENT, _LENT = 0.05, 0.3


class Coordinator(Search):
    """Lends boxes to errands, and holds on to them until the report has arrived. It searches few boxes itself."""

    def __init__(self, task: Task, cluster: Cluster, home: BoxSearch) -> None:
        self.task, self.cluster, self.home = task, cluster, home
        self.best, self.discarded = home.best, home.discarded
        self._lent: dict[Future[Report], Errand] = {}
        self._recipe: Recipe | None = None
        self._seconds_at_home = 0.0
        self._in_vain = False

    @property
    def structure(self) -> str:
        return self.home.structure

    @property
    def lower(self) -> float:
        return min([self.home.lower, *(float(boxes.lower.min()) for boxes in self._away())])

    @property
    def boxes(self) -> int:
        return self.home.boxes + sum(map(len, self._away()))

    def _away(self) -> list[Boxes]:
        return [Boxes(sent.boxes) for sent in self._lent.values()]

    def step(self, tolerance: float) -> bool:
        budget = self.task.budget
        # Only a step at home can tell that the search has come to an end with its gap open.
        if self._seconds_at_home > _SECONDS_AT_HOME and not (self._in_vain or self.home.is_stuck(tolerance)):
            self._lend(tolerance)
        if not self._lent:
            before, self._in_vain = budget.seconds, False
            progressed = self.home.step(tolerance)
            self._seconds_at_home += budget.seconds - before
            return progressed
        while not (ended := self.cluster.ended(self._lent)):
            try:
                budget.spend(0)
            except Stopped as stop:
                raise self.cluster.explained(stop) from None
            budget.between_steps()
        for future in ended:
            self._receive(self.cluster.result(future), self._lent.pop(future))
        return True

    def _lend(self, tolerance: float) -> None:
        home, budget, most = self.home, self.task.budget, _ERRANDS_A_SLOT * self.cluster.slots
        memory = int(min(errand.MEMORY, _LENT * budget.memory / most))
        # No errand gets more than its share, lest it wait in a queue with all the work.
        fitting = max(1, int(min(_SENT * memory / Boxes.bytes_each(len(home.region)), self.boxes / most)))
        while len(self._lent) < most and len(home.waiting) >= _FEWEST_BOXES:
            evaluations = budget.evaluations_left / most
            if evaluations < _FEWEST_EVALUATIONS:
                return
            # The lowest boxes hold the most work, so each errand gets a like share of them.
            count = most - len(self._lent)
            if not (taken := home.take(count * fitting, tolerance)):
                return
            boxes = Boxes.joined(taken)
            shares = [boxes.data[:, k::count].copy() for k in range(min(count, len(boxes)))]
            try:
                while shares:
                    sent = self._errand(shares[-1], tolerance, evaluations, memory)
                    self._lent[self.cluster.submit(errand.run, sent)] = sent
                    budget.reserved += sent.max_evals or 0
                    shares.pop()
            finally:
                for share in shares:
                    home.waiting.put(Boxes(share))

    def _errand(self, boxes: Array, tolerance: float, evaluations: float, memory: int) -> Errand:
        task, budget = self.task, self.task.budget
        seconds = min(max(_SHORTEST, budget.seconds / 8), _LONGEST, (budget.max_time - budget.seconds) / 3)
        return Errand(
            self._function,
            partial(Task, region=task.region, sign=task.sign, xtol=task.xtol),
            self._recipe or self.home.recipe(),
            boxes,
            (self.best.value, self.best.x),
            tolerance,
            max(_SHORTEST, seconds),
            int(evaluations) if math.isfinite(evaluations) else None,
            memory,
        )

    @cached_property
    def _function(self) -> bytes:
        return errand.packed(self.task.objective)

    def _receive(self, report: Report, sent: Errand) -> None:
        self.best.adopt(*report.best)
        self.home.file(Boxes(report.boxes))
        self.discarded.update(report.discarded)
        self.task.budget.evaluations += report.evaluations
        self.task.budget.reserved -= sent.max_evals or 0
        self._recipe = report.recipe
        self._in_vain |= not report.steps

    def _recall(self) -> None:
        """Take back the boxes as they were lent. Their errands may still run, so their evaluations stay reserved."""
        while self._lent:
            future, sent = self._lent.popitem()
            self.home.waiting.put(Boxes(sent.boxes))
            self.cluster.abandon(future)

    def tidy(self, tolerance: float, xtol: float | None) -> bool:
        self._recall()
        return self.home.tidy(tolerance, xtol)

    def minimizers(self) -> Bounds:
        self._recall()
        return self.home.minimizers()

    def held(self) -> Bounds:
        boxes = Boxes.joined([self.home.all_boxes(), *self._away()])
        return boxes.lo, boxes.hi

    def remainder(self) -> Remainder:
        left = self.home.remainder()
        return replace(left, lower=self.lower, runs=left.runs + self._away())

    def resume(self, remainder: Remainder) -> None:
        self.home.resume(remainder)

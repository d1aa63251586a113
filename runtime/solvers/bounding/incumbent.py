"""The best point so far."""

import math
from functools import cached_property
from typing import TypeAlias

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.model import Fact, Model
from kantor.runtime.model.objective import Objective
from kantor.runtime.model.region import Region
from kantor.runtime.solvers.budget import Budget, metered

_LARGE_BATCH = 64

Found: TypeAlias = tuple[float, Array, Bounds | None]
"""What `adopt` takes."""


class Incumbents:
    """For each of some independent parts, a point of the true box and a value that is proven at least the one there."""

    def __init__(self, region: Region, part_of_variable: Array, parts: int) -> None:
        self.region, self._part_of_variable = region, part_of_variable
        self.values, self.x = np.full(parts, np.inf), np.full(len(region), np.nan)

    def _keep(self, values: Array, point: Array) -> Array:
        """Take the point's coordinates in the parts where it is better, and say which those are."""
        better = values < self.values
        self.values = np.where(better, values, self.values)
        self.x = np.where(better[self._part_of_variable], point, self.x)
        return better


class Incumbent(Incumbents):
    """Of a whole model, so `value` is at least its minimum."""

    def __init__(self, model: Model, budget: Budget) -> None:
        super().__init__(model.region, np.zeros(len(model.region), dtype=np.int64), parts=1)
        self.model, self.budget, self.value = model, budget, math.inf
        self._witness: Bounds | None = None
        self.typical = math.nan
        """The median of the first large batch of values."""

    @cached_property
    def objective(self) -> Objective:
        self.model.require("a best point", Fact.PLAIN_BOX)
        return metered(self.model.objective, self.budget)

    @property
    def is_exact(self) -> bool:
        """Whether `x` itself is known to be in the true box and the domain."""
        return self.value < math.inf and self.region.has_inner_points

    def offer(self, points: Array) -> Array:
        """Evaluate the columns of `points`, moved into the region, and keep the best. Returns their upper bounds."""
        lo, hi = self.region.witnesses(points)
        # The upper end is finite only where the function is proven defined.
        values = np.fmin(self.objective.value(lo, hi)[1], np.inf)
        if len(values) >= _LARGE_BATCH and math.isnan(self.typical):
            self.typical = float(np.partition(values, middle := len(values) // 2)[middle])
        if len(values) and values[k := values.argmin()] < self.value:
            self.adopt(values[k], outward.middle(lo[:, k], hi[:, k]))
        return np.asarray(values)

    def adopt(self, value: float, x: Array, witness: Bounds | None = None) -> None:
        """Take what is proven of this model, as by another incumbent, if it is better."""
        if self._keep(np.array([value]), x)[0]:
            self.value, self._witness = float(value), witness

    @property
    def witness(self) -> Bounds | None:
        """A box that holds a feasible point whose value is at most `value`."""
        return self._witness or (self.region.witnesses(self.x[:, None]) if self.value < math.inf else None)

    @property
    def found(self) -> Found:
        return self.value, self.x, self._witness

    def offer_best(self, points: Array, estimates: Array) -> None:
        """Offer the point of lowest estimate, if that promises an improvement."""
        estimates = np.fmin(estimates, np.inf)
        if len(estimates) and estimates[k := estimates.argmin()] < self.value:
            self.offer(points[:, k : k + 1])

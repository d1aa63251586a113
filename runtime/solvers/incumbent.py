"""The best point so far."""

import math

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.objective import Objective

from .region import Region


class Incumbent:
    """`value` is proven to be at least the function's value at a point of the true box, so at least its minimum."""

    def __init__(self, objective: Objective, region: Region) -> None:
        self.objective, self.region = objective, region
        self.value = math.inf
        self.x: Array = np.full(len(region), np.nan)

    @property
    def is_exact(self) -> bool:
        """Whether `x` itself is known to be in the true box and the domain."""
        return self.value < math.inf and self.region.has_inner_points

    def offer(self, points: Array) -> Array:
        """Evaluate the columns of `points`, moved into the region, and keep the best. Returns their upper bounds."""
        lo, hi = self.region.witnesses(points)
        # The upper end is finite only where the function is proven defined.
        values = np.fmin(self.objective.value(lo, hi)[1], np.inf)
        if len(values) and values[k := values.argmin()] < self.value:
            self.value, self.x = float(values[k]), outward.middle(lo[:, k], hi[:, k])
        return np.asarray(values)

    def adopt(self, value: float, x: Array) -> None:
        """Take what another incumbent of this function and region has proven, if it is better."""
        if value < self.value:
            self.value, self.x = value, x

    def offer_best(self, points: Array, estimates: Array) -> None:
        """Offer the point of lowest estimate, if that promises an improvement."""
        estimates = np.fmin(estimates, np.inf)
        if len(estimates) and estimates[k := estimates.argmin()] < self.value:
            self.offer(points[:, k : k + 1])

"""The monotonicity test."""

import numpy as np

from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.contractor import Contractor, Keeps


class Monotonicity(Contractor):
    name, keeps = "monotonicity", Keeps.MINIMIZERS

    def __call__(self, boxes: Boxes, context: Context) -> Boxes:
        region, (lower, upper) = context.region, boxes.gradient or context.objective.gradient(boxes.lo, boxes.hi)
        rising, falling = lower > 0, upper < 0
        at_lower, at_upper = region.touched_by(boxes.lo, boxes.hi)
        # A step downhill lowers the value, so a minimiser must lie on the face of the region that blocks it.
        np.minimum(boxes.hi, region.inner_lo, out=boxes.hi, where=rising & at_lower & np.isfinite(region.lo))
        np.maximum(boxes.lo, region.inner_hi, out=boxes.lo, where=falling & at_upper & np.isfinite(region.hi))
        return self.kept(Boxes(boxes.data), ~((rising & ~at_lower) | (falling & ~at_upper)).any(axis=0), context)

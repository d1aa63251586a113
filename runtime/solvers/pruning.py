"""The first-order pruning steps. Each keeps every global minimiser."""

import numpy as np

from kantor.runtime.batches import Array, Bounds

from .boxes import Boxes
from .branch_and_bound import BoxSearch
from .region import Region


def record(boxes: Boxes, lower: Array, upper: Array) -> None:
    """Combine new bounds with the inherited ones. An empty enclosure leaves NaN, which `value_test` drops."""
    np.maximum(boxes.lower, lower, out=boxes.lower)
    np.minimum(boxes.upper, upper, out=boxes.upper)


def value_test(search: BoxSearch, boxes: Boxes) -> Boxes:
    # No point of a dropped box is as low as the best point, or (NaN) the function is defined at none.
    return boxes.where(boxes.lower <= search.best.value)


def monotonicity_test(search: BoxSearch, boxes: Boxes) -> Boxes:
    return downhill(search.region, boxes, search.objective.gradient(boxes.lo, boxes.hi))


def downhill(region: Region, boxes: Boxes, gradient: Bounds) -> Boxes:
    """Keep what may hold a minimiser, given that the function is strictly monotone in some variables."""
    rising, falling = gradient[0] > 0, gradient[1] < 0
    at_lower, at_upper = region.touched_by(boxes.lo, boxes.hi)
    # A step downhill lowers the value, so a minimiser must lie on the face of the region that blocks it.
    np.minimum(boxes.hi, region.inner_lo, out=boxes.hi, where=rising & at_lower & np.isfinite(region.lo))
    np.maximum(boxes.lo, region.inner_hi, out=boxes.lo, where=falling & at_upper & np.isfinite(region.hi))
    return boxes.where(~((rising & ~at_lower) | (falling & ~at_upper)).any(axis=0))

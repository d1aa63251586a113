"""The monotonicity test, on a derivative that is spread over several bags."""

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.doubles import EPSILON
from kantor.runtime.model.region import Region

from .holdings import Holdings
from .rows import Tables, least


def monotonicity_test(tables: Tables, holdings: Holdings, alive: Array, region: Region) -> tuple[Array, Array]:
    """Which of these rows stay, and the ends that each cell may shrink to."""
    sides = (region.lo, region.inner_lo, region.inner_hi, region.hi)
    outer_lo, inner_lo, inner_hi, outer_hi = (np.append(ends, 0.0)[tables.owner] for ends in sides)
    at_lower, at_upper = tables.lo <= inner_lo, tables.hi >= inner_hi
    rows = np.flatnonzero(alive)
    held = holdings.of_row.take(rows, axis=1)
    rows_rise, cells_rise = _positive(holdings, held, tables.gradient[0].take(rows, axis=1), at_lower)
    rows_fall, cells_fall = _positive(holdings, held, -tables.gradient[1].take(rows, axis=1), at_upper)
    # A step downhill lowers the value, so a minimiser must lie on the face of the region that blocks it.
    alive, ends = alive.copy(), tables.ends.copy()
    alive[rows] = ~(rows_rise | rows_fall)
    np.minimum(ends[1], inner_lo, out=ends[1], where=cells_rise & at_lower & np.isfinite(outer_lo))
    np.maximum(ends[0], inner_hi, out=ends[0], where=cells_fall & ~cells_rise & at_upper & np.isfinite(outer_hi))
    return alive, ends


def _positive(holdings: Holdings, held: Array, own: Array, blocked: Array) -> tuple[Array, Array]:
    """Given lower bounds on rows' own derivatives: the rows where the sum's is positive along a cell that is not
    `blocked`, whichever rows of the other bags go with them; and the cells where it is in all rows."""
    own = np.fmax(own, -np.inf)
    # A holding with no row left rules its cell out, which a large slope expresses well enough.
    lowest = least(held.ravel(), own.ravel(), len(holdings.cell), 1e300)
    # Adding k numbers errs by at most k u times the sum of their sizes.
    total = holdings.per_cell(lowest) - holdings.per_cell(np.abs(lowest)) * (holdings.holders + 4) * EPSILON
    needed = np.where(blocked[holdings.cell], np.inf, lowest - total[holdings.cell])
    return np.asarray((own > needed[held]).any(axis=0)), total > 0

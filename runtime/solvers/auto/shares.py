"""What the gradients in the tables prove: second-order costs, and monotonicity."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import EPSILON
from kantor.runtime.solvers.region import Region

from .tables import Tables, least


class Shares:
    """A share is one cell in one bag. The function's derivative on a cell is the sum over its shares."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        starts, slots = tables.cell_starts(), tables.layout.slots
        sizes = np.diff(starts)[slots].ravel()
        shifts = np.cumsum(sizes) - sizes - starts[slots].ravel()
        self.of_row = tables.cells + shifts.reshape(slots.shape).take(tables.bag, axis=1)
        self.cell = np.arange(sizes.sum()) - shifts.repeat(sizes)
        self.holders = np.bincount(self.cell, minlength=len(tables.owner))

    def _per_cell(self, values: Array) -> Array:
        return np.bincount(self.cell, values, len(self.holders))

    def costs(self, promise: Array) -> tuple[Array, Array]:
        """For each row, at most its bag's terms plus m . (x - center) over its cells; and the size of each such term.

        The multipliers m of a cell's shares add up to exactly 0, so these linear terms cancel in the sum over
        all bags. Chosen well, they cancel each bag's gradient too, and the mean value form becomes second order.
        """
        tables = self.tables
        radius = outward.reach(tables.lo, tables.hi, tables.center)[tables.cells]
        lower, upper = tables.gradient
        moved = self._multipliers(radius, promise)[self.of_row]
        roundings = 2 * len(radius) + 1
        steepest = np.maximum(-(lower + moved), upper + moved)
        # A side of no width, or a slope of 0, changes nothing even against an infinite factor.
        change = outward.enlarged(
            np.fmax(steepest * radius, np.where(np.isnan(steepest), np.inf, 0.0)).sum(axis=0), roundings
        )
        shifts = outward.enlarged(np.fmax(np.abs(moved) * radius, 0.0), roundings)
        return outward.down(np.fmax(tables.lower - shifts.sum(axis=0), tables.center_lo - change)), shifts

    def _multipliers(self, radius: Array, promise: Array) -> Array:
        tables, count = self.tables, len(self.cell)
        lower, upper = tables.gradient
        # Each share takes the gradient of its most promising row.
        shares, bounds = self.of_row.ravel(), np.tile(promise, len(radius))
        leading = np.flatnonzero(bounds <= least(shares, bounds, count)[shares])
        rows, slope, gain = leading % len(tables), np.zeros(count), np.zeros(count)
        slope[shares[leading]] = 0.5 * (lower.ravel()[leading] + upper.ravel()[leading])
        spread = 0.5 * ((upper[:, rows] - lower[:, rows]) * radius[:, rows]).sum(axis=0)
        gain[shares[leading]] = tables.center_lo[rows] - spread - tables.lower[rows]
        wanted = (self._per_cell(slope) / self.holders)[self.cell] - slope
        total = self._per_cell(np.abs(wanted))
        useful = ((self._per_cell(gain) > 0) & (total > 1e-250) & (total < 1e250))[self.cell]
        # On a common grid of 40 bits their sum is exact, and one share takes it back.
        grid = np.ldexp(1.0, np.frexp(total)[1] - 40)[self.cell]
        multipliers = np.where(useful, np.rint(wanted / grid) * grid, 0.0)
        one_share = np.empty(len(self.holders), dtype=np.int64)
        one_share[self.cell] = np.arange(count)
        held = self.holders > 0
        multipliers[one_share[held]] -= self._per_cell(multipliers)[held]
        return multipliers

    def downhill(self, alive: Array, region: Region) -> tuple[Array, Array]:
        """The monotonicity test: which of these rows stay, and the ends that each cell may shrink to."""
        tables = self.tables
        sides = (region.lo, region.inner_lo, region.inner_hi, region.hi)
        outer_lo, inner_lo, inner_hi, outer_hi = (np.append(ends, 0.0)[tables.owner] for ends in sides)
        at_lower, at_upper = tables.lo <= inner_lo, tables.hi >= inner_hi
        rows = np.flatnonzero(alive)
        shares = self.of_row.take(rows, axis=1)
        rows_rise, cells_rise = self._positive(shares, tables.gradient[0].take(rows, axis=1), at_lower)
        rows_fall, cells_fall = self._positive(shares, -tables.gradient[1].take(rows, axis=1), at_upper)
        # A step downhill lowers the value, so a minimiser must lie on the face of the region that blocks it.
        alive, ends = alive.copy(), tables.ends.copy()
        alive[rows] = ~(rows_rise | rows_fall)
        np.minimum(ends[1], inner_lo, out=ends[1], where=cells_rise & at_lower & np.isfinite(outer_lo))
        np.maximum(ends[0], inner_hi, out=ends[0], where=cells_fall & ~cells_rise & at_upper & np.isfinite(outer_hi))
        return alive, ends

    def _positive(self, shares: Array, own: Array, blocked: Array) -> tuple[Array, Array]:
        """Given lower bounds on rows' own derivatives: the rows where the sum's is positive along a cell that is not
        `blocked`, whichever rows of the other bags go with them; and the cells where it is in all rows."""
        own = np.fmax(own, -np.inf)
        # A share with no row left rules its cell out, which a large slope expresses well enough.
        lowest = least(shares.ravel(), own.ravel(), len(self.cell), 1e300)
        # Adding k numbers errs by at most k u times the sum of their sizes.
        error = self._per_cell(np.abs(lowest)) * (self.holders + 4) * EPSILON
        total = self._per_cell(lowest) - error
        needed = np.where(blocked[self.cell], np.inf, lowest - total[self.cell])
        return np.asarray((own > needed[shares]).any(axis=0)), total > 0

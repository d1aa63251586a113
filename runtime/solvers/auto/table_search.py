"""Minimising sums whose terms form trees of small bags, all parts in one batch."""

import math, os
from collections import Counter

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.interval import LARGEST
from kantor.runtime.objective import Survey
from kantor.runtime.solvers.boxes import divisible
from kantor.runtime.solvers.budget import Budget, Stopped
from kantor.runtime.solvers.region import Region
from kantor.runtime.structure import Structure

from .decomposition import Decomposition
from .dominance import dominated
from .messages import Messages
from .table_bounds import Shares
from .tables import Layout, Tables, least

_FEWEST_ROWS = int(os.environ.get("FR",1500))
_WORKING_COPIES = 6
_STEPS_ONCE_STUCK = 6
_ROW_COST = 200
_UNBOUNDED_ROWS = 64
KAPPA=float(os.environ.get("K",4));ETA=float(os.environ.get("ETA",0.5));BL=float(os.environ.get("BL",0.5))

class TableSearch:
    """`lower` and `upper` bound each part's minimum, and `x` attains `upper`."""

    def __init__(self, structure: Structure, found: Decomposition, region: Region, box: Bounds, budget: Budget) -> None:
        self.layout = layout = Layout(found.bags, found.parents)
        self.budget, self.region = budget, region[layout.variables]
        self.families = structure.families(found.bags)
        self.family, self.member = np.empty((2, len(found.bags)), dtype=np.int64)
        for k, family in enumerate(self.families):
            self.family[family.members], self.member[family.members] = k, np.arange(len(family.members))
        self.arity = [len(found.bags[family.members[0]].variables) for family in self.families]
        self.tables = Tables.whole(layout, *(ends[layout.variables, 0] for ends in box))
        self.lower, self.upper = np.full(layout.parts, -np.inf), np.full(layout.parts, np.inf)
        self.x = np.full(len(layout.variables), np.nan)
        self.discarded: Counter[str] = Counter()
        self._noise = np.zeros(layout.parts)
        """The gap that rounding alone leaves in each part."""
        self._at_x = np.full(len(found.bags), np.inf)
        self._stuck_steps = 0
        self._in_use = np.isin(np.append(layout.variables, -1), [x for scope in structure.terms for x in scope])
        self._faces, self._urgent = self.tables.ends, np.ones(len(self.tables.owner), dtype=bool)
        self._edges = np.hstack([np.array([self.region.lo, self.region.inner_lo, self.region.inner_hi, self.region.hi])[:, :, 0], np.zeros((4, 1))])

    def step(self, tolerance: float) -> bool:
        """Divide cells of each part whose gap exceeds `tolerance`. False if that cannot narrow it any more."""
        tables = self.tables
        bound = least(tables.cells.ravel(), np.tile(tables.bound, self.layout.width), len(tables.owner))
        # A cell within the tolerance of its part's best value need not be divided, but may hold a minimiser.
        below = np.nextafter(self.upper - np.maximum(tolerance, self._noise), np.inf)
        wanted = (bound < below[self.layout.part_of_variable[tables.owner]]) & self._can_change()
        if (urgent := wanted & self._urgent).any():
            return self.refine(urgent)
        # The cells to blame cannot be divided, so only a better point could close the gap.
        self._stuck_steps += 1
        return self._stuck_steps <= _STEPS_ONCE_STUCK and self.refine(wanted)

    def tidy(self, xtol: float | None) -> bool:
        """Narrow the cells that are left, and say whether that was finished within its allowance."""
        allowance = self.budget.tidying_allowance(_ROW_COST, xtol)
        while True:
            lo, hi = self.tables.ends
            small = 1e-6 * np.fmin(np.maximum(1.0, -lo), np.maximum(1.0, hi)) if xtol is None else 0.5 * xtol
            wanted = (hi - lo > small) & self._can_change() & self._in_use[self.tables.owner]
            if not wanted.any() or self.budget.evaluations + self.tables.rows_after(1 + wanted) > allowance:
                return not wanted.any()
            self.refine(wanted)

    def _can_change(self) -> Array:
        return np.asarray(divisible(*self._faces) | (self._faces != self.tables.ends).any(axis=0))

    def refine(self, wanted: Array) -> bool:
        if not wanted.any():
            return False
        tables, cut = self.tables, wanted & divisible(*self._faces)
        touched = int(cut[tables.cells].any(axis=0).sum())
        target = min(max(_FEWEST_ROWS, 30 * len(self.layout.links)), self.budget.evaluations_left / 4)
        count = int(max(2, min(64, (target / max(1, touched)) ** (1 / self.layout.width))))
        pieces = np.where(cut, count, 1)
        if tables.rows_after(pieces) * tables.row_bytes * _WORKING_COPIES > self.budget.max_memory:
            raise Stopped("limit", f"reached the memory limit of {self.budget.max_memory:,} bytes")
        self._prune(self._evaluated(tables.divided(pieces, self._faces)))
        return True

    def _surveys(self, bags: Array, lo: Array, hi: Array) -> list[tuple[Array | slice, Survey]]:
        """Each box under its bag's terms, with the columns that each family took."""
        self.budget.spend(len(bags))
        found: list[tuple[Array | slice, Survey]] = []
        family_of = self.family[bags]
        for k, (family, arity) in enumerate(zip(self.families, self.arity, strict=True)):
            columns = np.flatnonzero(family_of == k) if len(self.families) > 1 else slice(None)
            if len(members := self.member[bags[columns]]):
                found.append((columns, family.survey(members, lo[:arity, columns], hi[:arity, columns])))
        return found

    def _evaluated(self, tables: Tables) -> Tables:
        """With the facts of the new rows filled in, and those dropped on which the terms are defined nowhere."""
        fresh = np.flatnonzero(np.isnan(tables.lower))
        for start in range(0, len(fresh), 2**16):
            batch = fresh[start : start + 2**16]
            cells = tables.cells[:, batch]
            for columns, survey in self._surveys(tables.bag[batch], tables.lo[cells], tables.hi[cells]):
                rows, arity = batch[columns], len(survey.center)
                regular = np.isfinite(survey.gradient[1] - survey.gradient[0]).all(axis=0) & (survey.at_center[1] < np.inf)
                tables.facts[1:5, rows] = survey.lower, np.where(regular, survey.upper, np.inf), *survey.at_center
                tables.gradient[0][:arity, rows], tables.gradient[1][:arity, rows] = survey.gradient
        defined = ~np.isnan(tables.lower)
        return tables if defined.all() else tables.keeping(defined)

    def _prune(self, tables: Tables) -> None:
        layout = self.layout
        if not np.diff(tables.row_starts()).all():
            # Some bag's terms are defined nowhere, so neither is the sum.
            self.tables, self.lower[:] = tables.keeping(np.zeros(len(tables), dtype=bool)), np.inf
            self._faces = self.tables.ends
            return
        messages, shares = Messages(tables), Shares(tables)
        promise = messages.completions(tables.center_hi)
        self._improve(tables, messages.cheapest_rows(promise))
        costs, shifts = shares.costs(promise) if layout.links else (tables.lower, tables.lower)
        completions = messages.completions(costs)
        np.maximum(tables.bound, completions, out=tables.bound)
        # Every point with this row's cells is higher than the part's best point.
        part = layout.part_of_bag[tables.bag]
        alive = tables.bound <= self.upper[part]
        self.discarded["value"] += len(tables) - (survivors := int(alive.sum()))
        if layout.edges and "D" not in os.environ.get("X","") and np.isfinite(self.upper).all() and self.region.has_inner_points:
            alive &= ~dominated(tables, np.where(alive, costs, LARGEST), shifts, np.append(self.x, 0.0), self._at_x)
            self.discarded["dominance"] += survivors - (survivors := int(alive.sum()))

        # A step downhill lowers the value, so a minimiser must lie on the face of the region that blocks it.
        outer_lo, inner_lo, inner_hi, outer_hi = self._edges[:, tables.owner]
        at_lower, at_upper = tables.lo <= inner_lo, tables.hi >= inner_hi
        (rows_rise, cells_rise), (rows_fall, cells_fall) = shares.rising(1, alive), shares.rising(-1, alive)
        alive &= ~((rows_rise & ~at_lower[tables.cells]) | (rows_fall & ~at_upper[tables.cells])).any(axis=0)
        self.discarded["monotonicity"] += survivors - int(alive.sum())
        faces = tables.ends.copy()
        np.minimum(faces[1], inner_lo, out=faces[1], where=cells_rise & at_lower & np.isfinite(outer_lo))
        np.maximum(faces[0], inner_hi, out=faces[0], where=cells_fall & ~cells_rise & at_upper & np.isfinite(outer_hi))

        used = np.zeros(len(tables.owner), dtype=bool)
        used[tables.cells[:, alive]] = used[-1] = True
        urgent = self._urgent_cells(tables, alive, costs, completions) | (faces != tables.ends).any(axis=0)
        self.tables, self._faces, self._urgent = tables.keeping(alive), faces[:, used], urgent[used]
        # Each bag's rows cover the part's minimisers, so each bag's least bound holds for the part.
        of_bag = least(self.tables.bag, self.tables.bound, len(layout.part_of_bag))
        self.lower = np.maximum(self.lower, np.maximum.reduceat(of_bag, layout.roots))

    def _urgent_cells(self, tables: Tables, alive: Array, costs: Array, completions: Array) -> Array:
        """The cells to blame for the error of rows on the lowest paths. Raising those raises every other path too."""
        layout = self.layout
        starts = tables.row_starts()
        lowest = np.minimum.reduceat(np.where(alive, completions, np.inf), starts[:-1])
        share = (self.upper[layout.part_of_bag] - lowest) / np.bincount(layout.part_of_bag)[layout.part_of_bag]
        rows = np.flatnonzero(alive & ~(completions > (lowest + KAPPA * share)[tables.bag]))
        rows = rows[~(tables.center_lo[rows] - costs[rows] < ETA * share[tables.bag[rows]])]
        if (unbounded := costs[rows] == -np.inf).sum() > _UNBOUNDED_ROWS * len(lowest):
            rows = rows[~unbounded | (np.cumsum(unbounded) <= _UNBOUNDED_ROWS)]
        cells = tables.cells[:, rows]
        width = (tables.hi - tables.lo)[cells]
        blame = (tables.gradient[1][:, rows] - tables.gradient[0][:, rows]) * width
        blame = np.where(np.isfinite(blame).all(axis=0), blame, width)
        urgent = np.zeros(len(tables.owner), dtype=bool)
        urgent[cells[blame >= BL * blame.max(axis=0, initial=0.0)]] = True
        return urgent

    def _improve(self, tables: Tables, rows: Array) -> None:
        """Try the middle of these rows' cells, in each part on its own."""
        layout = self.layout
        if not (np.add.reduceat(tables.center_hi[rows], layout.roots) < self.upper).any():
            return
        point = np.zeros(len(layout.variables) + 1)
        point[layout.slots] = outward.middle(tables.lo, tables.hi)[tables.cells[:, rows]]
        self.offer(point[:-1])

    def offer(self, point: Array) -> None:
        layout = self.layout
        lo, hi = (np.append(ends, 0.0) for ends in self.region.witnesses(point[:, None]))
        values, widths = np.empty((2, len(layout.part_of_bag)))
        for columns, survey in self._surveys(np.arange(len(values)), lo[layout.slots], hi[layout.slots]):
            values[columns] = np.where(survey.at_center[1] < np.inf, survey.upper, np.inf)
            widths[columns] = survey.at_center[1] - survey.at_center[0]
        count = np.bincount(layout.part_of_bag)
        error = np.add.reduceat(np.abs(values), layout.roots) * (count - 1) * 2.0**-51
        totals = np.add.reduceat(values, layout.roots)
        totals = np.where(count > 1, outward.up(totals + error), totals)
        better = totals < self.upper
        self._noise = np.where(better, 2.0 * (np.add.reduceat(widths, layout.roots) + error), self._noise)
        self._at_x = np.where(better[layout.part_of_bag], values, self._at_x)
        self.upper = np.where(better, totals, self.upper)
        self.x = np.where(better[layout.part_of_variable[:-1]], outward.middle(lo, hi)[:-1], self.x)

"""Minimising sums whose terms form trees of small bags, all parts in one batch."""

import math
from collections import Counter

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.objective import Structure
from kantor.runtime.model.region import Region
from kantor.runtime.solvers.bounding.points import faces
from kantor.runtime.solvers.budget import Budget
from kantor.runtime.solvers.search.cuts import cuts, divisible
from kantor.runtime.solvers.search.goal import Patience, open_below
from kantor.runtime.solvers.search.state import Forest

from .branching import cells_to_divide
from .decomposition import Decomposition
from .division import divided, rows_after
from .dominance import strike_dominated
from .holdings import Holdings
from .layout import Layout
from .messages import Messages
from .monotonicity import monotonicity_test
from .multipliers import Costs, Promise, chosen_multipliers, costs_with, rows_to_sharpen
from .rows import Tables
from .terms import BestPoints, Terms

# A step costs about as much as this many rows, and as much again for every 50 links, so it makes no fewer.
_FEWEST_ROWS = 1500
_MOST_PIECES = 64
# A step holds up to this many arrays of the size of its tables.
_WORKING_COPIES = 2.7
_STEPS_ONCE_STUCK = 6
_ROW_COST = 200
# Compiling a family's curvature takes about as long as this many rows.
_CASES_FOR_A_GUESS = 16
_SHARPENED_FROM = 30_000


class TableSearch:
    """Divide cells, bound the new rows, and drop what the messages rule out.

    A step changes the search's tables only at its end, so it may stop anywhere.
    """

    def __init__(self, structure: Structure, found: Decomposition, region: Region, box: Bounds, budget: Budget) -> None:
        self.layout = layout = Layout(found.bags, found.parents)
        self.budget, self.region, self.terms = budget, region[layout.variables], Terms(structure, found.bags, budget)
        self._take(Tables.whole(layout, box[0][layout.variables, 0], box[1][layout.variables, 0]))
        self.best = BestPoints(layout, self.region, self.terms)
        self.lower = np.full(layout.parts, -np.inf)
        """At most each part's minimum."""
        self.discarded: Counter[str] = Counter()
        self._patience = Patience(_STEPS_ONCE_STUCK)
        self._in_use = np.isin(np.append(layout.variables, -1), [x for scope in structure.terms for x in scope])

    def _take(self, tables: Tables) -> None:
        """Tables that are yet to be pruned."""
        self.tables, self._is_pruned = tables, False
        # For each cell: the ends that it gets when it is next divided, whether the branching rule picks it, its bound.
        self._faces, self._blamed = tables.ends, np.ones(len(tables.owner), dtype=bool)
        self._cell_bounds = np.full(len(tables.owner), -np.inf)

    def forest(self) -> Forest:
        return self.tables.forest(self.best.x)

    def resume(self, forest: Forest) -> None:
        middle = outward.middle(self.region.lo, self.region.hi)[:, 0]
        self.best.offer(np.where(np.isnan(forest.best), middle, forest.best))
        self._take(Tables.of(forest, self.layout))
        self._prune()

    def step(self, tolerance: float) -> bool:
        """Divide cells of each part whose gap exceeds `tolerance`. False if that cannot narrow it any more."""
        if not self._is_pruned:
            return self._refine(self._blamed)
        below = open_below(self.best.values, np.maximum(tolerance, self.best.noise))
        changing = self._can_change()
        part = self.layout.part_of_variable[self.tables.owner]
        wanted = (self._cell_bounds < below[part]) & changing
        blamed, unbounded = wanted & self._blamed, self.tables.cells[:, self.tables.lower == -np.inf]
        # The search is stuck once the cells to blame cannot be divided.
        stuck = not (blamed.any() and changing[unbounded].any(axis=0).all())
        # A cell whose gap an earlier step closed may still hold down the paths of its neighbours.
        closed = self._blamed & changing & (np.bincount(part, wanted) > 0)[part]
        return not self._patience.is_spent(bool(stuck and wanted.any())) and self._refine(
            closed | (blamed if blamed.any() else wanted)
        )

    def tidy(self, xtol: float | None) -> bool:
        """Narrow the cells that are left, and say whether that was finished within its allowance."""
        allowance = self.budget.tidying_allowance(_ROW_COST, xtol)
        while True:
            lo, hi = self.tables.ends
            small = 1e-6 * np.fmin(np.maximum(1.0, -lo), np.maximum(1.0, hi)) if xtol is None else 0.5 * xtol
            wanted = (hi - lo > small) & self._can_change() & self._in_use[self.tables.owner]
            if not wanted.any() or self.budget.evaluations + rows_after(self.tables, 1 + wanted, 1) > allowance:
                return not wanted.any()
            self._refine(wanted)
            self.budget.between_steps()

    def _can_change(self) -> Array:
        return np.asarray(divisible(*self._faces) | (self._faces != self.tables.ends).any(axis=0))

    def _refine(self, wanted: Array) -> bool:
        if not wanted.any():
            return False
        self._take(divided(self.tables, self._pieces(wanted), self._faces))
        self._prune()
        return True

    def _pieces(self, wanted: Array) -> Array:
        """How many pieces each cell is cut into: several while the tables are small, and as memory allows."""
        tables, cut = self.tables, wanted & divisible(*self._faces)
        left = self.budget.evaluations_left
        target = min(_FEWEST_ROWS * max(1.0, (len(self.layout.bags) - self.layout.parts) / 50), left / 4)
        growth = target / max(1, int(cut[tables.cells].any(axis=0).sum()))
        pieces = np.where(cut, int(max(2, min(_MOST_PIECES, growth ** (1 / self.layout.width)))), 1)
        # A cell too vast or too tiny for even cuts gets one.
        lo, hi = self._faces
        np.minimum(pieces, 2, out=pieces, where=cuts(lo, hi, 0.5) <= cuts(lo, hi, 0.5 - 1 / _MOST_PIECES))
        others = self.budget.held_beside(self, len(tables) * tables.row_bytes)
        room = (self.budget.memory - others) / (tables.row_bytes * _WORKING_COPIES)
        while rows_after(tables, pieces, 1) > room:
            if len(tables) > 0.9 * room or (pieces > 1).sum() <= 1:
                raise self.budget.out_of_memory()
            self.budget.check()
            self._halve(pieces)
        # A smaller step still gets a search forward that is resumed with few evaluations each time.
        while left < math.inf and rows_after(tables, pieces, 2) > left and (pieces > 1).sum() > 1:
            self._halve(pieces)
        return pieces

    def _halve(self, pieces: Array) -> None:
        """Leave whole the higher half of the cells that were to be cut."""
        cells = np.flatnonzero(pieces > 1)
        pieces[cells[np.argsort(self._cell_bounds[cells])[len(cells) // 2 :]]] = 1

    def _prune(self) -> None:
        """Evaluate the new rows, and drop those that hold no minimiser."""
        self.tables = tables = self.terms.evaluated(self.tables)
        # If some bag's terms are defined nowhere, neither is the sum, and no row is left.
        alive, blamed, ends = np.zeros(len(tables), dtype=bool), np.ones(len(tables.owner), dtype=bool), tables.ends
        if not tables.has_empty_bag:
            holdings = Holdings(tables)
            costs, completions, promise = self._bounded(tables, holdings)
            alive, ends = self._tested(tables, holdings, costs, promise)
            blamed = cells_to_divide(tables, alive, costs.of_row, completions, self.best.values)
            blamed |= (ends != tables.ends).any(axis=0)
            del costs, completions

        self.tables, used = tables.keeping(alive)
        self._faces, self._blamed = ends.compress(used, axis=1), blamed[used]
        self._cell_bounds, self._is_pruned = self.tables.least_of_cells(self.tables.bound), True
        of_bag = np.inf if self.tables.has_empty_bag else self.tables.bound[self.tables.lowest_rows(self.tables.bound)]
        # Each bag's rows cover the part's minimisers, so each bag's least bound holds for the part.
        self.lower = np.maximum(
            self.lower, np.maximum.reduceat(np.broadcast_to(of_bag, len(self.layout.bags)), self.layout.roots)
        )

    def _bounded(self, tables: Tables, holdings: Holdings) -> tuple[Costs, Array, Array]:
        """Try the most promising points, and raise the rows' bounds. Returns their costs and completions."""
        messages = Messages(tables, self.budget.check)
        at_centers = messages.completions(tables.center_hi, _CASES_FOR_A_GUESS)
        self._try_rows(tables, messages.cheapest_rows(tables.center_hi, at_centers))
        costs = self._costs(tables, holdings, Promise(at_centers, promise := tables.least_of_cells(at_centers)))
        del at_centers
        completions = messages.completions(costs.of_row)
        np.maximum(tables.bound, completions, out=tables.bound)
        # Beside a jump, the centres may all be far higher than a face of the lowest rows.
        if _rough(tables, tables.lowest_rows(completions)).any():
            self._try_faces(tables, messages.cheapest_rows(costs.of_row, completions))
        return costs, completions, promise

    def _costs(self, tables: Tables, holdings: Holdings, promise: Promise) -> Costs:
        if self.layout.most_bags == 1:
            return Costs(tables.lower, np.zeros(len(holdings.cell)))
        multipliers = chosen_multipliers(tables, holdings, promise.of_row)
        self.budget.check()
        costs = costs_with(tables, holdings, multipliers)
        if self.budget.evaluations > _SHARPENED_FROM * len(self.terms.families):
            if len(rows := rows_to_sharpen(tables, holdings, costs, promise)) < self.budget.evaluations_left / 2:
                self.terms.sharpen(tables, holdings, costs, rows)
        return costs

    def _tested(self, tables: Tables, holdings: Holdings, costs: Costs, promise: Array) -> tuple[Array, Array]:
        """Which rows may hold a minimiser, and the ends that each cell may shrink to."""
        layout, best, budget = self.layout, self.best, self.budget
        # Every point with the cells of a dropped row is higher than its part's best point.
        alive = tables.bound <= best.values[layout.part_of_bag].repeat(tables.starts[1:] - tables.starts[:-1])
        counts = {"value": np.count_nonzero(alive)}
        if layout.is_of_pairs:
            strike_dominated(tables, holdings, costs, alive, promise, self.region)
            counts["dominance"] = np.count_nonzero(alive)
        budget.check()
        ends = monotonicity_test(tables, holdings, alive, self.region)
        budget.check()
        counts["monotonicity"], before = np.count_nonzero(alive), len(tables)
        for test, after in counts.items():
            self.discarded[test], before = self.discarded[test] + before - int(after), int(after)
        return alive, ends

    def _try_rows(self, tables: Tables, rows: Array) -> None:
        """Offer the centres of these rows' cells, if that promises an improvement, and their faces."""
        if (np.add.reduceat(tables.center_hi[rows], self.layout.roots) < self.best.values).any():
            self.best.offer(tables.center[tables.path(rows)])
        self._try_faces(tables, rows)

    def _try_faces(self, tables: Tables, rows: Array) -> None:
        """Offer the faces of these rows' cells along the variables in which a term is rough."""
        rough = np.zeros(len(self.layout.variables) + 1, dtype=bool)
        rough[self.layout.slots[_rough(tables, rows)]] = True
        if rough.any():
            lo, hi = tables.ends[:, tables.path(rows)]
            for point in faces(lo, hi, rough[:-1]):
                self.best.offer(point)


def _rough(tables: Tables, rows: Array) -> Array:
    """For each place of these rows, whether the derivative is unbounded."""
    return np.asarray(~np.isfinite(tables.slope_hi.take(rows, axis=1) - tables.slope_lo.take(rows, axis=1)))

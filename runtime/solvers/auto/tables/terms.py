"""Evaluating the bags' terms: on the rows of the tables, and at points."""

from collections.abc import Callable, Iterator

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import EPSILON
from kantor.runtime.model.objective import Family, Group, Structure
from kantor.runtime.model.region import Region
from kantor.runtime.solvers.bounding.incumbent import Incumbents
from kantor.runtime.solvers.budget import Budget

from .multipliers import Costs
from .rows import BATCH, Layout, Tables

_ROW_COST = 20


class Terms:
    def __init__(self, structure: Structure, bags: list[Group], budget: Budget) -> None:
        self.budget = budget
        self.families = [(family, len(bags[family.members[0]].variables)) for family in structure.families(bags)]
        self.family, self.member = np.empty((2, len(bags)), dtype=np.int64)
        for k, (family, _) in enumerate(self.families):
            self.family[family.members], self.member[family.members] = k, np.arange(len(family.members))

    def facts(self, bags: Array, lo: Array, hi: Array, center: Array) -> Array:
        """Each box under its bag's terms, as a column of `Tables.facts` without its first entry."""
        width = len(lo)
        facts = np.zeros((4 + 2 * width, len(bags)))
        for family, arity, columns in self._by_family(bags):
            lower, upper = lo[:arity, columns], hi[:arity, columns]
            first_order = family.first_order(self.member[bags[columns]], lower, upper, center[:arity, columns])
            # Defined at the centre, and Lipschitz along every side that has a width: defined on the whole box.
            regular = (np.isfinite(first_order.gradient[1] - first_order.gradient[0]) | (lower == upper)).all(axis=0)
            top = np.where(regular & (first_order.at_center[1] < np.inf), first_order.upper, np.inf)
            facts[:4, columns] = first_order.lower, top, *first_order.at_center
            facts[4 : 4 + arity, columns], facts[4 + width : 4 + width + arity, columns] = first_order.gradient
        return facts

    def evaluated(self, tables: Tables) -> Tables:
        """With the facts of the new rows filled in, and those dropped on which the terms are defined nowhere."""

        def fill(rows: Array) -> None:
            for stored, found in zip(tables.facts[1:], self.facts(tables.bag[rows], *tables.boxes(rows)), strict=True):
                stored[rows] = found

        self._in_batches(fill, np.flatnonzero(np.isnan(tables.lower)))
        defined = ~np.isnan(tables.lower)
        return tables if defined.all() else tables.keeping(defined)[0]

    def sharpen(self, tables: Tables, costs: Costs, rows: Array) -> None:
        """Raise the costs of these rows by what the terms' curvature shows."""

        def lift(rows: Array) -> None:
            bags, (lo, hi, center) = tables.bag[rows], tables.boxes(rows)
            floors, given = np.empty(len(rows)), (lo, hi, center, costs.multipliers.take(rows, axis=1))
            for family, arity, columns in self._by_family(bags):
                own = (values[:arity, columns] for values in given)
                floors[columns] = family.floor(self.member[bags[columns]], *own)
            # Both are at most the terms plus the same multipliers' term. The padding's is 0.
            floors[~np.isfinite(hi - lo).all(axis=0)] = -np.inf
            costs.of_row[rows] = np.fmax(costs.of_row[rows], floors)

        self._in_batches(lift, rows)

    def _by_family(self, bags: Array) -> Iterator[tuple[Family, int, Array | slice]]:
        """Charge for these evaluations, and give each family with its number of variables and its columns."""
        self.budget.spend(len(bags))
        family_of = self.family[bags]
        present = np.flatnonzero(np.bincount(family_of))
        for k in present:
            yield *self.families[k], np.flatnonzero(family_of == k) if len(present) > 1 else slice(None)

    def _in_batches(self, work: Callable[[Array], None], rows: Array) -> None:
        def run(share: Array) -> None:
            for start in range(0, len(share), BATCH):
                work(share[start : start + BATCH])

        threads = self.budget.threads
        count = threads.shares(len(rows), _ROW_COST)
        threads.map(run, np.array_split(rows, count) if count > 1 else [rows])


class BestPoints(Incumbents):
    def __init__(self, layout: Layout, region: Region, terms: Terms) -> None:
        super().__init__(region, layout.part_of_variable[:-1], layout.parts)
        self.layout, self.terms = layout, terms
        self.of_bag = np.full(len(layout.part_of_bag), np.inf)
        """At least each bag's terms at x."""
        self.noise = np.zeros(layout.parts)
        """The gap that rounding alone leaves in each part."""

    def offer(self, point: Array) -> None:
        layout = self.layout
        lo, hi = (np.append(ends, 0.0) for ends in self.region.witnesses(point[:, None]))
        x = outward.middle(lo, hi)
        lower, upper, *_ = self.terms.facts(np.arange(len(self.of_bag)), *(row[layout.slots] for row in (lo, hi, x)))
        # Adding k numbers errs by at most k u times the sum of their sizes.
        error = np.add.reduceat(np.abs(upper), layout.roots) * np.bincount(layout.part_of_bag) * (2 * EPSILON)
        better = self._keep(outward.up(np.add.reduceat(upper, layout.roots) + error), x[:-1])
        noise = 2.0 * (np.add.reduceat(upper - lower, layout.roots) + error)
        self.of_bag = np.where(better[layout.part_of_bag], upper, self.of_bag)
        self.noise = np.where(better & np.isfinite(noise), noise, self.noise)

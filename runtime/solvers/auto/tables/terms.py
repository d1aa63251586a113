"""Evaluating the bags' terms: on the rows of the tables, and at points."""

from collections.abc import Callable, Iterator

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.doubles import EPSILON
from kantor.runtime.model.objective import Family, Group, Structure
from kantor.runtime.model.region import Region
from kantor.runtime.solvers.bounding.incumbent import Incumbents
from kantor.runtime.solvers.budget import Budget

from .holdings import Holdings
from .layout import Layout
from .multipliers import Costs
from .rows import BATCH, Tables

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
        facts = np.zeros((3 + 2 * width, len(bags)))
        for family, arity, columns in self._by_family(bags):
            given = (values[:arity, columns] for values in (lo, hi, center))
            found = family.first_order(self.member[bags[columns]], *given)
            facts[0, columns], facts[1, columns], facts[2, columns] = found.lower, *found.at_center
            facts[3 : 3 + arity, columns], facts[3 + width : 3 + width + arity, columns] = found.gradient
        return facts

    def values(self, lo: Array, hi: Array, center: Array) -> Bounds:
        """Of each bag's terms on a box of its own. An upper end is +inf unless they are proven defined there."""
        lower, upper = np.empty((2, len(self.family)))
        for family, arity, columns in self._by_family(np.arange(len(self.family))):
            least, most = lo[:arity, columns], hi[:arity, columns]
            found = family.first_order(self.member[columns], least, most, center[:arity, columns])
            # Defined at the centre, and Lipschitz along every side that has a width: defined on the whole box.
            regular = (np.isfinite(found.gradient[1] - found.gradient[0]) | (least == most)).all(axis=0)
            lower[columns] = found.lower
            upper[columns] = np.where(regular & (found.at_center[1] < np.inf), found.upper, np.inf)
        return lower, upper

    def evaluated(self, tables: Tables) -> Tables:
        """With the facts of the new rows filled in, and those dropped on which the terms are defined nowhere."""

        def fill(rows: Array) -> None:
            found = self.facts(tables.bags_of(rows), *tables.boxes(rows))
            for stored, own in zip(tables.facts[1:], found, strict=True):
                stored[rows] = own

        self._in_batches(fill, np.flatnonzero(np.isnan(tables.lower)))
        defined = ~np.isnan(tables.lower)
        return tables if defined.all() else tables.keeping(defined)[0]

    def sharpen(self, tables: Tables, holdings: Holdings, costs: Costs, rows: Array) -> None:
        """Raise the costs of these rows by what the terms' curvature shows."""

        def lift(rows: Array) -> None:
            bags, (lo, hi, center) = tables.bags_of(rows), tables.boxes(rows)
            held = tables.cells.take(rows, axis=1) + holdings.shift.take(bags, axis=1)
            floors, given = np.empty(len(rows)), (lo, hi, center, costs.multipliers[held])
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
        if len(self.families) == 1:
            yield *self.families[0], slice(None)
            return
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
        self.noise = np.zeros(layout.parts)
        """The gap that rounding alone leaves in each part."""

    def offer(self, point: Array) -> None:
        layout = self.layout
        lo, hi = (np.append(ends, 0.0) for ends in self.region.witnesses(point[:, None]))
        x = outward.middle(lo, hi)
        lower, upper = self.terms.values(*(row[layout.slots] for row in (lo, hi, x)))
        # Adding k numbers errs by at most k u times the sum of their sizes.
        error = np.add.reduceat(np.abs(upper), layout.roots) * layout.bags_of_part * (2 * EPSILON)
        better = self._keep(outward.up(np.add.reduceat(upper, layout.roots) + error), x[:-1])
        noise = 2.0 * (np.add.reduceat(upper - lower, layout.roots) + error)
        self.noise = np.where(better & np.isfinite(noise), noise, self.noise)

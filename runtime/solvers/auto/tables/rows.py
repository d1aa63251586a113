"""Cells of each variable, and for each bag a sparse table of the combinations of cells still in question.

The invariant: for every global minimiser there is a choice of one cell for each variable, holding it,
whose combination is a row in every bag's table.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.model.objective import Group
from kantor.runtime.outward import middle
from kantor.runtime.solvers.search.boxes import cuts
from kantor.runtime.solvers.search.state import BagRows, Forest

BATCH = 2**14
"""So many rows stay in the cache through several passes."""


class Layout:
    """The bags as arrays. Short bags are padded with one more variable, whose only cell is [0, 0]."""

    def __init__(self, bags: Sequence[Group], parents: Sequence[int]) -> None:
        self.variables = np.array(sorted({x for bag in bags for x in bag.variables}))
        """Their numbers in the whole function. Everything else counts them from 0."""
        self.bags, self.parents = bags, parents
        size, local = len(self.variables), {x: k for k, x in enumerate(self.variables.tolist())}
        self.width = max(len(bag.variables) for bag in bags)
        listed = [[local[x] for x in bag.variables] for bag in bags]
        self.slots = np.array([bag + [size] * (self.width - len(bag)) for bag in listed]).T
        """(width, bags): the variable in each place of each bag."""
        self.part_of_bag = np.cumsum(np.array(parents) < 0) - 1
        self.parts = int(self.part_of_bag[-1]) + 1
        self.part_of_variable = np.zeros(size + 1, dtype=np.int64)
        self.part_of_variable[self.slots] = self.part_of_bag
        self.roots = np.flatnonzero(np.array(parents) < 0)
        self.links = [
            (bag, parent, [(k, listed[parent].index(x)) for k, x in enumerate(listed[bag]) if x in listed[parent]])
            for bag, parent in enumerate(parents)
            if parent >= 0
        ]
        """Each bag with its parent, and the places of their shared variables in both; parents first."""
        self.forks = {parent for parent, children in Counter(parents).items() if children > 1}
        """The bags with several children."""
        self.most_bags = int(np.bincount(self.part_of_bag).max())
        """In any one part."""
        subtrees = Counter(x for bag in listed for x in bag)
        subtrees.subtract(listed[bag][k] for bag, _, shared in self.links for k, _ in shared)
        cut = set({self.part_of_variable[x]: x for x, count in subtrees.items() if count > 1}.values())
        self.cuts = [(bag, k) for bag, own in enumerate(listed) for k, x in enumerate(own) if x in cut]
        """The bags and places of the variables, at most one a part, at which a ring is cut: no links join its ends."""
        self.edges: list[tuple[int, int, int, int]] = []
        """In trees of pairs: each linked bag, the place of the one nearer the root, then both."""
        if self.width == 2 and not cut:
            inner = {parent: 0 for _, parent, _ in self.links if parents[parent] < 0}
            inner |= {bag: shared[0][0] for bag, _, shared in self.links}
            self.edges = [(bag, k, listed[bag][k], listed[bag][1 - k]) for bag, k in sorted(inner.items())]


class Tables:
    def __init__(self, layout: Layout, owner: Array, ends: Array, center: Array, keys: Array, facts: Array) -> None:
        self.layout = layout
        self.owner, self.ends = owner, ends
        """Each cell's variable, ascending, and its ends, (2, cells)."""
        self.lo, self.hi = ends
        self.center = center
        """The point of each cell at which its rows are evaluated, and about which their multipliers cancel."""
        self.keys, self.facts = keys, facts
        """A column for each row of the tables, in order of bag. The attributes below are views of these."""
        self.bag, self.cells = keys[0], keys[1:]
        self.bound = facts[0]
        """At most the sum of the row's part, at any point with these cells that may be a minimiser."""
        self.lower, self.upper, self.center_lo, self.center_hi = facts[1:5]
        """Of the bag's own terms: over the cells, and at their centres. `lower` is NaN until they are evaluated,
        and an upper end is +inf unless they are proven defined."""
        self.gradient = facts[5 : 5 + layout.width], facts[5 + layout.width :]

    @staticmethod
    def whole(layout: Layout, lo: Array, hi: Array) -> "Tables":
        """One cell for each variable."""
        bags = layout.slots.shape[1]
        facts = _unknown(layout, bags)
        ends = np.array([np.append(lo, 0.0), np.append(hi, 0.0)])
        keys = np.vstack([np.arange(bags), layout.slots])
        return Tables(layout, np.arange(len(lo) + 1), ends, middle(*ends), keys, facts)

    @staticmethod
    def of(forest: Forest, layout: Layout) -> "Tables":
        """A forest's cells and rows, not yet evaluated. The layout has the same bags."""
        owner = np.append(np.searchsorted(layout.variables, forest.cells[0]), len(layout.variables))
        lengths = [table.rows.shape[1] for table in forest.tables]
        keys = np.full((1 + layout.width, sum(lengths)), len(owner) - 1)
        keys[0] = np.arange(len(lengths)).repeat(lengths)
        for table, own in zip(forest.tables, np.split(keys[1:], np.cumsum(lengths)[:-1], axis=1), strict=True):
            own[: len(table.rows)] = table.rows
        ends = np.pad(forest.cells[1:], [(0, 0), (0, 1)])
        return Tables(layout, owner, ends, middle(*ends), keys, _unknown(layout, sum(lengths)))

    def forest(self, best: Array) -> Forest:
        """The cells and rows, without the padding."""
        layout = self.layout
        rows = np.split(self.cells, self.row_starts()[1:-1], axis=1)
        tables = [
            BagRows(bag.variables, parent, own[: len(bag.variables)])
            for bag, parent, own in zip(layout.bags, layout.parents, rows, strict=True)
        ]
        return Forest(np.vstack([layout.variables[self.owner[:-1]], self.ends[:, :-1]]), tables, best)

    def __len__(self) -> int:
        return len(self.bag)

    @property
    def row_bytes(self) -> int:
        return 8 * (len(self.keys) + len(self.facts))

    def row_starts(self) -> Array:
        return np.searchsorted(self.bag, np.arange(self.layout.slots.shape[1] + 1))

    def cell_starts(self) -> Array:
        return np.searchsorted(self.owner, np.arange(len(self.layout.variables) + 2))

    @cached_property
    def local_cells(self) -> Array:
        """As `cells`, but counted within each variable."""
        return np.asarray((np.arange(len(self.owner)) - self.cell_starts()[self.owner]).take(self.cells))

    def boxes(self, rows: Array) -> tuple[Array, Array, Array]:
        """The lower ends, upper ends and centres of these rows' cells."""
        cells = self.cells.take(rows, axis=1)
        return self.lo.take(cells), self.hi.take(cells), self.center.take(cells)

    def path(self, rows: Array) -> Array:
        """Each variable's cell, given a row of each bag."""
        cells = np.zeros(len(self.layout.variables) + 1, dtype=np.int64)
        cells[self.layout.slots] = self.cells[:, rows]
        return cells[:-1]

    def keeping(self, rows: Array) -> tuple["Tables", Array]:
        """With only these rows and the cells that they use, the padding's among them; and which cells those are."""
        keys, used = self.keys.compress(rows, axis=1), np.zeros(len(self.owner), dtype=bool)
        used[keys[1:]] = used[-1] = True
        keys[1:] = (np.cumsum(used) - 1)[keys[1:]]
        cells = self.owner[used], self.ends[:, used], self.center[used]
        return Tables(self.layout, *cells, keys, self.facts.compress(rows, axis=1)), used

    def rows_after(self, pieces: Array) -> float:
        return float(pieces[self.cells].prod(axis=0).sum())

    def rows_cut(self, pieces: Array) -> float:
        """How many of the rows after a division are new."""
        copies = pieces[self.cells].prod(axis=0)
        return float(copies[copies > 1].sum())

    def divided(self, pieces: Array, ends: Array, check: Callable[[], None] = lambda: None) -> "Tables":
        """With each cell given these ends and cut into so many pieces. A row gives way to every combination."""
        keys, source = self.keys, np.arange(len(self))
        first = np.cumsum(pieces) - pieces
        changed = (pieces > 1) | (ends != self.ends).any(axis=0)
        for place in range(1, len(keys)):
            check()
            copies = pieces[keys[place]]
            keys, source = keys.repeat(copies, axis=1), source.repeat(copies)
            keys[place] = first[keys[place]] + _counting(copies)
        facts = np.empty((len(self.facts), len(source)))
        for old, new in zip(self.facts, facts, strict=True):
            check()
            old.take(source, out=new, mode="clip")
        facts[1, changed[self.cells].any(axis=0)[source]] = np.nan

        lo, hi = ends.repeat(pieces, axis=1)
        count, number = pieces.repeat(pieces), _counting(pieces)
        start = np.where(number > 0, cuts(lo, hi, number / count), lo)
        # Each piece ends where the next starts, and they are put in order, so together they cover the cell.
        start = start[np.lexsort((start, np.arange(len(pieces)).repeat(pieces)))]
        stop = np.where(number + 1 < count, np.roll(start, -1), hi)
        center = np.where(changed.repeat(pieces), middle(start, stop), self.center.repeat(pieces))
        return Tables(self.layout, self.owner.repeat(pieces), np.array([start, stop]), center, keys, facts)


def _unknown(layout: Layout, rows: int) -> Array:
    """The facts of rows that are yet to be evaluated."""
    facts = np.zeros((5 + 2 * layout.width, rows))
    facts[0], facts[1] = -np.inf, np.nan
    return facts


def _counting(lengths: Array) -> Array:
    """0, 1, ... up to each length in turn."""
    return np.asarray(np.arange(lengths.sum()) - (np.cumsum(lengths) - lengths).repeat(lengths))


def least(keys: Array, values: Array, count: int, empty: float = np.inf) -> Array:
    """The least value under each key."""
    found = np.full(count, empty)
    np.minimum.at(found, keys, values)
    return found

"""Min-sum message passing over the tables' trees."""

from collections.abc import Callable
from math import inf

import numpy as np

from kantor.runtime.batches import Array, FloatRows, Floats, IntRows, Ints
from kantor.runtime.doubles import EPSILON, LARGEST
from kantor.runtime.native.compiled import compiled
from kantor.runtime.rounding import down

from .layout import Layout
from .rows import Tables


class Links:
    """Each bag's link to its parent. Two of their rows agree on their shared cells if they have the same key."""

    keys: Ints
    """Of each row, towards its bag's parent."""
    parent_keys: Ints
    """For each bag in turn, those of its parent's rows."""
    parent_starts: Ints
    key_starts: Ints
    """Where each link's keys start, among those of all links."""

    def __init__(self, tables: Tables, check: Callable[[], None]) -> None:
        layout, starts = tables.layout, tables.starts
        self.parent_starts, self.key_starts = np.zeros((2, len(starts)), dtype=np.int64)
        _measure_links(tables, self.parent_starts, counts := self.key_starts[1:])
        self.keys, self.parent_keys = np.zeros(len(tables), np.int64), np.zeros(self.parent_starts[-1], np.int64)
        _number_rows(tables, layout.shared, self)
        # Of the combinations of several cells, most may be in no row.
        for bag in np.flatnonzero(counts > 8 * np.diff(starts)).tolist() if layout.width > 2 else ():
            check()
            own, above = (
                self.keys[starts[bag] : starts[bag + 1]],
                self.parent_keys[slice(*self.parent_starts[bag:][:2])],
            )
            used, both = np.unique(np.concatenate([own, above]), return_inverse=True)
            own[:], above[:], counts[bag] = both[: len(own)], both[len(own) :], len(used)
        counts.cumsum(out=counts)


@compiled
def _measure_links(tables: Tables, parent_starts: Ints, counts: Ints) -> None:
    layout = tables.layout
    for bag in range(len(counts)):
        parent, counts[bag] = layout.parents[bag], 1
        rows = tables.starts[parent + 1] - tables.starts[parent] if parent >= 0 else 0
        parent_starts[bag + 1] = parent_starts[bag] + rows
        for place in range(len(layout.shared)):
            if layout.shared[place, bag] >= 0:
                x = layout.slots[place, bag]
                counts[bag] *= tables.cell_starts[x + 1] - tables.cell_starts[x]


@compiled
def _number_rows(tables: Tables, shared: IntRows, links: Links) -> None:
    starts = tables.starts
    for bag in range(len(starts) - 1):
        for place in range(len(shared)):
            if shared[place, bag] >= 0:
                x, parent = tables.layout.slots[place, bag], tables.layout.parents[bag]
                first, stop = tables.cell_starts[x], tables.cell_starts[x + 1]
                own, above = tables.cells[place, starts[bag] :], tables.cells[shared[place, bag], starts[parent] :]
                _add_digit(links.keys[starts[bag] :], own, starts[bag + 1] - starts[bag], first, stop)
                rows = starts[parent + 1] - starts[parent]
                _add_digit(links.parent_keys[links.parent_starts[bag] :], above, rows, first, stop)


def _add_digit(keys: Ints, cells: Ints, rows: int, first: int, stop: int) -> None:
    for row in range(rows):
        keys[row] = keys[row] * (stop - first) + cells[row] - first


class Messages:
    """Sums over choices of agreeing rows. `check` is called every so often, and may raise to stop them."""

    tables: Tables
    links: Links
    ceiling: float
    """Stands for "no such choice". No sum of these overflows, so none is inf - inf."""
    inside: Floats
    """For each row, its cost and the messages from its bag's children."""
    outside: Floats
    """For each row, the messages from its bag's parent, and from the children that are done."""
    before: Floats
    """For each row of each link's parent, `inside` as it was before that link's message."""
    sent: FloatRows
    """For each key, the messages up and down."""

    def __init__(self, tables: Tables, check: Callable[[], None] = lambda: None) -> None:
        self.tables, self.check, self.links = tables, check, Links(tables, check)
        self.ceiling = LARGEST / (2 * tables.layout.most_bags)

    def completions(self, costs: Array, most_cases: int | None = None) -> Array:
        """For each row, at most the least sum of costs over the choices of agreeing rows that include it."""
        layout = self.tables.layout
        if layout.most_bags == 1:
            return np.asarray(np.minimum(costs, LARGEST))
        # A point has one cell of the cut variable in all its rows, so the least over those cells holds for it.
        # So does that over runs of neighbouring cells, which is cheaper and lower.
        count = max([self.tables.cell_count(layout.slots[place, bag]) for bag, place in layout.cuts], default=1)
        run = -(-count // (most_cases or count))
        return self._least_sums(costs, [np.full(layout.parts, first) for first in range(0, count, run)], run)

    def _least_sums(self, costs: Array, cases: list[Array], run: int) -> Array:
        """A case allows each part's cut variable so many of its cells, from a first one on."""
        links, found = self.links, np.full(len(costs), inf)
        self.inside, self.outside = np.empty((2, len(costs)))
        self.before, self.sent = np.empty(len(links.parent_keys)), np.empty((2, links.key_starts[-1]))
        for firsts in cases:
            self.check()
            _start(self, costs, firsts, run)
            _towards_roots(self)
            _from_roots(self, found)
        del self.inside, self.outside, self.before, self.sent
        return found

    def cheapest_rows(self, costs: Array, completions: Array) -> Array:
        """A row of each bag, such that they agree and lie on one lowest path. No bag may be empty."""
        tables, layout = self.tables, self.tables.layout
        chosen = tables.lowest_rows(completions)
        if layout.cuts:
            # Paths that tie may differ in the cut variable, so one of its cells is settled first.
            settled = np.zeros(layout.parts, dtype=np.int64)
            for bag, place in layout.cuts:
                first = tables.cell_starts[layout.slots[place, bag]]
                settled[layout.part_of_bag[bag]] = tables.cells[place, chosen[bag]] - first
            chosen = tables.lowest_rows(completions := self._least_sums(costs, [settled], 1))
        _make_agree(tables.layout, tables.starts, self.links, completions, chosen)
        return chosen


@compiled
def _start(m: Messages, costs: Floats, firsts: Ints, run: int) -> None:
    tables, layout = m.tables, m.tables.layout
    for row in range(len(costs)):
        # Rounding is monotone, so a result is at most the rounded sum, in some order, of any choice's k costs.
        # That errs by less than k u times the sum of their sizes, which is taken off them beforehand.
        cost = min(costs[row], m.ceiling)
        m.inside[row] = down(cost - abs(cost) * (layout.most_bags * EPSILON))
    for bag in range(len(layout.cut_place)):
        place = layout.cut_place[bag]
        if place >= 0:
            first = tables.cell_starts[layout.slots[place, bag]] + firsts[layout.part_of_bag[bag]]
            for row in range(tables.starts[bag], tables.starts[bag + 1]):
                if not first <= tables.cells[place, row] < first + run:
                    m.inside[row] = m.ceiling


@compiled
def _towards_roots(m: Messages) -> None:
    starts, links, inside = m.tables.starts, m.links, m.inside
    for bag in reversed(range(len(starts) - 1)):
        parent, sent = m.tables.layout.parents[bag], m.sent[0, links.key_starts[bag] :]
        if parent >= 0:
            _fill(sent, links.key_starts[bag + 1] - links.key_starts[bag], m.ceiling)
            for row in range(starts[bag], starts[bag + 1]):
                sent[links.keys[row]] = min(sent[links.keys[row]], inside[row])
            shift = links.parent_starts[bag] - starts[parent]
            for row in range(starts[parent], starts[parent + 1]):
                m.before[row + shift] = inside[row]
                inside[row] += sent[links.parent_keys[row + shift]]


@compiled
def _from_roots(m: Messages, found: Floats) -> None:
    starts, links, outside = m.tables.starts, m.links, m.outside
    for bag in range(len(starts) - 1):
        parent = m.tables.layout.parents[bag]
        sent, back = m.sent[0, links.key_starts[bag] :], m.sent[1, links.key_starts[bag] :]
        _fill(back, links.key_starts[bag + 1] - links.key_starts[bag], m.ceiling if parent >= 0 else 0.0)
        if parent >= 0:
            shift = links.parent_starts[bag] - starts[parent]
            for row in range(starts[parent], starts[parent + 1]):
                key = links.parent_keys[row + shift]
                back[key] = min(back[key], m.before[row + shift] + outside[row])
                outside[row] += sent[key]
        for row in range(starts[bag], starts[bag + 1]):
            outside[row] = back[links.keys[row]]
            found[row] = min(found[row], m.inside[row] + outside[row])


def _fill(numbers: Floats, count: int, value: float) -> None:
    for k in range(count):
        numbers[k] = value


@compiled
def _make_agree(layout: Layout, starts: Ints, links: Links, completions: Floats, chosen: Ints) -> None:
    """The lowest rows can disagree only where several paths tie."""
    for bag in range(len(chosen)):
        parent = layout.parents[bag]
        if parent >= 0:
            wanted, lowest = links.parent_keys[links.parent_starts[bag] + chosen[parent] - starts[parent]], inf
            for row in range(starts[bag], starts[bag + 1] if links.keys[chosen[bag]] != wanted else 0):
                if links.keys[row] == wanted and completions[row] < lowest:
                    chosen[bag], lowest = row, completions[row]

"""Min-sum message passing over the tables' trees."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import EPSILON, LARGEST

from .rows import Tables, least

# The cells of a cut variable are taken so many at a time that their sums number about this.
_MOST_SUMS = 2**19


class _Link(NamedTuple):
    """A row of a bag and one of its parent agree on their shared cells if they have the same key."""

    bag: int
    parent: int
    keys: Array
    parent_keys: Array
    key_count: int


class Messages:
    """Sums over choices of agreeing rows. `check` is called every so often, and may raise to stop them."""

    def __init__(self, tables: Tables, check: Callable[[], None] = lambda: None) -> None:
        self.tables, self.check, layout = tables, check, tables.layout
        self.starts = tables.row_starts().tolist()
        self.rows = list(map(slice, self.starts, self.starts[1:]))
        self.links: list[_Link] = []
        self.pinned: dict[int, Array] = {}
        """For each bag with a cut variable, that variable's cell in each row."""
        if not layout.links:
            return
        local, counts = tables.local_cells, np.diff(tables.cell_starts())[layout.slots].tolist()
        self.pinned = {bag: local[place, self.rows[bag]] for bag, place in layout.cuts}
        for bag, parent, shared in layout.links:
            own, above = self.rows[bag], self.rows[parent]
            (place, parent_place), *more = shared
            keys, parent_keys, count = local[place, own], local[parent_place, above], counts[place][bag]
            for place, parent_place in more:
                check()
                keys = keys * counts[place][bag] + local[place, own]
                parent_keys = parent_keys * counts[place][bag] + local[parent_place, above]
                count *= counts[place][bag]
            if count > 4 * (len(keys) + len(parent_keys)):
                used, both = np.unique(np.concatenate([keys, parent_keys]), return_inverse=True)
                keys, parent_keys, count = both[: len(keys)], both[len(keys) :], len(used)
            self.links.append(_Link(bag, parent, keys, parent_keys, count))

    def completions(self, costs: Array, most_cases: int | None = None) -> Array:
        """For each row, at most the least sum of costs over the choices of agreeing rows that include it."""
        if not self.links:
            return np.asarray(np.minimum(costs, LARGEST))
        # Rounding is monotone, so a result is at most the rounded sum, in some order, of any choice's k costs.
        # That errs by less than k u times the sum of their sizes, which is taken off them beforehand.
        costs = np.minimum(costs, self._ceiling)
        costs = outward.down(costs - np.abs(costs) * (self.tables.layout.most_bags * EPSILON))
        if not self.pinned:
            return self._least_sums(costs, {})
        # A point has one cell of the cut variable in all its rows, so the least over those cells holds for it.
        # So does that over runs of neighbouring cells, which is cheaper and lower.
        last = max(own.max(initial=0) for own in self.pinned.values())
        run = 1 + last // most_cases if most_cases else 1
        cells = np.arange(1 + last // run)[:, None]
        found, step = np.full(len(costs), np.inf), max(1, _MOST_SUMS // len(costs))
        for start in range(0, len(cells), step):
            allowed = {bag: own // run == cells[start : start + step] for bag, own in self.pinned.items()}
            np.minimum(found, self._least_sums(costs, allowed), out=found)
        return found

    @property
    def _ceiling(self) -> float:
        """Stands for "no such choice". No sum of these overflows, so none is inf - inf."""
        return LARGEST / (2 * self.tables.layout.most_bags)

    def _least_sums(self, costs: Array, allowed: dict[int, Array]) -> Array:
        """Rounded to nearest. `allowed` says which rows of some bags may be chosen, in each of several cases."""
        ceiling, inside = self._ceiling, [costs[rows] for rows in self.rows]
        for bag, rows in allowed.items():
            inside[bag] = np.where(rows, inside[bag], ceiling)
        # Towards the roots. Each link keeps its parent's sums without its own message, and that message.
        kept = []
        for bag, parent, keys, parent_keys, count in reversed(self.links):
            self.check()
            message = _least_by_case(keys, inside[bag], count, ceiling).take(parent_keys, axis=-1)
            kept.append((inside[parent], message))
            inside[parent] = inside[parent] + message
        # And back. `outside` has the messages from a bag's parent, and from the children that are done.
        outside: dict[int, Array] = {}
        found = np.empty(len(costs))
        for bag in self.tables.layout.roots.tolist():
            found[self.rows[bag]] = _least_of_cases(inside[bag])
        for bag, parent, keys, parent_keys, count in self.links:
            self.check()
            others, message = kept.pop()
            if parent in outside:
                others = others + outside[parent]
            if parent in self.tables.layout.forks:
                outside[parent] = message + outside.get(parent, 0.0)
            else:
                outside.pop(parent, None)
            outside[bag] = _least_by_case(parent_keys, others, count, ceiling).take(keys, axis=-1)
            found[self.rows[bag]] = _least_of_cases(inside[bag] + outside[bag])
        return found

    def cheapest_rows(self, costs: Array, completions: Array) -> Array:
        """A row of each bag, such that they agree and lie on one lowest path. No bag may be empty."""
        chosen = self.lowest_rows(completions)
        if self.pinned:
            # Paths that tie may differ in the cut variable, so one of its cells is settled first.
            part = self.tables.layout.part_of_bag
            cell = {part[bag]: own[chosen[bag] - self.starts[bag]] for bag, own in self.pinned.items()}
            allowed = {bag: own == cell[part[bag]] for bag, own in self.pinned.items()}
            completions = self._least_sums(np.minimum(costs, self._ceiling), allowed)
            chosen = self.lowest_rows(completions)
        for bag, parent, keys, parent_keys, _ in self.links:
            wanted = parent_keys[chosen[parent] - self.starts[parent]]
            # They can disagree only where several paths tie.
            if keys[chosen[bag] - self.starts[bag]] != wanted:
                chosen[bag] = self.starts[bag] + np.where(keys == wanted, completions[self.rows[bag]], np.inf).argmin()
        return chosen

    def lowest_rows(self, values: Array) -> Array:
        """The row of least value in each bag."""
        lowest = np.minimum.reduceat(values, self.starts[:-1]).repeat(np.diff(self.starts))
        rows = np.flatnonzero(~(values > lowest))
        return np.asarray(rows[np.searchsorted(rows, self.starts[:-1])])


def _least_by_case(keys: Array, values: Array, count: int, empty: float) -> Array:
    """As `least`, along the last axis."""
    if values.ndim == 1:
        return least(keys, values, count, empty)
    cases = len(values)
    keys = keys + count * np.arange(cases)[:, None]
    return least(keys.ravel(), values.ravel(), cases * count, empty).reshape(cases, count)


def _least_of_cases(values: Array) -> Array:
    return values if values.ndim == 1 else np.asarray(values.min(axis=0))

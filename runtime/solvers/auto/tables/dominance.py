"""Dropping rows that a local change would beat, where the bags are the edges of trees of variables.

Take a minimiser and a connected set of variables, and move those to the best point. That cannot lower the sum, so
the minimiser's excess over the moved point is at most 0. Only the bags that touch the set add to it, at least

    cost(row) - terms at the best point                       for a bag within the set,
    cost(row) - terms with its inner end at the best point    for a bag on the set's edge.

So no minimiser has a row for which, however it is completed, some set around it makes that sum positive. Messages
choose the set cell by cell: at each bag it either goes on or ends. The value test needs a row to lose by the summed
error of all bags; this test only by that of its neighbourhood, however long the chain is.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import LARGEST
from kantor.runtime.outward import next_down

from .holdings import Holdings
from .multipliers import Costs
from .rows import Tables, least


class _Arc(NamedTuple):
    """A bag, seen from its inner end, which is in the set. Cells are counted within their variables."""

    bag: int
    rows: slice
    inner: Array
    outer: Array
    outer_place: int
    inner_cells: int


def dominated(
    tables: Tables, holdings: Holdings, costs: Costs, x: Array, at_x: Array, check: Callable[[], None] = lambda: None
) -> Array:
    """Which rows to drop. `at_x` bounds each bag's terms at the best point, x, from above.

    `check` is called every so often, and may raise to stop the test.
    """
    holds_x = ((tables.lo <= x[tables.owner]) & (x[tables.owner] <= tables.hi))[tables.cells]
    endings, firsts = np.full(len(holdings.cell), -np.inf), holdings.firsts.tolist()
    for outer in (0, 1):
        moved = np.flatnonzero(holds_x[1 - outer])
        np.maximum.at(endings, holdings.of_row[outer, moved], -_at_edge(tables, costs, x, moved, outer))

    def message(arc: _Arc, beyond: Array) -> Array:
        """For each inner cell, the least excess of this bag and those past it; `beyond` has that of those alone."""
        check()
        first = firsts[arc.outer_place][arc.bag]
        ending = endings[first : first + len(beyond)]
        going_on = next_down(beyond - at_x[arc.bag])
        excess = costs.of_row[arc.rows] + np.fmax(going_on, ending)[arc.outer]
        return next_down(least(arc.inner, excess, arc.inner_cells, LARGEST))

    # For each variable and cell, the sum of the messages that have reached it so far.
    gathered = np.split(np.zeros(len(tables.owner)), tables.cell_starts()[1:-1])
    edges, sent, drop = list(_edges(tables)), [], np.zeros(len(tables), dtype=bool)
    for parent, child, down, _ in reversed(edges):
        sent.append(message(down, gathered[child]))
        gathered[parent] = next_down(gathered[parent] + sent[-1])
    for parent, child, down, up in edges:
        others = next_down(gathered[parent] - sent.pop())
        around = next_down(others[down.inner] + gathered[child][down.outer])
        drop[down.rows] = around + costs.of_row[down.rows] > at_x[down.bag]
        gathered[child] = next_down(gathered[child] + message(up, others))
    return drop


def _at_edge(tables: Tables, costs: Costs, x: Array, rows: Array, outer: int) -> Array:
    """At least the terms plus m (y - c), for all y in the outer cell, with the inner end at x, which these rows hold.

    Where the set ends, no other bag cancels that term of the multipliers.
    """
    inner, (lower, upper) = 1 - outer, (ends[:, rows] for ends in tables.gradient)
    cells, m = tables.cells[:, rows], costs.multipliers[outer, rows]
    radius = outward.reach(tables.lo, tables.hi, tables.center)[cells[outer]]
    plain = tables.upper[rows] + outward.enlarged(np.fmax(np.abs(m) * radius, 0.0), 1)
    # The mean value form errs only to second order, since m all but cancels the slope and the step to x is known.
    step = (x[tables.owner] - tables.center)[cells[inner]]
    _, inward = outward.product((lower[inner], upper[inner]), (outward.down(step), outward.up(step)))
    along = outward.enlarged(outward.magnitude(lower[outer] + m, upper[outer] + m) * radius, 2)
    centered = tables.center_hi[rows] + outward.up(inward + along)
    return outward.up(np.where(np.isfinite(upper - lower).all(axis=0), np.fmin(plain, centered), plain))


def _edges(tables: Tables) -> Iterator[tuple[int, int, _Arc, _Arc]]:
    """From the roots down: the variable nearer the root, the other, and the bag seen from each."""
    starts, local, counts = tables.row_starts().tolist(), tables.local_cells, np.diff(tables.cell_starts()).tolist()
    for bag, place, parent, child in tables.layout.edges:
        rows = slice(starts[bag], starts[bag + 1])
        near, far = local[place, rows], local[1 - place, rows]
        down = _Arc(bag, rows, near, far, 1 - place, counts[parent])
        yield parent, child, down, _Arc(bag, rows, far, near, place, counts[child])

"""Dropping rows that a local change would beat, where the bags are the edges of trees of variables.

Take a minimiser and a connected set of variables, and move those to the best point. That cannot lower the sum, so
the minimiser's excess over the moved point is at most 0. Only the bags that touch the set add to it, at least

    cost(row) - terms at the best point                       for a bag within the set,
    cost(row) - terms with its inner end at the best point    for a bag on the set's edge.

So no minimiser has a row for which, however it is completed, some set around it makes that sum positive. Messages
choose the set cell by cell: at each bag it either goes on or ends. The value test needs a row to lose by the summed
error of all bags; this test only by that of its neighbourhood, however long the chain is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import LARGEST
from kantor.runtime.outward import next_down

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


def dominated(tables: Tables, costs: Costs, x: Array, at_x: Array) -> Array:
    """Which rows to drop. `at_x` bounds each bag's terms at the best point, x, from above."""
    holds_x = ((tables.lo <= x[tables.owner]) & (x[tables.owner] <= tables.hi))[tables.cells]
    # Where the set ends, the multipliers' term at the outer end is not cancelled by other bags.
    at_edge = outward.up(tables.upper + costs.shifts)

    def message(arc: _Arc, beyond: Array) -> Array:
        """For each inner cell, the least excess of this bag and those past it; `beyond` has that of those alone."""
        moved = np.flatnonzero(holds_x[1 - arc.outer_place, arc.rows])
        ending = -least(arc.outer[moved], at_edge[arc.outer_place, arc.rows][moved], len(beyond))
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


def _edges(tables: Tables) -> Iterator[tuple[int, int, _Arc, _Arc]]:
    """From the roots down: the variable nearer the root, the other, and the bag seen from each."""
    starts, local, counts = tables.row_starts().tolist(), tables.local_cells(), np.diff(tables.cell_starts()).tolist()
    for bag, place, parent, child in tables.layout.edges:
        rows = slice(starts[bag], starts[bag + 1])
        near, far = local[place, rows], local[1 - place, rows]
        down = _Arc(bag, rows, near, far, 1 - place, counts[parent])
        yield parent, child, down, _Arc(bag, rows, far, near, place, counts[child])

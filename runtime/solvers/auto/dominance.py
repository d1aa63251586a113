"""Dropping rows that a local change would beat, where the bags are the edges of trees of variables.

Take a minimiser x and any connected set of variables, and move those to the best point's values. That cannot
lower the sum, so over the bags that the set touches, the excess of x over the changed point is at most 0. If for
every completion of a row some set around it has a positive excess, no minimiser has that row. Messages choose the
set, cell by cell: along each edge it either goes on or ends. The value test needs a row to lose by the summed
error of all bags; this test only by that of its neighbourhood, however long the chain is.
"""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import LARGEST

from .tables import Tables, least


def dominated(tables: Tables, costs: Array, shifts: Array, x: Array, at_x: Array) -> Array:
    """Which rows to drop. `at_x` bounds each bag's terms at x from above.

    `costs` include the multipliers' terms. Where the set ends these do not cancel; `shifts` bounds their size.
    """
    starts, cell_starts = tables.row_starts().tolist(), tables.cell_starts()
    local = tables.cells - cell_starts[tables.owner][tables.cells]
    holds_x = ((tables.lo <= x[tables.owner]) & (x[tables.owner] <= tables.hi))[tables.cells]
    ending = outward.up(tables.upper + shifts)
    # For each cell, the sum of the messages that have reached its variable so far.
    excess = np.zeros(len(tables.owner))
    gathered = np.split(excess, cell_starts[1:-1])

    def message(bag: int, source: int, beyond: Array) -> Array:
        """For each cell at the other end, which is in the set: the least excess of this bag and those past `source`."""
        rows = slice(starts[bag], starts[bag + 1])
        cells, moved = local[source, rows], np.flatnonzero(holds_x[1 - source, rows])
        # If the set ends here, the changed point keeps the source's cell, beside the best value at the other end.
        changed = least(cells[moved], ending[source, rows][moved], len(beyond))
        choice = np.fmax(np.nextafter(beyond - at_x[bag], -np.inf), -changed)
        size = len(gathered[tables.layout.slots[1 - source, bag]])
        return np.fmax(
            np.nextafter(least(local[1 - source, rows], costs[rows] + choice[cells], size, LARGEST), -np.inf), -np.inf
        )

    def add(total: Array, part: Array) -> Array:
        return np.asarray(np.fmax(np.nextafter(total + part, -np.inf), -np.inf))

    edges, sent = tables.layout.edges, []
    for bag, inner, parent, child in reversed(edges):
        sent.append(message(bag, 1 - inner, gathered[child]))
        gathered[parent][:] = add(gathered[parent], sent[-1])
    drop = np.zeros(len(tables), dtype=bool)
    for bag, inner, parent, child in edges:
        rows, others = slice(starts[bag], starts[bag + 1]), add(gathered[parent], -sent.pop())
        around = add(others[local[inner, rows]], gathered[child][local[1 - inner, rows]])
        drop[rows] = around + costs[rows] > at_x[bag]
        gathered[child][:] = add(gathered[child], message(bag, inner, others))
    return drop

"""The tables' branching rule. Any choice is right; a good one keeps the tables small."""

import numpy as np

from kantor.runtime.batches import Array

from .rows import Tables

# In units of a part's gap divided by its number of bags, which is the mean error on its lowest path.
_NEAR_LOWEST, _LEAST_ERROR = 2.0, 0.5
_UNBOUNDED_ROWS = 64


def cells_to_divide(tables: Tables, alive: Array, costs: Array, completions: Array, best: Array) -> Array:
    """The cells to blame for the error of rows on the lowest paths. Raising those raises every other path too."""
    part = tables.layout.part_of_bag
    lowest = np.minimum.reduceat(np.where(alive, completions, np.inf), tables.row_starts()[:-1])
    share = ((best[part] - lowest) / np.bincount(part)[part])[tables.bag]
    error = tables.center_lo - costs
    near = ~(completions - lowest[tables.bag] > np.fmax(_NEAR_LOWEST * share, error))
    rows = np.flatnonzero(alive & near & ~(error < _LEAST_ERROR * share))

    # Along a line of poles every division doubles the rows without a bound, so only a few are followed.
    unbounded = costs[rows] == -np.inf
    if unbounded.sum() > _UNBOUNDED_ROWS * len(part):
        rows = rows[~unbounded | (np.cumsum(unbounded) <= _UNBOUNDED_ROWS)]

    cells = tables.cells.take(rows, axis=1)
    width = (tables.hi - tables.lo)[cells]
    blame = (tables.gradient[1].take(rows, axis=1) - tables.gradient[0].take(rows, axis=1)) * width
    blame = np.where(np.isfinite(blame).all(axis=0), blame, width)
    blamed = np.zeros(len(tables.owner), dtype=bool)
    blamed[cells[blame >= 0.5 * blame.max(axis=0, initial=0.0)]] = True
    return blamed

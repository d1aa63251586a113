"""The tables' branching rule. Any choice is right; a good one keeps the tables small."""

from math import inf, isfinite

import numpy as np

from kantor.runtime.batches import Array, Flags, Floats
from kantor.runtime.native.compiled import compiled

from .rows import Tables

# In units of a part's gap divided by its number of bags, which is the mean error on its lowest path.
_NEAR_LOWEST, _FAR_FROM_LOWEST, _LEAST_ERROR = 2.0, 16.0, 0.5
_UNBOUNDED_ROWS = 64


def cells_to_divide(tables: Tables, alive: Array, costs: Array, completions: Array, best: Array) -> Array:
    """The cells to blame for the error of rows on the lowest paths. Raising those raises every other path too."""
    _blame(tables, alive, costs, completions, best, blamed := np.zeros(len(tables.owner), dtype=bool))
    return blamed


@compiled
def _blame(tables: Tables, alive: Flags, costs: Floats, completions: Floats, best: Floats, blamed: Flags) -> None:
    layout, unbounded = tables.layout, 0
    for bag in range(len(tables.starts) - 1):
        lowest, part = inf, layout.part_of_bag[bag]
        for row in range(tables.starts[bag], tables.starts[bag + 1]):
            lowest = min(lowest, completions[row] if alive[row] else inf)
        share = (best[part] - lowest) / layout.bags_of_part[part]
        for row in range(tables.starts[bag], tables.starts[bag + 1]):
            excess, error = completions[row] - lowest, tables.center_lo[row] - costs[row]
            is_high = excess > max(_NEAR_LOWEST * share, error) or excess > _FAR_FROM_LOWEST * share
            if not alive[row] or is_high or error < _LEAST_ERROR * share:
                continue
            # Along a line of poles every division doubles the rows without a bound, so only a few are followed.
            unbounded += 1 if costs[row] == -inf else 0
            if costs[row] > -inf or unbounded <= _UNBOUNDED_ROWS * len(layout.part_of_bag):
                _blame_cells(tables, row, blamed)


def _blame_cells(tables: Tables, row: int, blamed: Flags) -> None:
    """Those along which the derivative's spread counts most, or if that is unbounded the widest."""
    is_smooth, most = True, 0.0
    for place in range(len(tables.cells)):
        is_smooth = is_smooth and isfinite(_share_of_error(tables, row, place, True))
    for place in range(len(tables.cells)):
        most = max(most, _share_of_error(tables, row, place, is_smooth))
    for place in range(len(tables.cells)):
        if _share_of_error(tables, row, place, is_smooth) >= 0.5 * most:
            blamed[tables.cells[place, row]] = True


def _share_of_error(tables: Tables, row: int, place: int, is_smooth: bool) -> float:
    cell = tables.cells[place, row]
    spread = tables.slope_hi[place, row] - tables.slope_lo[place, row] if is_smooth else 1.0
    return float(spread * (tables.hi[cell] - tables.lo[cell]))

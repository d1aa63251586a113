"""Lagrange multipliers, which make the tables' bound second order.

Give each holding of a cell a multiplier m, such that those of a cell add up to exactly 0, and add m (x - c) to the
terms of its bag, where c is the cell's centre. Over all bags these additions cancel, so the least sum of

    cost(row) <= terms(x) + sum of m (x - c)    for every x in the row's cells

over agreeing rows is still at most the minimum. Any such m is right. Good ones cancel each bag's own gradient.
"""

from typing import NamedTuple

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array

from .holdings import Holdings
from .rows import BATCH, Tables, least


class Costs(NamedTuple):
    of_row: Array
    multipliers: Array
    """Those that went into them, for each place of each row."""


def costs_with(tables: Tables, multipliers: Array) -> Costs:
    """`multipliers` has one for each place of each row."""
    radii, roundings = outward.reach(tables.lo, tables.hi, tables.center), 2 * len(multipliers) + 1
    costs = np.empty(len(tables))
    for start in range(0, len(tables), BATCH):
        rows = slice(start, start + BATCH)
        radius, m = radii.take(tables.cells[:, rows]), multipliers[:, rows]
        # A side of no width, or a slope of 0, changes nothing even against an infinite factor.
        shift = outward.enlarged(np.fmax(np.abs(m) * radius, 0.0).sum(axis=0), roundings)
        steepest = outward.magnitude(*(ends[:, rows] + m for ends in tables.gradient))
        changes = np.fmax(steepest * radius, np.where(np.isnan(steepest), np.inf, 0.0))
        # Either the terms' own bound less the additions, or the mean value form of both together.
        centered = tables.center_lo[rows] - outward.enlarged(changes.sum(axis=0), roundings)
        costs[rows] = outward.down(np.fmax(tables.lower[rows] - shift, centered))
    return Costs(costs, multipliers)


def chosen_multipliers(tables: Tables, holdings: Holdings, promise: Array) -> Array:
    """For each place of each row. They give every holding of a cell the same slope, on its most promising row."""
    (lower, upper), count = tables.gradient, len(holdings.cell)
    held, bounds = holdings.of_row.ravel(), np.tile(promise, len(lower))
    leading = np.flatnonzero(bounds <= least(held, bounds, count)[held])
    rows, slope, gain = leading % len(tables), np.zeros(count), np.zeros(count)
    slope[held[leading]] = 0.5 * (lower.ravel()[leading] + upper.ravel()[leading])
    # They pay only where the mean value form would then beat the terms' own bound.
    spread = 0.25 * ((upper[:, rows] - lower[:, rows]) * (tables.hi - tables.lo)[tables.cells[:, rows]]).sum(axis=0)
    gain[held[leading]] = tables.center_lo[rows] - spread - tables.lower[rows]
    wanted = (holdings.per_cell(slope) / holdings.holders)[holdings.cell] - slope
    return np.asarray(_cancelling(wanted, holdings.per_cell(gain) > 0, holdings)[holdings.of_row])


def _cancelling(wanted: Array, cells: Array, holdings: Holdings) -> Array:
    """About the wanted multipliers on these cells, and 0 elsewhere, such that each cell's add up to exactly 0."""
    total = holdings.per_cell(np.abs(wanted))
    usable = (cells & (total > 1e-250) & (total < 1e250))[holdings.cell]
    # On a common grid of 40 bits their sum is exact, and one holding takes it back.
    grid = np.ldexp(1.0, np.frexp(total)[1] - 40)[holdings.cell]
    multipliers = np.where(usable, np.rint(wanted / grid) * grid, 0.0)
    multipliers[holdings.one_per_cell()] -= holdings.per_cell(multipliers)[holdings.holders > 0]
    return multipliers

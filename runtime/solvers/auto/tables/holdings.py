"""Index work for the steps that reason about one cell across all the bags that hold it."""

import numpy as np

from kantor.runtime.batches import Array

from .rows import Tables


class Holdings:
    """A holding is one cell in one bag. The function's derivative on a cell is a sum over its holdings."""

    def __init__(self, tables: Tables) -> None:
        starts, slots = tables.cell_starts(), tables.layout.slots
        sizes = np.diff(starts)[slots].ravel()
        self.firsts = (np.cumsum(sizes) - sizes).reshape(slots.shape)
        """For each place of each bag, the holding of its first cell. Those of the others follow."""
        shifts = (self.firsts - starts[slots]).ravel()
        self.of_row = tables.cells + shifts.reshape(slots.shape).take(tables.bag, axis=1)
        self.cell = np.arange(sizes.sum()) - shifts.repeat(sizes)
        self.holders = np.bincount(self.cell, minlength=len(tables.owner))
        """How many holdings each cell has."""

    def per_cell(self, values: Array) -> Array:
        """The sum over each cell's holdings."""
        return np.bincount(self.cell, values, len(self.holders))

    def one_per_cell(self) -> Array:
        """Some holding of each cell that has any."""
        chosen = np.empty(len(self.holders), dtype=np.int64)
        chosen[self.cell] = np.arange(len(self.cell))
        return np.asarray(chosen[self.holders > 0])

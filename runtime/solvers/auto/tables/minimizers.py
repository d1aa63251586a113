"""From the rows that survive in the tables to boxes around the minimisers."""

import numpy as np

from kantor.runtime.batches import Array, Bounds
from kantor.runtime.solvers.search.merging import MOST_MINIMIZERS

from .rows import Tables


def table_minimizers(tables: Tables) -> list[tuple[Array, Bounds]]:
    """Sets of variables, each with boxes. Every minimiser lies in some combination of one box from each."""
    layout = tables.layout
    if not np.diff(tables.row_starts()).all():
        return [(layout.variables, (np.empty((len(layout.variables), 0)),) * 2)]
    # A run is a stretch of neighbouring cells of one variable.
    width = np.nan_to_num(tables.hi - tables.lo, posinf=0.0)
    apart = (np.diff(tables.owner) > 0) | (tables.lo[1:] - tables.hi[:-1] > width[1:] + width[:-1])
    starts = np.flatnonzero(np.concatenate([[True], apart]))
    run_of_cell = np.concatenate([[0], np.cumsum(apart)])
    lo, hi = np.minimum.reduceat(tables.lo, starts), np.maximum.reduceat(tables.hi, starts)
    first = np.searchsorted(tables.owner[starts], np.arange(len(layout.variables) + 1))
    several = np.diff(first) > 1

    found, plain = [], np.ones(len(layout.variables), dtype=bool)
    for part in np.unique(layout.part_of_variable[:-1][several]):
        if (choices := _choices(tables, part, run_of_cell, several)) is not None:
            variables, runs = choices
            found.append((layout.variables[variables], (lo[runs], hi[runs])))
            plain[variables] = False
    hull = np.minimum.reduceat(lo, first)[:-1, None], np.maximum.reduceat(hi, first)[:-1, None]
    return [*found, (layout.variables[plain], (hull[0][plain], hull[1][plain]))]


def _choices(tables: Tables, part: int, run_of_cell: Array, several: Array) -> tuple[Array, Array] | None:
    """The part's variables with several runs, and the choices of runs that every bag allows; None if too many."""
    layout, starts = tables.layout, tables.row_starts()
    variables: list[int] = []
    choices = np.empty((0, 1), dtype=np.int64)
    for bag in np.flatnonzero(layout.part_of_bag == part):
        places = {x: k for k, x in enumerate(layout.slots[:, bag].tolist()) if x < len(several) and several[x]}
        if not places:
            continue
        runs = run_of_cell[tables.cells[list(places.values()), starts[bag] : starts[bag + 1]]]
        allowed = dict(zip(places, np.unique(runs, axis=1), strict=True))
        if (count := len(next(iter(allowed.values())))) > 10 * MOST_MINIMIZERS:
            return None
        agree = np.ones((choices.shape[1], count), dtype=bool)
        for x in allowed.keys() & variables:
            agree &= choices[variables.index(x)][:, None] == allowed.pop(x)
        old, new = np.nonzero(agree)
        if len(old) > MOST_MINIMIZERS:
            return None
        variables += allowed
        choices = np.vstack([choices[:, old], *(runs[new] for runs in allowed.values())])
    return np.array(variables), choices

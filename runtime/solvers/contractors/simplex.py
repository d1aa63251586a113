"""Minimising a sum of maxima of affine functions on a cube, for many boxes at once. Nothing here needs to be right."""

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.model.objective import EDGE

_NEGLIGIBLE = 1e-11


def weights_and_step(groups: Array, values: Array, slopes: Array) -> tuple[Array, Array]:
    """For the functions values + slopes . step, (m, N) and (m, n, N), grouped as in `Objective.groups`.

    Returns the weights, (m, N), whose sum has the highest minimum on [-1, 1]^n, and the best step, (n, N).
    """
    m, n, count = slopes.shape
    sizes, is_edge = np.abs(slopes).max(axis=1), (groups == EDGE)[:, None]
    unit = sizes.max(axis=0, where=~is_edge, initial=1e-300)
    scales = np.where(is_edge & (sizes > 0), sizes, unit)
    members = groups == np.arange(groups.max() + 1)[:, None]

    # The columns are the weights, the positive and the negative parts of their sum's slopes, and the right-hand side.
    table = np.zeros((n + len(members) + 1, m + 2 * n + 1, count))
    table[:n, :m] = (slopes / scales[:, None]).transpose(1, 0, 2)
    table[:n, m:-1] = np.hstack([-np.eye(n), np.eye(n)])[:, :, None]
    table[n:-1, :m], table[n:-1, -1] = members[:, :, None], 1.0
    table[-1, :m], table[-1, m:-1] = -values / scales, 1.0
    basis, box = np.zeros((len(table) - 1, count), dtype=np.int64), np.arange(count)

    def pivot(row: Array | int, column: Array) -> None:
        own = table[row, :, box].T / table[row, column, box]
        np.subtract(table, table[:, column, box][:, None] * own, out=table)
        table[row, :, box], basis[row, box] = own.T, column

    for group, member in enumerate(members):
        pivot(n + group, np.where(member[:, None], values, -np.inf).argmax(axis=0))
    for k in range(n):
        pivot(k, m + k + n * (table[k, -1] >= 0))
    for _ in range(2 * len(table)):
        column = table[-1, :-1].argmin(axis=0)
        entries = table[:, column, box]
        ratios = np.where(entries[:-1] > _NEGLIGIBLE, table[:-1, -1] / entries[:-1], np.inf)
        if not (improves := (entries[-1] < -_NEGLIGIBLE) & (ratios.min(axis=0) < np.inf)).any():
            break
        # A pivot on a column of the basis changes nothing.
        pivot(np.where(improves, ratios.argmin(axis=0), 0), np.where(improves, column, basis[0]))

    solution = np.zeros((m + 2 * n, count))
    solution[basis, box] = table[:-1, -1]
    step = 0.5 * (table[-1, m : m + n] - table[-1, m + n : -1])
    return solution[:m] * (unit / scales), np.clip(np.nan_to_num(step), -1.0, 1.0)

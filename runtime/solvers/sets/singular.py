"""Telling the boxes that no division will decide. It only orders the search and ends it, and proves nothing."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.solvers.search.context import Context

_SAMPLED, _STEPS, _SINGULAR, _BLURRED = 4, 25, 1e-6, 1e-9


def seem_singular(lo: Array, hi: Array, context: Context) -> Array:
    """Whether each box seems to hold a root that is not regular. If a few do not, the others are not asked."""
    sample = slice(None, None, 1 + lo.shape[1] // _SAMPLED)
    if not _tried(lo[:, sample], hi[:, sample], context).any():
        return np.zeros(lo.shape[1], dtype=bool)
    return _tried(lo, hi, context)


def _tried(lo: Array, hi: Array, context: Context) -> Array:
    """Gauss-Newton from the middle, in and just around the box."""
    constraints, rows = context.constraints, context.constraints.is_equality
    x, width = outward.middle(lo, hi), np.minimum(hi - lo, 1e100)
    found, going, before = np.zeros(lo.shape[1], dtype=bool), np.arange(lo.shape[1]), np.inf
    for _ in range(_STEPS):
        here = x[:, going]
        values = outward.ball(*(ends[rows].T for ends in constraints.values(here, here)))
        slopes = np.nan_to_num(
            outward.ball(*(ends[rows] for ends in constraints.jacobian(here, here))).center, posinf=0, neginf=0
        )
        try:
            left, sizes, right = np.linalg.svd(slopes.transpose(2, 0, 1), full_matrices=False)
        except np.linalg.LinAlgError:
            break
        noise = 8 * values.radius + 1e-14 * np.einsum("ijk,jk->ki", np.abs(slopes), np.abs(here) + width[:, going])
        is_root = (np.abs(values.center) <= noise).all(axis=1) & np.isfinite(noise).all(axis=1)
        is_flat = (sizes[:, -1] <= _SINGULAR * sizes[:, 0]) | (sizes.shape[1] < len(lo))
        is_flat |= values.radius.max(axis=1) > _BLURRED * sizes[:, -1] * (np.abs(here) + width[:, going]).max(axis=0)
        found[going] = is_root & is_flat
        along = np.einsum("kij,ki->kj", left, values.center) / np.where(sizes > 1e-12 * sizes[:, :1], sizes, np.inf)
        moved = here - np.einsum("kij,ki->jk", right, along)
        length = np.abs(values.center).max(axis=1)
        is_near = ((moved >= (lo - width)[:, going]) & (moved <= (hi + width)[:, going])).all(axis=0)
        keep = ~is_root & is_near & np.isfinite(moved).all(axis=0) & (length < before)
        x[:, going], going, before = moved, going[keep], length[keep]
        if not len(going):
            break
    return found

"""Narrowing boxes by a linear system with interval coefficients (Hansen and Sengupta)."""

import contextlib

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.solvers.search.boxes import Boxes


def preconditioner(middle: Array, free: Array) -> Array:
    """About the inverse of the free rows and columns, and 0 elsewhere."""
    identity, both = np.eye(free.shape[1]), free[:, :, None] & free[:, None, :]
    square = np.where(both, middle, identity)
    inverse = np.zeros_like(square)
    for invert in (np.linalg.inv, np.linalg.pinv):
        with contextlib.suppress(np.linalg.LinAlgError):
            inverse = invert(square)
            break
    useless = np.asarray(~(np.isfinite(inverse).all(axis=(1, 2)) & inverse.any(axis=(1, 2))))
    return np.asarray(np.where(both, np.where(useless[:, None, None], identity, inverse), 0.0))


def gauss_seidel(boxes: Boxes, center: Array, matrix: outward.Ball, offset: outward.Ball) -> tuple[Array, Boxes]:
    """Solve row i of 0 = offset + matrix (x - center) for x[i], each with the sides narrowed before it.

    The boxes are narrowed in place. Returns which are left, and the second pieces of those that a gap has split.
    """
    size, count = center.shape
    middle, radius = (part.transpose(1, 2, 0) for part in matrix)
    step = outward.ball(outward.down(boxes.lo - center), outward.up(boxes.hi - center))
    gap_side, gap = np.full(count, -1), np.zeros((2, count))
    for i in range(size):
        # The offset takes the place of the row's own term.
        row = outward.Ball(middle[i].copy(), radius[i].copy())
        row.center[i], row.radius[i] = offset.center[:, i, 0], offset.radius[:, i, 0]
        step.center[i], step.radius[i] = 1.0, 0.0
        rest_lo, rest_hi = outward.dot(row, step).ends
        own = outward.Ball(middle[i, i], radius[i, i]).ends
        boxes.lo[i], boxes.hi[i], below, above = _solved(boxes.lo[i], boxes.hi[i], center[i], (-rest_hi, -rest_lo), own)
        inside = (boxes.lo[i] <= below) & (below < above) & (above <= boxes.hi[i])
        gap_side[inside], gap[:, inside] = i, (below[inside], above[inside])
        step.center[i], step.radius[i] = outward.ball(
            outward.down(boxes.lo[i] - center[i]), outward.up(boxes.hi[i] - center[i])
        )

    alive = (boxes.lo <= boxes.hi).all(axis=0)
    split = np.flatnonzero(alive & (gap_side >= 0))
    right = boxes.at(split)
    boxes.hi[gap_side[split], split], right.lo[gap_side[split], np.arange(len(split))] = gap[:, split]
    return np.asarray(alive), right


def jacobi(boxes: Boxes, center: Array, matrix: outward.Ball, offset: outward.Ball) -> Array:
    """As `gauss_seidel`, but all rows at once, which few boxes of many sides need, and no box is split."""
    own = np.eye(len(center), dtype=bool)[:, :, None]
    step = outward.ball(outward.down(boxes.lo - center), outward.up(boxes.hi - center))
    # With the axes (column, row, box), the offset takes the place of each row's own term.
    rows = outward.Ball(*(np.where(own, b[:, :, 0].T, a.T) for a, b in zip(matrix, offset, strict=True)))
    steps = outward.Ball(np.where(own, 1.0, step.center[:, None]), np.where(own, 0.0, step.radius[:, None]))
    rest_lo, rest_hi = outward.dot(rows, steps).ends
    diagonal = outward.Ball(*(part.diagonal(axis1=1, axis2=2).T for part in matrix))
    boxes.lo[:], boxes.hi[:], _, _ = _solved(boxes.lo, boxes.hi, center, (-rest_hi, -rest_lo), diagonal.ends)
    return np.asarray((boxes.lo <= boxes.hi).all(axis=0))


def _solved(lo: Array, hi: Array, center: Array, top: Bounds, bottom: Bounds) -> tuple[Array, Array, Array, Array]:
    """The hull of the x in [lo, hi] with bottom * (x - center) in top, and an open gap that holds none of them."""
    outer, hole = _extended_quotient(top, bottom)
    lo, hi = np.fmax(lo, outward.down(center + outer[0])), np.fmin(hi, outward.up(center + outer[1]))
    below, above = outward.up(center + hole[0]), outward.down(center + hole[1])
    return np.where(lo > below, np.fmax(lo, above), lo), np.where(hi < above, np.fmin(hi, below), hi), below, above


def _extended_quotient(top: Bounds, bottom: Bounds) -> tuple[Bounds, Bounds]:
    """An interval that holds every t with bottom * t in top, and an open hole in it that holds none."""
    corners = np.array([a / b for a in top for b in bottom])
    regular = (bottom[0] > 0) | (bottom[1] < 0)
    outer = (
        np.where(regular, outward.down(corners.min(axis=0)), -np.inf),
        np.where(regular, outward.up(corners.max(axis=0)), np.inf),
    )
    # If only the divisor holds 0, t is at least as far from 0 as the smallest top over either end of it.
    nearest = np.where(top[0] > 0, top[0], np.where(top[1] < 0, top[1], np.nan))
    ends = nearest / -np.abs(bottom[0]), nearest / np.abs(bottom[1])
    return outer, (
        np.where(regular, np.inf, outward.up(np.minimum(*ends))),
        np.where(regular, -np.inf, outward.down(np.maximum(*ends))),
    )

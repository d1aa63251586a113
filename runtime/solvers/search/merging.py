"""Merging the boxes that hold the minimisers. Every result holds all the boxes that went into it."""

import itertools

import numpy as np

from kantor.runtime.batches import Array, Bounds

MOST_MINIMIZERS = 1000
_MOST_PASSES = 500


def merged(lo: Array, hi: Array, most: int = MOST_MINIMIZERS) -> Bounds:
    """The hulls of groups of neighbours, in lexical order and at most `most` of them."""
    if lo.shape[1] > 1:
        lo, hi = hulls(lo, hi, groups(lo, hi))
    if (count := lo.shape[1]) > most:
        return hulls(lo, hi, np.arange(count) * most // count)
    return lo, hi


def hulls(lo: Array, hi: Array, labels: Array) -> Bounds:
    """The hull of the boxes of each label, in order of label."""
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    return np.minimum.reduceat(lo[:, order], starts, axis=1), np.maximum.reduceat(hi[:, order], starts, axis=1)


def groups(lo: Array, hi: Array) -> Array:
    """Labels, such that a gap along some variable separates any two groups."""
    count = lo.shape[1]
    labels = np.zeros(count, dtype=np.int64)
    # Only a side along which some two boxes lie apart can separate groups.
    sides, unchanged = np.flatnonzero(lo.max(axis=1) > hi.min(axis=1)), 0
    for side in itertools.islice(itertools.cycle(sides), _MOST_PASSES):
        if unchanged == len(sides) or labels.max() == count - 1:
            break
        # Contraction leaves slits between neighbours, so a gap counts only if it is as wide as they are.
        width = hi[side] - lo[side]
        margin = 0.5 * np.where(np.isfinite(width), width, 0.0) + 1e-12 * np.abs(np.clip(0.0, lo[side], hi[side]))
        ends = np.concatenate([lo[side] - margin, hi[side] + margin])
        ranks = np.empty(2 * count, dtype=np.int64)
        ranks[np.argsort(ends, kind="stable")] = np.arange(2 * count)
        start, stop = ranks.reshape(2, count) + labels * (2 * count)
        order = np.argsort(start)
        apart = start[order][1:] > np.maximum.accumulate(stop[order])[:-1]
        groups_before = labels.max()
        labels[order] = np.concatenate([[0], np.cumsum(apart)])
        unchanged = unchanged + 1 if labels.max() == groups_before else 1
    return labels


def combined(parts: list[tuple[Array, Bounds]], size: int) -> Bounds:
    """Every combination of one box from each part, given with its variables; merged down to the limit."""
    lo, hi = np.empty((2, size, 1))
    for variables, (part_lo, part_hi) in sorted(parts, key=lambda part: part[1][0].shape[1]):
        count = lo.shape[1]
        part_lo, part_hi = merged(part_lo, part_hi, max(1, MOST_MINIMIZERS // max(1, count)))
        if (choices := part_lo.shape[1]) != 1:
            lo, hi = lo.repeat(choices, axis=1), hi.repeat(choices, axis=1)
        lo[variables], hi[variables] = np.tile(part_lo, count), np.tile(part_hi, count)
    return lo, hi

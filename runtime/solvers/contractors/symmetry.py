"""Searching only x1 >= x2 >= ... of a symmetric function, and getting all its minimisers back from that."""

import itertools
import math

import numpy as np

from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.model import Fact
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.contractor import Contractor, Keeps
from kantor.runtime.solvers.search.merging import MOST_MINIMIZERS, hulls, merged


class Ordering(Contractor):
    name, keeps, needs = "symmetry", Keeps.SORTED_MINIMIZERS, (Fact.SYMMETRY,)

    def __call__(self, boxes: Boxes, context: Context) -> Boxes:
        # In a sorted point no coordinate exceeds an earlier one.
        np.minimum.accumulate(boxes.hi, out=boxes.hi)
        boxes.lo[::-1] = np.maximum.accumulate(boxes.lo[::-1])
        return self.kept(boxes, (boxes.lo <= boxes.hi).all(axis=0), context)


def permuted(lo: Array, hi: Array) -> Bounds | None:
    """Boxes that hold every permutation of the points of these; None if they would be too many."""
    found, count = [(lo[:, :0], hi[:, :0])], 0
    for lower, upper in zip(lo.T, hi.T, strict=True):
        # Sides that overlap are widened to be equal, so that swapping them gives nothing new.
        labels = np.concatenate([[0], np.cumsum(upper[1:] < lower[:-1])])
        sizes = np.bincount(labels).tolist()
        count += math.prod(map(math.comb, itertools.accumulate(sizes), sizes))
        if count > MOST_MINIMIZERS:
            return None
        arrangements = _arrangements(sizes)
        side_lo, side_hi = hulls(lower[None], upper[None], labels)
        found.append((side_lo[0][arrangements], side_hi[0][arrangements]))
    all_lo, all_hi = map(np.hstack, zip(*found, strict=True))
    return merged(all_lo, all_hi)


def _arrangements(sizes: list[int]) -> Array:
    """As columns, every order of so many copies of each label."""
    orders = [np.zeros(sizes[0], dtype=np.int64)]
    for label, size in enumerate(sizes[1:], 1):
        gaps = itertools.combinations_with_replacement(range(len(orders[0]) + 1), size)
        orders = [np.insert(order, places, label) for places in gaps for order in orders]
    return np.array(orders).T

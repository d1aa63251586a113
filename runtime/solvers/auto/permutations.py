"""From the minimisers with x1 >= x2 >= ... of a symmetric function to all of them."""

import numpy as np

from kantor.runtime.batches import Array, Bounds
from kantor.runtime.solvers.merging import MOST_MINIMIZERS, hulls, merged


def permuted(lo: Array, hi: Array) -> Bounds | None:
    """Boxes that hold every permutation of the points of these; None if they would be too many."""
    found, count = [(lo[:, :0], hi[:, :0])], 0
    for lower, upper in zip(lo.T, hi.T, strict=True):
        # Sides that overlap are widened to be equal, so that swapping them gives nothing new.
        labels = np.concatenate([[0], np.cumsum(upper[1:] < lower[:-1])])
        arrangements: list[tuple[int, ...]] = [()]
        for label in labels.tolist():
            inserted = ((*order[:k], label, *order[k:]) for order in arrangements for k in range(len(order) + 1))
            arrangements = list(dict.fromkeys(inserted))
            if count + len(arrangements) > MOST_MINIMIZERS:
                return None
        count += len(arrangements)
        side_lo, side_hi = hulls(lower[None], upper[None], labels)
        found.append((side_lo[0][np.array(arrangements).T], side_hi[0][np.array(arrangements).T]))
    all_lo, all_hi = map(np.hstack, zip(*found, strict=True))
    return merged(all_lo, all_hi)

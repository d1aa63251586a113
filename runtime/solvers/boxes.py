"""Boxes with what is known about them, and how they are divided."""

from collections.abc import Sequence

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.doubles import LARGEST, LEAST, two_to

_TINY, _VAST = two_to(-64), two_to(20)


class Boxes:
    """One array with a column for each box, so that selecting and joining are single operations."""

    __slots__ = ("data", "effect", "hi", "lo", "lower", "upper")

    def __init__(self, data: Array) -> None:
        n = (len(data) - 2) // 3
        self.data = data
        self.lo, self.hi = data[:n], data[n : 2 * n]
        self.effect = data[2 * n : 3 * n]
        """How much each side is worth splitting; 0 for a side that must not be split."""
        self.lower, self.upper = data[-2], data[-1]
        """Bounds on the function over the box."""

    @staticmethod
    def new(lo: Array, hi: Array) -> "Boxes":
        unknown = np.full((1, lo.shape[1]), np.inf)
        return Boxes(np.concatenate([lo, hi, hi - lo, -unknown, unknown]))

    @staticmethod
    def joined(batches: Sequence["Boxes"]) -> "Boxes":
        return batches[0] if len(batches) == 1 else Boxes(np.concatenate([b.data for b in batches], axis=1))

    @staticmethod
    def bytes_each(size: int) -> int:
        return 8 * (3 * size + 2)

    def __len__(self) -> int:
        return int(self.data.shape[1])

    def where(self, keep: Array | np.bool_) -> "Boxes":
        return self if keep.all() else Boxes(self.data.compress(keep, axis=1))

    def at(self, columns: Array) -> "Boxes":
        return Boxes(self.data.take(columns, axis=1))

    def hull(self) -> "Boxes":
        return Boxes.new(self.lo.min(axis=1, keepdims=True), self.hi.max(axis=1, keepdims=True))

    def copy(self) -> "Boxes":
        return Boxes(self.data.copy())


def cuts(lo: Array, hi: Array, fraction: float | Array = 0.5) -> Array:
    """Finite points at which to divide intervals. One that spans many orders of magnitude is divided among them."""
    cut, width = lo * (1.0 - fraction) + hi * fraction, hi - lo
    if not (width.min(initial=1.0) > _TINY and width.max(initial=1.0) < _VAST):
        near, far = np.maximum(np.maximum(lo, -hi), 0.0), np.maximum(-lo, hi)
        outward = np.where(hi >= -lo, 1.0, -1.0)
        leap = np.minimum(np.sqrt(near + 1.0) * np.sqrt(far), (near + 2.0) * np.minimum(near + 2.0, two_to(60)))
        cut = np.where(far / _VAST > near + 1.0, outward * np.minimum(leap, LARGEST), cut)
        # Halving alone would take a thousand steps to reach a pole at 0.
        cut = np.where((far < _TINY) & ((lo == 0) | (hi == 0)), outward * np.maximum(far * two_to(-32), LEAST), cut)
    return np.asarray(np.minimum(np.maximum(cut, lo), hi))


def divisible(lo: Array, hi: Array) -> Array:
    """Whether a double lies strictly between the ends."""
    return np.asarray(np.nextafter(lo, np.inf) < hi)


def bisect(boxes: Boxes, fraction: float = 0.5) -> Boxes:
    """Each box cut in two across its side of most effect. Both halves inherit its bounds."""
    count = len(boxes)
    side, column = boxes.effect.argmax(axis=0), np.arange(count)
    lo, hi = boxes.lo[side, column], boxes.hi[side, column]
    cut = cuts(lo, hi, fraction)
    cut = np.where((cut <= lo) | (cut >= hi), np.minimum(np.nextafter(lo, LARGEST), hi), cut)
    halves = Boxes(np.concatenate([boxes.data, boxes.data], axis=1))
    halves.hi[side, column] = halves.lo[side, column + count] = cut
    halves.effect[side, column] = halves.effect[side, column + count] = 0.5 * boxes.effect[side, column]
    return halves

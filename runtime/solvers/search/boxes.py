"""Boxes with what is known about them, and how they are divided."""

from collections.abc import Sequence

import numpy as np

from kantor.runtime.batches import Array, Bounds
from kantor.runtime.doubles import LARGEST, LEAST, two_to

_TINY, _VAST = two_to(-64), two_to(20)


class Boxes:
    """One array with a column for each box, so that selecting and joining are single operations."""

    __slots__ = ("cut", "data", "gradient", "hi", "lo", "lower", "smear", "upper")

    def __init__(self, data: Array, gradient: Bounds | None = None) -> None:
        n = len(data) // 3 - 1
        self.data = data
        self.lo, self.hi = data[:n], data[n : 2 * n]
        self.smear = data[2 * n : 3 * n]
        """How much each side is worth splitting: its width, or what that does to the function. 0 if it must not be."""
        self.cut = data[-3]
        """The share of that side at which it is best cut, for a branching rule that asks."""
        self.lower, self.upper = data[-2], data[-1]
        """Bounds on the function over the box."""
        self.gradient = gradient
        """Its enclosure, which one contractor may leave for the next. It is not filed with the boxes."""

    @staticmethod
    def new(lo: Array, hi: Array) -> "Boxes":
        unknown = np.repeat([[0.5], [-np.inf], [np.inf]], lo.shape[1], axis=1)
        with np.errstate(all="ignore"):
            return Boxes(np.concatenate([lo, hi, hi - lo, unknown]))

    @staticmethod
    def joined(batches: Sequence["Boxes"]) -> "Boxes":
        return batches[0] if len(batches) == 1 else Boxes(np.concatenate([b.data for b in batches], axis=1))

    @staticmethod
    def bytes_each(size: int) -> int:
        return 8 * (3 * size + 3)

    def __len__(self) -> int:
        return int(self.data.shape[1])

    def where(self, keep: Array | np.bool_) -> "Boxes":
        return self if keep.all() else self.at(np.flatnonzero(keep))

    def at(self, columns: Array) -> "Boxes":
        gradient = self.gradient and (self.gradient[0].take(columns, axis=1), self.gradient[1].take(columns, axis=1))
        return Boxes(self.data.take(columns, axis=1), gradient)

    def record(self, lower: Array, upper: Array) -> None:
        """Combine new bounds with the inherited ones. An empty enclosure leaves NaN."""
        np.maximum(self.lower, lower, out=self.lower)
        np.minimum(self.upper, upper, out=self.upper)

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
    """Each box cut in two across its side of most smear. Both halves inherit its bounds."""
    count = len(boxes)
    side, column = boxes.smear.argmax(axis=0), np.arange(count)
    lo, hi = boxes.lo[side, column], boxes.hi[side, column]
    cut = cuts(lo, hi, fraction)
    cut = np.where((cut <= lo) | (cut >= hi), np.minimum(np.nextafter(lo, LARGEST), hi), cut)
    halves = Boxes(np.concatenate([boxes.data, boxes.data], axis=1))
    halves.hi[side, column] = halves.lo[side, column + count] = cut
    halves.smear[side, column] = halves.smear[side, column + count] = 0.5 * boxes.smear[side, column]
    return halves

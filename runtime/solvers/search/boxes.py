"""Boxes with what is known about them, and how they are divided."""

from collections.abc import Sequence

import numpy as np

from kantor.runtime.batches import Array, Bounds
from kantor.runtime.doubles import LARGEST, LEAST, two_to

_TINY, _VAST = two_to(-64), two_to(20)
_UNKNOWN = np.array([[0.5], [-np.inf], [np.inf]])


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
        """Bounds on the function over the box, at least where it is as low as the best point."""
        self.gradient = gradient
        """Its enclosure, which one contractor may leave for the next. It is not filed with the boxes."""

    @staticmethod
    def new(lo: Array, hi: Array) -> "Boxes":
        unknown = _UNKNOWN.repeat(lo.shape[1], axis=1)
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
        columns = keep.ravel().nonzero()[0]
        return self if len(columns) == keep.size else self.at(columns)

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
    # Where the width is many times the spacing there is no doubt, and `nextafter` is slow.
    wide = (hi - lo) * two_to(48) > abs(lo) + abs(hi) + two_to(-1000)
    return np.asarray(wide if wide.all() else np.nextafter(lo, np.inf) < hi)


def bisect(boxes: Boxes, fraction: float | Array = 0.5, times: int = 1) -> Boxes:
    """Each box cut in two across its side of most smear, so many times over. The parts inherit its bounds."""
    data, size, width = boxes.data, len(boxes.lo), boxes.hi - boxes.lo
    is_roomy = width * 0.25**times > abs(boxes.lo) * two_to(-48) + _TINY
    is_ordinary = times > 1 and ((is_roomy | (boxes.smear == 0)) & (width < _VAST)).all()
    for _ in range(times):
        count = data.shape[1]
        # Flat places in the rows of `lo`, `hi` and `smear` are indexed several times as fast as pairs.
        ends = data[2 * size : 3 * size].argmax(axis=0) * (2 * count) + np.arange(count)
        data = np.concatenate([data, data], axis=1, out=np.empty((len(data), 2 * count)))
        los = data.reshape(-1)
        his, smears = los[2 * size * count :], los[4 * size * count :]
        lo, hi = los[ends], his[ends]
        his[ends] = los[count:][ends] = lo + fraction * (hi - lo) if is_ordinary else _inner_cuts(lo, hi, fraction)
        smears[ends] = smears[count:][ends] = 0.5 * smears[ends]
    return Boxes(data)


def _inner_cuts(lo: Array, hi: Array, fraction: float | Array) -> Array:
    cut = cuts(lo, hi, fraction)
    at_an_end = (cut <= lo) | (cut >= hi)
    return np.where(at_an_end, np.minimum(np.nextafter(lo, LARGEST), hi), cut) if at_an_end.any() else cut

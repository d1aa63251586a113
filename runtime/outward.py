"""Blind outward rounding, for the solvers' own arithmetic on arrays."""

from typing import NamedTuple

import numpy as np

from .batches import Array, Bounds
from .doubles import EPSILON, LARGEST, LEAST


def down(rounded: Array) -> Array:
    """At most the exact result of the one operation that gave `rounded`. NaN becomes -inf."""
    # The margin is at least one spacing, and the operation erred by at most half of one.
    finite = np.minimum(rounded, LARGEST)
    return np.asarray(np.fmax(finite - (np.abs(finite) * EPSILON + LEAST), -np.inf))


def up(rounded: Array) -> Array:
    """At least the exact result of the one operation that gave `rounded`. NaN becomes +inf."""
    return -down(-rounded)


def next_down(rounded: Array) -> Array:
    """As `down`, but by just one spacing, for sums along paths of thousands of terms."""
    return np.asarray(np.fmax(np.nextafter(rounded, -np.inf), -np.inf))


def enlarged(rounded: Array, roundings: int) -> Array:
    """At least the exact value of a sum of products of nonnegative numbers, computed in so many roundings."""
    return np.asarray(np.fmin(rounded * (1.0 + (roundings + 2) * EPSILON) + (roundings + 2) * LEAST, np.inf))


def total_down(terms: Array) -> Array:
    """At most the exact sum over the first axis, in whatever order NumPy adds."""
    count = len(terms)
    return down(terms.sum(axis=0) - enlarged(np.abs(terms).sum(axis=0), count) * (count * EPSILON))


def magnitude(lo: Array, hi: Array) -> Array:
    return np.asarray(np.maximum(-lo, hi))


def middle(lo: Array, hi: Array) -> Array:
    """A finite point of each interval: its middle, or if it is unbounded its point nearest to 0."""
    center = 0.5 * lo + 0.5 * hi
    return np.asarray(np.minimum(np.maximum(np.where(np.isfinite(center), center, 0.0), lo), hi))


def reach(lo: Array, hi: Array, center: Array) -> Array:
    """At least the distance from the centre to either end."""
    # A difference is 0 only if it is exact.
    return np.asarray(np.maximum(center - lo, hi - center) * (1.0 + 2 * EPSILON))


def product(first: Bounds, second: Bounds) -> Bounds:
    """Encloses the product of two intervals, in which 0 times an infinite end is 0."""
    corners = np.array([a * b for a in first for b in second])
    corners[np.isnan(corners)] = 0.0
    return down(corners.min(axis=0)), up(corners.max(axis=0))


class Ball(NamedTuple):
    """Intervals as centres and radii, in which products are a few plain matrix operations."""

    center: Array
    radius: Array

    @property
    def ends(self) -> Bounds:
        return down(self.center - self.radius), up(self.center + self.radius)


def ball(lo: Array, hi: Array) -> Ball:
    center = 0.5 * lo + 0.5 * hi
    return Ball(center, reach(lo, hi, center))


def _summed(center: Array, radius: Array) -> Ball:
    # A partial sum that overflows stays infinite, though later terms may have brought the true one back.
    finite = np.isfinite(center)
    return Ball(np.where(finite, center, 0.0), np.where(finite, radius, np.inf))


def matrix_product(points: Array, intervals: Ball) -> Ball:
    """Encloses points @ intervals. A sum of n products errs by at most n u times the sum of their sizes."""
    n = points.shape[-1]
    spread = up(intervals.radius + up(np.abs(intervals.center) * (n * EPSILON)))
    return _summed(points @ intervals.center, enlarged(np.abs(points) @ spread, 2 * n))


def dot(first: Ball, second: Ball) -> Ball:
    """Encloses the sum of products over the first axis; the error is bounded as in `matrix_product`."""
    n, products = len(first.center), first.center * second.center
    spread = np.abs(first.center) * second.radius + first.radius * (np.abs(second.center) + second.radius)
    return _summed(products.sum(axis=0), enlarged((spread + np.abs(products) * (n * EPSILON)).sum(axis=0), 4 * n + 4))

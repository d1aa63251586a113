"""Blind outward rounding, for the solvers' own arithmetic on arrays."""

from typing import NamedTuple

import numpy as np

from .batches import Array, Bounds
from .interval import LARGEST

_STEP = 2.0**-52
_LEAST = 5e-324


def down(rounded: Array) -> Array:
    """At most the exact result of the one operation that gave `rounded`. NaN becomes -inf."""
    # The margin is at least one spacing, and the operation erred by at most half of one.
    finite = np.minimum(rounded, LARGEST)
    return np.asarray(np.fmax(finite - (np.abs(finite) * _STEP + _LEAST), -np.inf))


def up(rounded: Array) -> Array:
    """At least the exact result of the one operation that gave `rounded`. NaN becomes +inf."""
    return -down(-rounded)


def enlarged(rounded: Array, roundings: int) -> Array:
    """At least the exact value of a sum of products of nonnegative numbers, computed in so many roundings."""
    return np.asarray(np.fmin(rounded * (1.0 + (roundings + 2) * _STEP) + (roundings + 2) * _LEAST, np.inf))


def total_down(terms: Array) -> Array:
    """At most the exact sum over the first axis, in whatever order NumPy adds."""
    count = len(terms)
    return down(terms.sum(axis=0) - enlarged(np.abs(terms).sum(axis=0), count) * (count * _STEP))


def magnitude(lo: Array, hi: Array) -> Array:
    return np.asarray(np.maximum(-lo, hi))


def middle(lo: Array, hi: Array) -> Array:
    """A finite point of each interval: its middle, or if it is unbounded its point nearest to 0."""
    center = 0.5 * lo + 0.5 * hi
    return np.asarray(np.minimum(np.maximum(np.where(np.isfinite(center), center, 0.0), lo), hi))


def reach(lo: Array, hi: Array, center: Array) -> Array:
    """At least the distance from the centre to either end."""
    # A difference is 0 only if it is exact.
    return np.asarray(np.maximum(center - lo, hi - center) * (1.0 + 2 * _STEP))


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


def matrix_product(points: Array, intervals: Ball) -> Ball:
    """Encloses points @ intervals. A sum of n products errs by at most n u times the sum of their sizes."""
    n = points.shape[-1]
    spread = up(intervals.radius + up(np.abs(intervals.center) * (n * _STEP)))
    return Ball(points @ intervals.center, enlarged(np.abs(points) @ spread, 2 * n))


def dot(first: Ball, second: Ball) -> Ball:
    """Encloses the sum of products over the first axis; the error is bounded as in `matrix_product`."""
    n, products = len(first.center), first.center * second.center
    spread = np.abs(first.center) * second.radius + first.radius * (np.abs(second.center) + second.radius)
    return Ball(products.sum(axis=0), enlarged((spread + np.abs(products) * (n * _STEP)).sum(axis=0), 4 * n + 4))

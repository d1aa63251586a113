"""Blind outward rounding of single numbers, for compiled loops. `outward` does it for arrays."""

from math import inf

from .doubles import EPSILON, LARGEST, LEAST


def down(rounded: float) -> float:
    """At most the exact result of the one operation that gave `rounded`. NaN becomes -inf."""
    # The margin is at least one spacing, and the operation erred by at most half of one.
    finite = min(rounded, LARGEST)
    return max(-inf, finite - (abs(finite) * EPSILON + LEAST))


def up(rounded: float) -> float:
    """At least the exact result of the one operation that gave `rounded`. NaN becomes +inf."""
    return -down(-rounded)


def enlarged(rounded: float, roundings: int) -> float:
    """At least the exact value of a sum of products of nonnegative numbers, computed in so many roundings."""
    return min(inf, rounded * (1.0 + (roundings + 2) * EPSILON) + (roundings + 2) * LEAST)


def product_of_sizes(a: float, b: float) -> float:
    """Rounded to nearest, and 0 if either is, even against an infinite factor."""
    return 0.0 if a == 0.0 or b == 0.0 else a * b

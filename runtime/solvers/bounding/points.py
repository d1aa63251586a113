"""Points worth trying."""

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array


def spread(lo: Array, hi: Array, count: int) -> Array:
    """Evenly scattered points of one box, its middle first (a Kronecker sequence)."""
    rates = np.sqrt(np.arange(len(lo))[:, None] * 7.0 + 2.1) * 1000.0 % 1.0
    unit = 0.5 + rates * np.arange(count)
    unit -= np.floor(unit)
    points = lo * (1.0 - unit) + hi * unit
    if not (is_finite := np.isfinite(hi - lo)).all():
        points = np.where(is_finite, points, outward.middle(lo, hi) + np.tan(np.pi * (unit - 0.5)))
    return np.asarray(np.minimum(np.maximum(points, lo), hi))


def faces(lo: Array, hi: Array, moved: Array) -> list[Array]:
    """The middles of boxes, with these coordinates moved to either end, and as near to 0 as they go."""
    middle = outward.middle(lo, hi)
    return [np.where(moved & np.isfinite(ends), ends, middle) for ends in (lo, hi, np.clip(0.0, lo, hi))]


def shortened(x: Array, bits: int) -> Array:
    """The nearest numbers of so many bits, at which a constraint may hold exactly."""
    fractions, exponents = np.frexp(x)
    return np.asarray(np.ldexp(np.rint(np.ldexp(fractions, bits)), exponents - bits))

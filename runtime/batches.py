"""Batches of boxes, and the closures that enclose a formula on them.

Inside kantor a batch has a row for each variable and a column for each box, which suits both SIMD
lanes and NumPy's reductions. Public closures take the transpose, a row for each box.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import KantorError

Array: TypeAlias = NDArray[Any]
Bounds: TypeAlias = tuple[Array, Array]

Kernel: TypeAlias = Callable[[Array, Array], Bounds]
"""From the ends of the inputs, (inputs, N) each, to those of the outputs, (outputs, N). NaN is empty."""

Closure: TypeAlias = Callable[[ArrayLike, ArrayLike], Bounds]
"""From the ends of N boxes, (N, n) each, to those of their enclosures, (N,) each. NaN is empty."""


def columns(lo: ArrayLike, hi: ArrayLike, size: int) -> Bounds:
    """A user's (N, n) arrays as a batch."""
    lower, upper = _doubles(lo, -np.inf), _doubles(hi, np.inf)
    if lower.ndim != 2 or lower.shape[1] != size or upper.shape != lower.shape:
        raise KantorError(
            f"lo and hi must both have the shape (N, {size}), a row for each box; "
            f"they have {lower.shape} and {upper.shape}"
        )
    return lower.T, upper.T


def _doubles(ends: ArrayLike, outward: float) -> Array:
    try:
        given = np.asarray(ends)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"they have the type {given.dtype}")
        if given.dtype == np.float64:
            return given
        rounded = given.astype(np.float64)
        # Large integers, long doubles and fractions may be no doubles; Python compares them exactly.
        inward = rounded.astype(object) > given if outward < 0 else rounded.astype(object) < given
    except (TypeError, ValueError, OverflowError) as error:
        raise KantorError(f"lo and hi must be arrays of real numbers: {error}") from None
    return np.where(inward, np.nextafter(rounded, outward), rounded)


def reject_boxes(lo: Array, hi: Array) -> None:
    """Raise if some side of some box is no interval."""
    wrong = ~((lo <= hi) & (lo < np.inf) & (hi > -np.inf))
    if wrong.any():
        box, side = np.argwhere(wrong.T)[0]
        ends = f"[{lo[side, box]}, {hi[side, box]}]"
        raise KantorError(f"the box in row {box} has {ends} in column {side}, which is no interval of reals")

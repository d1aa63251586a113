"""Batches of boxes, and the closures that enclose a formula on them.

Inside kantor a batch has a row for each variable and a column for each box, which suits both SIMD
lanes and NumPy's reductions. Public closures take the transpose, a row for each box.
"""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .doubles import two_to
from .errors import KantorError

Array: TypeAlias = NDArray[Any]
Bounds: TypeAlias = tuple[Array, Array]

# For compiled loops, which need an array's type and its number of axes.
Floats: TypeAlias = Annotated[Array, float, 1]
Ints: TypeAlias = Annotated[Array, int, 1]
Flags: TypeAlias = Annotated[Array, bool, 1]
FloatRows: TypeAlias = Annotated[Array, float, 2]
IntRows: TypeAlias = Annotated[Array, int, 2]
FlagRows: TypeAlias = Annotated[Array, bool, 2]

Kernel: TypeAlias = Callable[[Array, Array], Bounds]
"""From the ends of the inputs, (inputs, N) each, to those of the outputs, (outputs, N). NaN is empty."""

Closure: TypeAlias = Callable[[ArrayLike, ArrayLike], Bounds]
"""From the ends of N boxes, (N, n) each, to those of their enclosures, (N,) each. NaN is empty."""


def columns(lo: ArrayLike, hi: ArrayLike, size: int) -> Bounds:
    """A user's (N, n) arrays as a batch."""
    lower, upper = doubles_towards(lo, -np.inf), doubles_towards(hi, np.inf)
    if lower.ndim != 2 or lower.shape[1] != size or upper.shape != lower.shape:
        raise KantorError(
            f"lo and hi must both have the shape (N, {size}), a row for each box; "
            f"they have {lower.shape} and {upper.shape}"
        )
    return lower.T, upper.T


def doubles_towards(ends: ArrayLike, outward: float) -> Array:
    """Numbers as doubles; those that are none are rounded towards the infinity `outward`."""
    try:
        given = np.asarray(ends)
        if given.dtype == np.float64 and isinstance(ends, np.ndarray):
            return given
        if given.dtype.kind not in "biufO":
            raise TypeError(f"they have the type {given.dtype}")
        with np.errstate(over="ignore"):
            rounded = given.astype(np.float64)
        if given.dtype.kind != "O" and given.itemsize <= 8 and not (np.abs(rounded) >= two_to(53)).any():
            return rounded
        # NumPy rounds large integers when it compares them with floats or finds them in a list of floats.
        exact = _python_numbers(np.asarray(ends, dtype=object))
        with np.errstate(invalid="ignore"):
            inward = rounded.astype(object) > exact if outward < 0 else rounded.astype(object) < exact
    except (TypeError, ValueError, ArithmeticError) as error:
        raise KantorError(f"lo and hi must be arrays of real numbers: {error}") from None
    return np.nextafter(rounded, outward, out=rounded, where=inward)


_python_numbers = np.frompyfunc(lambda number: int(number) if isinstance(number, np.integer) else number, 1, 1)


def are_intervals(lo: Array, hi: Array) -> Array:
    return np.asarray((lo <= hi) & (lo < np.inf) & (hi > -np.inf))


def reject_boxes(lo: Array, hi: Array) -> None:
    """Raise if some side of some box is no interval."""
    wrong = ~are_intervals(lo, hi)
    if wrong.any():
        box, side = np.argwhere(wrong.T)[0]
        ends = f"[{lo[side, box]}, {hi[side, box]}]"
        raise KantorError(f"the box in row {box} has {ends} in column {side}, which is no interval of reals")

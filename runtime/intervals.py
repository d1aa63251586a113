"""Interval arithmetic on NumPy arrays: what generated modules import. Its names are public for good.

An interval has the arrays `lo` and `hi`, with an entry for each box; NaN in both means empty. Every
interval rule is a function here: `add(a, b)`, `sin(a)`, `meet(a, b)` and so on.
"""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .arithmetic import RULES, Pair, constants
from .arithmetic.numpy_lanes import NumpyLanes, require_standard_floats
from .batches import Bounds, columns, reject_boxes
from .interval import doubles_around

_LANES = NumpyLanes()


def constant(value: int | str | Fraction, divisor: int = 1) -> Pair:
    """The tightest interval around an exact number, such as 3, "0.1" or "1/3"."""
    return Pair(*map(np.float64, doubles_around(Fraction(value) / divisor)))


PI = constant(constants.PI)
E = constant(constants.E)
ENTIRE = Pair(np.float64(-np.inf), np.float64(np.inf))


def variables(lo: ArrayLike, hi: ArrayLike, size: int) -> list[Pair]:
    """An interval for each column of two (N, size) arrays."""
    require_standard_floats()
    lower, upper = columns(lo, hi, size)
    reject_boxes(lower, upper)
    return [Pair(*ends) for ends in zip(lower.copy(), upper.copy(), strict=True)]


def ends(result: Pair | Sequence[Pair], boxes: ArrayLike) -> Bounds:
    """The lower and upper ends, with a row for each of the boxes: (N,) of one interval, (N, m) of a list."""
    rows = [result] if isinstance(result, Pair) else result
    lo, hi = np.empty((2, len(rows), np.shape(boxes)[0]))
    for k, row in enumerate(rows):
        lo[k], hi[k] = row
    return (lo[0], hi[0]) if isinstance(result, Pair) else (lo.T, hi.T)


@functools.cache
def __getattr__(name: str) -> Callable[..., Pair]:
    if name not in RULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    rule = RULES[name].apply

    @functools.wraps(rule)
    def on_arrays(*arguments: Pair) -> Pair:
        # Rules compute in every lane and select afterwards, so unused lanes overflow freely.
        with np.errstate(all="ignore"):
            return rule(_LANES, *arguments)

    return on_arrays


def __dir__() -> list[str]:
    return sorted([*RULES, "E", "ENTIRE", "PI", "constant", "ends", "variables"])

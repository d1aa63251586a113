"""Comparing a function with its traced formula at a few points.

This catches what tracing cannot see, such as a branch on a type or an error that the function swallowed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from kantor.runtime.batches import Array, Bounds

from .refusals import Untraceable

_SCALES = (1.0, 1.0, 1.0, 1.0, 0.1, 0.1, 4.0, 4.0, 30.0, 30.0, 0.001, 1000.0)
"""For each point, how far it lies along an infinite side."""
_BLUR = 1e-13
"""How much rounding may have moved a point or a value, relatively."""
_WIDTHS = 16
"""NumPy sums in another order and has its own functions, so it may miss the enclosure by a few of its widths."""


class Samples:
    """The function's values, as an ordinary call gives them, at points of a box given as two columns."""

    def __init__(self, f: Callable[[Array], Any], lo: Array, hi: Array) -> None:
        self._error: Exception | None = None
        with np.errstate(all="ignore"):
            self._points = _points(lo[:, 0], hi[:, 0])
        # No warnings; but a function may rely on the errors that NumPy was told to raise.
        quiet: dict[str, Any] = {kind: "ignore" for kind, mode in np.geterr().items() if mode != "raise"}
        with np.errstate(**quiet):
            self._values = np.array([self._value(f, point.copy()) for point in self._points])

    def _value(self, f: Callable[[Array], Any], point: Array) -> float:
        try:
            value = complex(np.asarray(f(point)).item())
        except Exception as error:  # The point may lie outside the function's domain.
            self._error = error
            return np.nan
        return np.nan if value.imag else value.real

    def check(self, enclose: Callable[[Array, Array], Bounds]) -> None:
        """`enclose` is the formula's natural form, on rows of points. Its width tells what rounding can do."""
        points, values = self._points, self._values
        with np.errstate(all="ignore"):
            lo, hi = enclose(points - _BLUR * abs(points), points + _BLUR * abs(points))
            bounded, slack = np.isfinite(hi - lo), _WIDTHS * (hi - lo) + _BLUR * abs(values)
            agrees = (lo - slack <= values) & (values <= hi + slack)
        # A value that is not finite may come from an overflow on the way, so it counts only if no other is finite.
        finite = np.isfinite(values)
        differs = finite & ~agrees if finite.any() else bounded
        if not differs.any():
            return
        k = differs.argmax()
        point = np.array2string(points[k], separator=", ", threshold=8, max_line_width=1000)
        gives = f"gives {values[k]}" if finite[k] or not self._error else f"raises {self._error!r}"
        if np.isnan(lo[k]):
            found = "has no value; the function must not make a number of a NaN, an infinity or an error"
        else:
            causes = "test types, catch errors, keep state, be random or compute in integers or single precision"
            found = f"gives {lo[k] / 2 + hi[k] / 2:.12g}; the function must not {causes}"
        raise Untraceable(f"at {point} the function {gives}, but its traced formula {found}")


def _points(lo: Array, hi: Array) -> Array:
    """The same in every run, and at no round numbers, where a formula is apt to have a pole."""
    shares, signs = np.random.default_rng(0).random((2, len(_SCALES), len(lo)))
    steps = shares * np.array(_SCALES)[:, None]
    # Many functions have values only where all variables are positive.
    signs = np.where(signs < 0.5, -1.0, 1.0)
    signs[::2], signs[1] = 1.0, -1.0
    above, below = lo + steps * np.maximum(1, abs(lo)), hi - steps * np.maximum(1, abs(hi))
    unbounded = np.where(np.isfinite(lo), above, np.where(np.isfinite(hi), below, signs * steps))
    points = np.where(np.isfinite(lo) & np.isfinite(hi), lo * (1 - shares) + hi * shares, unbounded)
    largest = np.finfo(float).max / 2
    return np.asarray(np.clip(np.clip(points, lo, hi), -largest, largest))

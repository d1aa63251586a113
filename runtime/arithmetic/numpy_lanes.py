"""Lane operations on NumPy arrays. Upward rounding is recovered from each operation's exact residual."""

from collections.abc import Callable

import numpy as np

from kantor.runtime.doubles import LEAST, two_to
from kantor.runtime.errors import KantorError

from .rule import Lane, Lanes

_SMALL = two_to(-60)


class NumpyLanes(Lanes):
    def where(self, mask: Lane, yes: Lane, no: Lane) -> Lane:
        return np.where(mask, yes, no)

    def sqrt(self, a: Lane) -> Lane:
        return np.sqrt(a)

    def add_up(self, a: Lane, b: Lane) -> Lane:
        total = a + b
        # Subtracting the larger term is exact, and rounding cannot make the other test true by mistake.
        return _step_up(total, (total - a < b) | (total - b < a))

    def mul_up(self, a: Lane, b: Lane) -> Lane:
        # Comparing significands keeps the residual exact through overflow and underflow.
        (a_digits, a_exponent), (b_digits, b_exponent) = np.frexp(a), np.frexp(b)
        product, ideal = a * b, a_digits * b_digits
        scaled = np.ldexp(product, -a_exponent - b_exponent)
        return _step_up(product, scaled - ideal < self.product_error(a_digits, b_digits, ideal))

    def div_up(self, a: Lane, b: Lane) -> Lane:
        (a_digits, a_exponent), (b_digits, b_exponent) = np.frexp(a), np.frexp(b)
        quotient, ideal = np.divide(a, b), a_digits / b_digits
        scaled = np.ldexp(quotient, b_exponent - a_exponent)
        too_low = self.remainder(a_digits, ideal, b_digits) * b_digits > 0
        return _step_up(quotient, (scaled < ideal) | ((scaled == ideal) & too_low))

    def sqrt_up(self, a: Lane) -> Lane:
        root = np.sqrt(a)
        digits, exponent = np.frexp(root)
        return _step_up(root, self.remainder(np.ldexp(a, -2 * exponent), digits, digits) > 0)

    def exponent(self, a: Lane) -> Lane:
        return np.frexp(a)[1] - 1.0

    def power_of_two(self, k: Lane) -> Lane:
        return (np.asarray(k + (two_to(52) + 1023.0)).view(np.uint64) << np.uint64(52)).view(np.float64)

    def repeat(self, count: Lane, state: tuple[Lane, ...], step: Callable[..., tuple[Lane, ...]]) -> tuple[Lane, ...]:
        for _ in range(int(np.max(count, initial=0))):
            state = step(*state)
        return state


def _step_up(rounded: Lane, too_low: Lane) -> Lane:
    # Doubles of one sign are ordered like their bits. A result that is too low is never -0, +inf or NaN.
    bits = np.asarray(rounded).view(np.int64)
    return (bits + too_low * ((bits >> 63) | 1)).view(np.float64)


def require_standard_floats() -> None:
    """Refuse to compute where another library has changed how this thread rounds."""
    if 1.0 + _SMALL != 1.0 or 1.0 - _SMALL != 1.0 or not LEAST + LEAST > 0.0:
        raise KantorError(
            "this thread does not round to nearest, or flushes tiny numbers to zero, so no bound can be "
            "trusted; the usual cause is importing a library that sets the rounding mode, such as codac, or "
            "one built with -ffast-math"
        )

"""Landmarks among the doubles, and the doubles around an exact number.

Python folds `2.0**-64` and reads `5e-324` in whatever floating-point mode is set when it compiles a file, and keeps the
result in the `.pyc`. So a constant on which a bound rests is a short exact literal, or is made here from integers.
"""

import math
import struct
import sys
from decimal import Decimal
from fractions import Fraction


def two_to(n: int) -> float:
    """2^n, for n from -1074 to 1023."""
    bits = (n + 1023) << 52 if n > -1023 else 1 << (n + 1074)
    power: float = struct.unpack("<d", bits.to_bytes(8, "little"))[0]
    return power


LARGEST = sys.float_info.max
LEAST = two_to(-1074)
EPSILON = two_to(-52)
"""The spacing above 1, which is twice the largest relative error of one rounding."""
OVERFLOWING = 255 * two_to(1016)
"""A value this large has as good as overflowed."""


def doubles_around(value: Fraction | Decimal | float) -> tuple[float, float]:
    """The nearest doubles below and above an exact number."""
    numerator, denominator = value.as_integer_ratio()
    try:
        nearest = numerator / denominator
    except OverflowError:
        return (LARGEST, math.inf) if numerator > 0 else (-math.inf, -LARGEST)
    top, bottom = nearest.as_integer_ratio()
    excess = top * denominator - numerator * bottom
    return (
        math.nextafter(nearest, -math.inf) if excess > 0 else nearest,
        math.nextafter(nearest, math.inf) if excess < 0 else nearest,
    )

"""Numbers as they are written or passed, as exact nodes."""

import numbers
from decimal import Decimal
from fractions import Fraction

import numpy as np

from kantor.compiler.ir.constants import integer_power
from kantor.compiler.ir.nodes import Graph, Node
from kantor.runtime.errors import KantorError

from .limits import MAX_DIGITS


def from_text(text: str, graph: Graph) -> Node:
    """The number that decimal text denotes. A vast exponent stays a power of ten."""
    if len(text) > MAX_DIGITS:
        raise KantorError(f"a number has more than {MAX_DIGITS:,} digits, the limit")
    digits, _, exponent = text.lower().replace("d", "e").replace("−", "-").replace("–", "-").partition("e")
    whole, _, fraction = digits.partition(".")
    significand, power = int(whole + fraction), int(exponent or 0) - len(fraction)
    if abs(power) <= MAX_DIGITS:
        return graph.number(significand * 10**power if power >= 0 else Fraction(significand, 10**-power))
    return graph.make("mul", graph.number(significand), integer_power(graph.number(10), power))


def from_python(value: object, graph: Graph) -> Node | None:
    """The exact value of a finite Python or NumPy number; None for anything else."""
    if isinstance(value, Decimal):
        return from_text(str(value), graph) if value.is_finite() else None
    if isinstance(value, bool | np.timedelta64):
        return None
    if isinstance(value, numbers.Rational):
        return graph.number(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return graph.number(Fraction(*value.as_integer_ratio()))
    return None

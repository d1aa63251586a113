"""The greatest common divisor of two polynomials, from that of their values at one large point.

The point's coordinates are so far apart that a value's digits are the coefficients (the heuristic of Char, Geddes and
Gonnet). What is read from the digits is multiplied out again, so a bad point can only miss a factor.
"""

import math
import random
from fractions import Fraction

from kantor.compiler.ir.nodes import Node
from kantor.compiler.passes import polynomial as poly
from kantor.compiler.passes.polynomial import Polynomial

_SPARE_BITS, _MOST_BITS = 40, 40_000


def cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial] | None:
    """Both divided by their common factor; None if none is found."""
    degrees: dict[Node, int] = {}
    for monomial in (*top, *bottom):
        for x, n in monomial:
            if n < 0:
                return None
            degrees[x] = max(n, degrees.get(x, 0))
    scale = math.lcm(*(value.denominator for value in (*top.values(), *bottom.values())))
    top, bottom = poly.accumulate({}, top, scale), poly.accumulate({}, bottom, scale)

    # A factor's coefficients exceed the product's by about a bit for each degree at most.
    bits = (
        max(int(value).bit_length() for value in (*top.values(), *bottom.values()))
        + sum(degrees.values())
        + _SPARE_BITS
    )
    point, rng = dict[Node, int](), random.Random(0)
    for x in sorted(degrees):
        if bits * (degrees[x] + 1) > _MOST_BITS:
            return None
        # Coordinates that were powers of one number would give x - 1 and y - 1 a common divisor.
        point[x], bits = 1 << bits | rng.getrandbits(bits), (bits + 1) * (degrees[x] + 1)

    values = _value(top, point), _value(bottom, point)
    common = _from_digits(math.gcd(*values), list(point.items()))
    if not any(common):
        return None
    common = poly.accumulate({}, common, Fraction(1, math.gcd(*map(int, common.values()))))
    above, below = (_from_digits(value // _value(common, point), list(point.items())) for value in values)
    return (above, below) if (poly.product(above, common), poly.product(below, common)) == (top, bottom) else None


def _value(terms: Polynomial, point: dict[Node, int]) -> int:
    return sum(int(value) * math.prod(point[x] ** n for x, n in monomial) for monomial, value in terms.items())


def _from_digits(value: int, point: list[tuple[Node, int]]) -> Polynomial:
    """The polynomial with the smallest coefficients that has this value at the point."""
    if not point or not value:
        return {(): value} if value else {}
    (x, base), terms, power = point[-1], Polynomial(), 0
    while value:
        value, digit = divmod(value + base // 2, base)
        terms |= poly.shifted(_from_digits(digit - base // 2, point[:-1]), ((x, power),) if power else ())
        power += 1
    return terms

"""Sine, cosine and tangent. Errors count in u = 2^-53 (see `doubled`)."""

from fractions import Fraction
from math import factorial
from typing import NamedTuple

from . import doubled as dd
from .constants import PI
from .doubled import Doubled, around, coefficients, polynomial
from .rule import ENTIRE, Lane, Lanes, Pair, nearest

LARGEST_ANGLE = 2.0**40
"""Beyond this the reduction is not accurate enough, and the result is the function's whole range."""

_HALF_PI = dd.constant(PI / 2)
_HALF_PI_REST = float(PI / 2 - Fraction(_HALF_PI.head) - Fraction(_HALF_PI.tail))
_SIN = coefficients(Fraction((-1) ** k, factorial(2 * k + 1)) for k in range(1, 9))
_COS = coefficients(Fraction((-1) ** k, factorial(2 * k)) for k in range(2, 9))


class _Reduced(NamedTuple):
    """x = turns * pi/2 + r, with |r| < 0.786."""

    turns: Lane
    quadrant: Lane  # floor(x / (pi/2))
    sin: Doubled  # of r, within 0.95 u
    cos: Doubled  # of r, within 0.75 u


def _reduce(m: Lanes, x: Lane) -> _Reduced:
    # x - turns * head is a multiple of 2^-53 below 1, hence exact. The other two parts of pi/2 leave an
    # error under 2^-118. No double is within 2^-61 of a nonzero multiple of pi/2, so r errs by under
    # 0.07 u, and its sign is right.
    turns = m.nearest_integer(x * float(2 / PI))
    first, second = dd.exact_product(m, turns, _HALF_PI.head), dd.exact_product(m, turns, _HALF_PI.tail)
    r, error = dd.exact_sum((x - first.head) - first.tail, -second.head)
    tail = error - m.mul_add(turns, _HALF_PI_REST, second.tail)

    # The sine's part after r is at most 0.112 of the whole and errs by 7 u; the tail's factor adds 0.03 u.
    z = r * r
    parabola = 1.0 - 0.5 * z
    sin = Doubled(r, m.mul_add(r * z, polynomial(m, z, _SIN), tail * parabola))
    # Rounding z costs the cosine 0.36 u, its quartic part (0.022 of the whole) 0.2 u, and the rest 0.1 u.
    quartic = m.mul_add(z * z, polynomial(m, z, _COS), -(r * tail))
    cos = Doubled(parabola, ((1.0 - parabola) - 0.5 * z) + quartic)
    return _Reduced(turns, m.where(r < 0.0, turns - 1.0, turns), sin, cos)


def _cycles(m: Lanes, quadrant: Lane) -> Lane:
    """floor(quadrant / 4), for an integer."""
    return m.nearest_integer(m.mul_add(quadrant, 0.25, -0.375))


def _too_large(a: Pair) -> Lane:
    return (a.lo < -LARGEST_ANGLE) | (a.hi > LARGEST_ANGLE)


def _wave(m: Lanes, a: Pair, lead: float) -> Pair:
    """sin(a + lead * pi/2)."""

    def at(x: Lane) -> tuple[Pair, Lane]:
        reduced = _reduce(m, x)
        turns = reduced.turns + lead
        phase = m.mul_add(_cycles(m, turns), -4.0, turns)
        size = m.where(abs(phase - 1.0) == 1.0, reduced.sin.rounded, reduced.cos.rounded)
        return around(m, m.where(phase >= 2.0, -size, size), x == 0.0), reduced.quadrant + lead

    (left, start), (right, stop) = at(a.lo), at(a.hi)
    # The wave is monotone but for a crest where quadrant 1 begins, and a trough where quadrant 3 does.
    crest = _cycles(m, stop - 1.0) > _cycles(m, start - 1.0)
    trough = _cycles(m, stop - 3.0) > _cycles(m, start - 3.0)
    return Pair(
        m.where(trough | _too_large(a), -1.0, m.max(-1.0, m.min(left.lo, right.lo))),
        m.where(crest | _too_large(a), 1.0, m.min(1.0, m.max(left.hi, right.hi))),
    )


@nearest
def sin(m: Lanes, a: Pair) -> Pair:
    return _wave(m, a, 0.0)


@nearest
def cos(m: Lanes, a: Pair) -> Pair:
    return _wave(m, a, 1.0)


@nearest
def tan(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> tuple[Pair, Lane]:
        # The quotient errs by 0.95 u + 0.75 u, and by 1 u when it is rounded.
        reduced = _reduce(m, x)
        sin, cos = dd.ordered_sum(*reduced.sin), dd.ordered_sum(*reduced.cos)
        odd = m.nearest_integer(reduced.turns * 0.5) * 2.0 != reduced.turns
        quotient = dd.over(m, dd.choose(m, odd, cos.times_exactly(-1.0), sin), dd.choose(m, odd, sin, cos))
        branch = m.nearest_integer(m.mul_add(reduced.quadrant, 0.5, 0.25))
        return around(m, quotient.head, x == 0.0), branch

    # The tangent rises on each branch, and has a pole between any two.
    (left, start), (right, stop) = at(a.lo), at(a.hi)
    return m.choose((start < stop) | _too_large(a), ENTIRE, Pair(left.lo, right.hi))

"""Sine, cosine, tangent and cotangent. Errors count in u = 2^-53 (see `doubled`)."""

from fractions import Fraction
from math import factorial
from typing import NamedTuple

from kantor.runtime.doubles import two_to

from . import doubled as dd
from .constants import PI
from .doubled import Doubled, around, around_overflowing, coefficients, nearest_double, polynomial
from .rule import ENTIRE, INF, Lane, Lanes, Pair, nearest

LARGEST_ANGLE = two_to(40)
"""Beyond this the reduction is not accurate enough, and the result is the function's whole range."""

_HALF_PI = dd.constant(PI / 2)
_PER_HALF_PI = nearest_double(2 / PI)
_HALF_PI_REST = nearest_double(PI / 2 - Fraction(_HALF_PI.head) - Fraction(_HALF_PI.tail))
_SIN = coefficients(Fraction((-1) ** k, factorial(2 * k + 1)) for k in range(1, 9))
_COS = coefficients(Fraction((-1) ** k, factorial(2 * k)) for k in range(2, 9))


class _Reduced(NamedTuple):
    """x = turns * pi/2 + r, with |r| < 0.786."""

    turns: Lane
    quadrant: Lane  # floor(x / (pi/2))
    sin: Doubled  # of r, within 0.95 u
    cos: Doubled  # of r, within 0.75 u


def _reduce(m: Lanes, x: Lane) -> _Reduced:
    # x - turns * head is a multiple of 2^-53 below 1, hence exact, and a multiple of the last place of the
    # next part. The other two parts of pi/2 leave an error under 2^-118. No double is within 2^-61 of a
    # nonzero multiple of pi/2, so r errs by under 0.07 u, and its sign is right.
    turns = m.nearest_integer(x, _PER_HALF_PI)
    second = dd.exact_product(m, turns, _HALF_PI.tail)
    r, error = dd.ordered_sum(m.remainder(x, turns, _HALF_PI.head), -second.head)
    tail = error - m.mul_add(turns, _HALF_PI_REST, second.tail)

    # The sine's part after r is at most 0.112 of the whole and errs by 7 u; the tail's factor adds 0.03 u.
    z = r * r
    parabola = m.mul_add(z, -0.5, 1.0)
    sin = Doubled(r, m.mul_add(r * z, polynomial(m, z, _SIN), tail * parabola))
    # Rounding z costs the cosine 0.36 u, its quartic part (0.022 of the whole) 0.2 u, and the rest 0.1 u.
    quartic = m.mul_add(z * z, polynomial(m, z, _COS), -(r * tail))
    cos = Doubled(parabola, m.mul_add(z, -0.5, 1.0 - parabola) + quartic)
    return _Reduced(turns, m.where(r < 0.0, turns - 1.0, turns), sin, cos)


def sine_and_cosine(m: Lanes, x: Lane) -> tuple[Doubled, Doubled, Lane]:
    """Both within 0.95 u, but for a common factor of -1 or 1; and the quadrant."""
    reduced = _reduce(m, x)
    sin, cos = dd.ordered_sum(*reduced.sin), dd.ordered_sum(*reduced.cos)
    odd = m.is_odd(reduced.turns)
    return dd.choose(m, odd, cos.times_exactly(-1.0), sin), dd.choose(m, odd, sin, cos), reduced.quadrant


def _too_large(m: Lanes, a: Pair) -> Lane:
    return m.max(-a.lo, a.hi) > LARGEST_ANGLE


def _wave(m: Lanes, a: Pair, lead: float) -> Pair:
    """sin(a + lead * pi/2)."""

    def at(x: Lane) -> tuple[Pair, Lane, Lane]:
        reduced = _reduce(m, x)
        # The phase is turns + lead less whole cycles: one of -1, 0, 1 and 2.
        offset = m.mul_add(m.nearest_integer(reduced.turns + (lead - 0.5), 0.25), -4.0, lead)
        phase = reduced.turns + offset
        size = m.where(abs(phase) == 1.0, reduced.cos.rounded, reduced.sin.rounded)
        return around(m, m.where(abs(phase - 0.5) > 1.0, -size, size), x == 0.0), reduced.quadrant, offset

    (left, first, offset), (right, last, _) = at(a.lo), at(a.hi)
    # Counted so that the first quadrant is from -2 to 2, a crest begins quadrants 1 and 5, and a trough
    # begins -1 and 3. Between them the wave is monotone.
    start, stop = first + offset, last + offset
    crest = _too_large(m, a) | (stop >= m.where(start < 1.0, 1.0, 5.0))
    trough = _too_large(m, a) | (stop >= m.where(start < -1.0, -1.0, 3.0))
    return Pair(
        m.where(trough, -1.0, m.max(-1.0, m.min(left.lo, right.lo))),
        m.where(crest, 1.0, m.min(1.0, m.max(left.hi, right.hi))),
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
        sin, cos, quadrant = sine_and_cosine(m, x)
        return around(m, dd.over(m, sin, cos).head, x == 0.0), m.nearest_integer(quadrant + 0.5, 0.5)

    # The tangent rises on each branch, and has a pole between any two.
    (left, start), (right, stop) = at(a.lo), at(a.hi)
    return m.choose((start < stop) | _too_large(m, a), ENTIRE, Pair(left.lo, right.hi))


@nearest
def cot(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> tuple[Pair, Lane]:
        # As for the tangent. Near 0, where the doubled quotient could overflow, 1/x is off by x^2/3 < 0.01 u.
        sin, cos, quadrant = sine_and_cosine(m, x)
        estimate = m.where(abs(x) < two_to(-30), 1.0 / x, dd.over(m, cos, sin).head)
        return around_overflowing(m, estimate), m.nearest_integer(quadrant - 0.5, 0.5)

    # It falls on each branch. The only pole that is a double is 0, and an end there belongs to the side where `a` lies.
    (left, start), (right, stop) = at(a.lo), at(a.hi)
    ends = Pair(m.where(a.hi == 0.0, -INF, right.lo), m.where(a.lo == 0.0, INF, left.hi))
    has_pole = (start < m.where(a.hi == 0.0, -1.0, stop)) | _too_large(m, a)
    return m.only_if((a.lo < 0.0) | (a.hi > 0.0), m.choose(has_pole, ENTIRE, ends))

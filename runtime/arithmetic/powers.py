"""Integer and real powers. Errors count in u = 2^-53 (see `doubled`)."""

from . import doubled as dd
from .basic import abs_, neg, nonnegative_part, sqr
from .doubled import Doubled, around
from .exponential import exp_estimate, log_doubled, significand
from .rule import ENTIRE, INF, Lane, Lanes, Pair, directed, nearest, nonempty

LARGEST_POWN = 1000
"""`pown` takes exponents up to this size: the power of a significand then stays within 2^+-500."""


@directed
def cube(m: Lanes, a: Pair) -> Pair:
    def above(x: Lane) -> Lane:
        # x times its square rounded in the direction that raises the product.
        return m.mul_up(abs(x), m.mul_up(x, abs(x)))

    return Pair(-above(-a.lo), above(a.hi))


@directed
def fourth(m: Lanes, a: Pair) -> Pair:
    return sqr(m, sqr(m, a))


def _integer_power(m: Lanes, x: Lane, n: Lane) -> Pair:
    """Bounds on x^n for x >= 0 and n != 0. Doubled products leave only the last rounding, 1 u."""
    s, k = significand(m, x)

    def square_and_multiply(head: Lane, tail: Lane, lost: Lane, rest: Lane, bit: Lane) -> tuple[Lane, ...]:
        square = dd.times(m, Doubled(head, tail), Doubled(head, tail))
        power = dd.times(m, square, Doubled(m.where(rest >= bit, s, 1.0), 0.0))
        lost = lost + abs(square.tail) + abs(power.tail)
        return *power, lost, m.where(rest >= bit, rest - bit, rest), bit * 0.5

    steps = m.exponent(abs(n))
    top = m.power_of_two(steps)
    head, tail, lost, _, _ = m.repeat(steps, (s, 0.0, 0.0, abs(n) - top, top * 0.5), square_and_multiply)
    inverse = dd.over(m, Doubled(1.0, 0.0), Doubled(head, tail))
    digits, shift = significand(m, m.where(n < 0.0, inverse.head, head))
    estimate = dd.times_power_of_two(m, digits, shift + k * n)
    # With no tail at any step, and no rounding in the scaling, the head is the power itself.
    exact = (lost == 0.0) & ((n > 0.0) | (s == 1.0)) & (estimate > 2.0**-1022) & (estimate < INF)
    inside = (x > 0.0) & (x < INF)
    limit = m.where(n > 0.0, x, 1.0 / abs(x))
    bounds = around(m, m.where(inside, estimate, limit), (inside & exact) | (~inside & (limit == 0.0)))
    return Pair(m.max(0.0, bounds.lo), bounds.hi)


@nearest
def pown(m: Lanes, a: Pair, exponent: Pair) -> Pair:
    """a^n for a constant integer n with 0 < |n| <= LARGEST_POWN."""
    n = exponent.lo
    odd = m.nearest_integer(n * 0.5) * 2.0 != n
    base = m.choose(odd, a, abs_(m, a))

    def at(x: Lane, negative: Lane) -> Pair:
        size = _integer_power(m, abs(x), n)
        return m.choose(negative, neg(m, size), size)

    # The power is monotone on each side of 0; an end at 0 belongs to the side where the base lies.
    left, right = at(base.lo, base.lo < 0.0), at(base.hi, (base.hi <= 0.0) & (base.lo < 0.0))
    falling = m.choose((base.lo < 0.0) & (base.hi > 0.0), ENTIRE, Pair(right.lo, left.hi))
    falling = m.only_if((base.lo < 0.0) | (base.hi > 0.0), falling)
    return m.choose(n > 0.0, Pair(left.lo, right.hi), falling)


def _real_power(m: Lanes, x: Lane, ln_x: Doubled, y: Lane) -> Pair:
    """Bounds on x^y for x >= 0, or on its limit: 1.9 u from the exponential, 0.45 u from the logarithm."""
    # |ln x| >= 2^-53 unless x = 1, so past 2^70 the result is 0 or infinite in any case.
    estimate = exp_estimate(m, dd.times(m, ln_x, Doubled(m.clip(y, -(2.0**70), 2.0**70), 0.0)))
    at_edge = (x == 0.0) | (x == INF)
    estimate = m.where(at_edge, m.where(y > 0.0, x, 1.0 / abs(x)), estimate)
    one = (x == 1.0) | (y == 0.0)
    bounds = around(m, m.where(one, 1.0, estimate), one | (at_edge & (estimate == 0.0)))
    return Pair(m.max(0.0, bounds.lo), bounds.hi)


@nearest
def pow_(m: Lanes, a: Pair, b: Pair) -> Pair:
    """a^b, defined for a > 0, and for a = 0 with b > 0."""
    base = nonnegative_part(m, a)

    def along(x: Lane) -> Pair:
        # x^y is monotone in x and in y, so its extremes lie at corners.
        ln_x, y = log_doubled(m, x), m.choose(x < 1.0, Pair(b.hi, b.lo), b)
        return Pair(_real_power(m, x, ln_x, y.lo).lo, _real_power(m, x, ln_x, y.hi).hi)

    left, right = along(base.lo), along(base.hi)
    power = m.choose(base.hi == 0.0, base, Pair(m.min(left.lo, right.lo), m.max(left.hi, right.hi)))
    return m.only_if(nonempty(b) & ((base.hi > 0.0) | ((base.hi == 0.0) & (b.hi > 0.0))), power)

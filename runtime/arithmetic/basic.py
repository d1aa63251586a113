"""Arithmetic and piecewise linear functions. Each result is the tightest interval of doubles."""

from kantor.runtime.doubles import two_to

from .rule import ENTIRE, INF, Lane, Lanes, Pair, directed, nearest, nonempty


@directed
def neg(m: Lanes, a: Pair) -> Pair:
    return Pair(-a.hi, -a.lo)


@directed
def add(m: Lanes, a: Pair, b: Pair) -> Pair:
    return Pair(m.add_down(a.lo, b.lo), m.add_up(a.hi, b.hi))


@directed
def sub(m: Lanes, a: Pair, b: Pair) -> Pair:
    return add(m, a, neg(m, b))


@directed
def mul(m: Lanes, a: Pair, b: Pair) -> Pair:
    def times_b(end: Lane) -> Pair:
        ordered = m.choose(end < 0.0, Pair(b.hi, b.lo), b)
        lo, hi = m.mul_down(end, ordered.lo), m.mul_up(end, ordered.hi)
        # An infinite end is no member, so 0 times it is 0.
        return Pair(m.where(lo == lo, lo, 0.0), m.where(hi == hi, hi, 0.0))

    first, second = times_b(a.lo), times_b(a.hi)
    product = Pair(m.min(first.lo, second.lo), m.max(first.hi, second.hi))
    return m.only_if(nonempty(a) & nonempty(b), product)


@directed
def scale(m: Lanes, factor: Pair, a: Pair) -> Pair:
    """A cheaper `mul`, for a factor whose ends are finite and of one sign, which is not 0."""
    a = m.choose(factor.lo < 0.0, Pair(a.hi, a.lo), a)
    return Pair(
        m.mul_down(a.lo, m.where(a.lo < 0.0, factor.hi, factor.lo)),
        m.mul_up(a.hi, m.where(a.hi < 0.0, factor.lo, factor.hi)),
    )


@directed
def div(m: Lanes, a: Pair, b: Pair) -> Pair:
    # a/b = (-a)/(-b), so the divisor is made to reach above zero.
    flip = b.hi <= 0.0
    a, b = m.choose(flip, neg(m, a), a), m.choose(flip, neg(m, b), b)
    near = abs(b.lo)
    quotient = Pair(m.div_down(a.lo, m.where(a.lo < 0.0, near, b.hi)), m.div_up(a.hi, m.where(a.hi > 0.0, near, b.hi)))
    unbounded = (b.lo < 0.0) & ((a.lo < 0.0) | (a.hi > 0.0))
    return m.only_if(b.hi > 0.0, m.choose(unbounded, ENTIRE, quotient))


@directed
def abs_(m: Lanes, a: Pair) -> Pair:
    # Lower ends are computed negated, so in this form the negations cancel in fused code.
    return Pair(-m.min(-0.0, m.min(-a.lo, a.hi)), m.max(-a.lo, a.hi))


@directed
def sqr(m: Lanes, a: Pair) -> Pair:
    size = abs_(m, a)
    return Pair(m.mul_down(size.lo, size.lo), m.mul_up(size.hi, size.hi))


@directed
def sqrt(m: Lanes, a: Pair) -> Pair:
    least = m.max(0.0, a.lo)
    above = m.sqrt_up(least)
    # An inexact root lies one step below its upward rounding; the factor makes that step.
    below = m.where(m.mul_up(above, above) == least, above, m.mul_down(above, 1.0 - two_to(-53)))
    return m.only_if(a.hi >= 0.0, Pair(below, m.sqrt_up(a.hi)))


@directed
def min_(m: Lanes, a: Pair, b: Pair) -> Pair:
    return m.only_if(nonempty(a), Pair(m.min(a.lo, b.lo), m.min(a.hi, b.hi)))


@directed
def max_(m: Lanes, a: Pair, b: Pair) -> Pair:
    return m.only_if(nonempty(a), Pair(m.max(a.lo, b.lo), m.max(a.hi, b.hi)))


@directed
def sign(m: Lanes, a: Pair) -> Pair:
    return Pair(*(m.where(end > 0.0, 1.0, m.where(end < 0.0, -1.0, end)) for end in a))


@nearest
def floor(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Lane:
        # From 2^52 on every double is an integer; below, the shift rounds to the nearest one.
        shift = m.where(x < 0.0, -two_to(52), two_to(52))
        integer = m.where(abs(x) < two_to(52), (x + shift) - shift, x)
        return m.where(integer > x, integer - 1.0, integer)

    return Pair(at(a.lo), at(a.hi))


@nearest
def ceil(m: Lanes, a: Pair) -> Pair:
    return neg(m, floor(m, neg(m, a)))


@directed
def meet(m: Lanes, a: Pair, b: Pair) -> Pair:
    """The intersection."""
    common = Pair(m.max(a.lo, b.lo), m.min(a.hi, b.hi))
    return m.only_if(nonempty(a) & (common.lo <= common.hi), common)


@directed
def hull(m: Lanes, a: Pair, b: Pair) -> Pair:
    """The smallest interval that holds both."""
    return m.choose(nonempty(b), Pair(m.min(a.lo, b.lo), m.max(a.hi, b.hi)), a)


@directed
def piece(m: Lanes, switch: Pair, below: Pair, otherwise: Pair) -> Pair:
    """`below` where the switch is negative, and `otherwise` where it is not."""
    return hull(m, m.only_if(switch.lo < 0.0, below), m.only_if(switch.hi >= 0.0, otherwise))


def nonnegative_part(m: Lanes, a: Pair) -> Pair:
    return meet(m, a, Pair(0.0, INF))

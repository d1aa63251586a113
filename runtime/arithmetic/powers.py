"""Integer and real powers. Errors count in u = 2^-53 (see `doubled`)."""

from kantor.runtime.doubles import two_to

from . import doubled as dd
from .basic import abs_, neg, nonnegative_part, sqr
from .doubled import Doubled, around_overflowing
from .exponential import exp_between, log_fine, significand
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


@directed
def fifth(m: Lanes, a: Pair) -> Pair:
    def above(x: Lane) -> Lane:
        # As in `cube`. Four roundings of under 2 u each stay within 8 ulps.
        square = m.mul_up(x, abs(x))
        return m.mul_up(abs(x), m.mul_up(square, abs(square)))

    return Pair(-above(-a.lo), above(a.hi))


def _significand_power(m: Lanes, s: Lane, n: Lane) -> tuple[Doubled, Lane]:
    """s^n for n >= 1, and whether it is exact. The tail stays under n u, so dropping its square costs 2^-85."""

    def square_and_multiply(head: Lane, tail: Lane, lost: Lane, rest: Lane, bit: Lane) -> tuple[Lane, ...]:
        factor = m.where(rest >= bit, s, 1.0)
        square = dd.exact_product(m, head, head)
        power = dd.exact_product(m, square.head, factor)
        tail = m.mul_add(m.mul_add(head + head, tail, square.tail), factor, power.tail)
        lost = lost + (abs(square.tail) + abs(power.tail))
        return power.head, tail, lost, m.where(rest >= bit, rest - bit, rest), bit * 0.5

    steps = m.exponent(n)
    top = m.power_of_two(steps)
    head, tail, lost, _, _ = m.repeat(steps, (s, 0.0, 0.0, n - top, top * 0.5), square_and_multiply)
    return dd.ordered_sum(head, tail), lost == 0.0


def _integer_power(m: Lanes, x: Lane, n: Lane) -> Pair:
    """Bounds on x^n for x >= 0 and n != 0. The power is rounded once and so is its inverse: 2 u."""
    s, k = significand(m, x)
    power, exact = _significand_power(m, s, abs(n))
    digits = m.where(n < 0.0, 1.0 / power.head, power.head)
    shift = m.exponent(digits)
    estimate = dd.times_power_of_two(m, digits * m.power_of_two(-shift), m.mul_add(k, n, shift))
    # Only a power of two has an exact inverse, and the scaling rounds only outside the normal range.
    exact = exact & ((n > 0.0) | (s == 1.0)) & (estimate > two_to(-1022)) & (estimate < INF)
    inside = (x > 0.0) & (x < INF)
    limit = m.where(n > 0.0, x, m.where(x > 0.0, 0.0, INF))
    bounds = around_overflowing(m, m.where(inside, estimate, limit), (inside & exact) | (~inside & (limit == 0.0)))
    return Pair(m.max(0.0, bounds.lo), bounds.hi)


@nearest
def pown(m: Lanes, a: Pair, exponent: Pair) -> Pair:
    """a^n for a constant integer n with 0 < |n| <= LARGEST_POWN."""
    n = exponent.lo
    base = m.choose(m.is_odd(n), a, abs_(m, a))

    def at(x: Lane, negative: Lane) -> Pair:
        size = _integer_power(m, abs(x), n)
        return m.choose(negative, neg(m, size), size)

    # The power is monotone on each side of 0; an end at 0 belongs to the side where the base lies.
    left, right = at(base.lo, base.lo < 0.0), at(base.hi, (base.hi <= 0.0) & (base.lo < 0.0))
    falling = m.choose((base.lo < 0.0) & (base.hi > 0.0), ENTIRE, Pair(right.lo, left.hi))
    falling = m.only_if((base.lo < 0.0) | (base.hi > 0.0), falling)
    return m.choose(n > 0.0, Pair(left.lo, right.hi), falling)


def _moderated(m: Lanes, y: Lane) -> Lane:
    """An exponent whose product with a logarithm stays in range, and gives the same power within 0.001 u.

    Unless x = 1, |ln x| is from 2^-53 to 745: past 2^70 the power is 0 or infinite, and below 2^-80 it is 1.
    """
    size = m.where(y == 0.0, 0.0, m.clip(abs(y), two_to(-80), two_to(70)))
    return m.where(y < 0.0, -size, size)


@nearest
def pow_(m: Lanes, a: Pair, b: Pair) -> Pair:
    """a^b = exp(b ln a), defined for a > 0, and for a = 0 with b > 0. The product errs by at most 0.75 u."""
    base, exponent = nonnegative_part(m, a), Pair(*(_moderated(m, y) for y in b))

    def products(x: Lane) -> list[Doubled]:
        # At 0 and infinity, a logarithm so large that every exponent but 0 gives the limit.
        limit = Doubled(m.where(x < 1.0, -two_to(100), two_to(100)), 0.0)
        ln_x = dd.choose(m, (x > 0.0) & (x < INF), log_fine(m, x), limit)
        return [dd.times(m, ln_x, Doubled(y, 0.0)) for y in m.choose(x < 1.0, Pair(*exponent[::-1]), exponent)]

    # The product is monotone in each factor, so its extremes lie at corners.
    (left_least, left_most), (right_least, right_most) = products(base.lo), products(base.hi)
    least = dd.choose(m, dd.is_less(left_least, right_least), left_least, right_least)
    most = dd.choose(m, dd.is_less(left_most, right_most), right_most, left_most)
    power = m.choose(base.hi == 0.0, base, exp_between(m, least, most))
    return m.only_if(nonempty(b) & ((base.hi > 0.0) | ((base.hi == 0.0) & (b.hi > 0.0))), power)

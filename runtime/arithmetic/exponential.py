"""Exponentials, logarithms and hyperbolic functions. Errors count in u = 2^-53 (see `doubled`)."""

from fractions import Fraction
from math import factorial

from kantor.runtime.interval import doubles_around

from . import doubled as dd
from .basic import abs_
from .constants import LN_2, LN_10, E
from .doubled import Doubled, around, coefficients, polynomial
from .rule import INF, Lane, Lanes, Pair, nearest

# The head has 40 bits, so that its product with any exponent is exact.
_LN_2_HEAD = float(Fraction(round(LN_2 * 2**40), 2**40))
_LN_2_TAIL = float(LN_2 - Fraction(_LN_2_HEAD))

_EXP = coefficients(Fraction(1, factorial(k)) for k in range(2, 14))
_ATANH = coefficients(Fraction(1, k) for k in range(5, 29, 2))
_SINH = coefficients(Fraction(1, factorial(k)) for k in range(3, 21, 2))
_COSH = coefficients(Fraction(1, factorial(k)) for k in range(2, 20, 2))
_X_COSH_LESS_SINH = coefficients(Fraction(k - 1, factorial(k)) for k in range(3, 21, 2))


def _exp_parts(m: Lanes, x: Doubled) -> tuple[Doubled, Lane]:
    """(y, k) with e^x = y * 2^k, y within 0.9 u, for |x| <= 800.

    The remainder r = x - k ln 2 is at most 0.347 and errs by under 2^-80. In e^r = 1 + r + q, the
    series q <= 0.068 errs by 5 u of itself, its truncation by 0.04 u, and the two additions in the
    tail by 0.14 u. That is 0.52 u, of a y that is at least 0.707.
    """
    k = m.nearest_integer(x.head * float(1 / LN_2))
    r = dd.exact_sum(x.head - k * _LN_2_HEAD, x.tail - k * _LN_2_TAIL)
    series = r.head * r.head * polynomial(m, r.head, _EXP)
    head, error = dd.ordered_sum(1.0, r.head)
    return Doubled(head, error + (series + r.tail * head)), k


def exp_estimate(m: Lanes, x: Doubled) -> Lane:
    """e^x within 1.9 u: the parts' error and one rounding."""
    # Past 800 the result is 0 or infinite in any case.
    x = Doubled(m.clip(x.head, -800.0, 800.0), m.where(abs(x.head) < 800.0, x.tail, 0.0))
    y, k = _exp_parts(m, x)
    return dd.times_power_of_two(m, y.rounded, k)


@nearest
def exp(m: Lanes, a: Pair) -> Pair:
    lo, hi = (around(m, exp_estimate(m, Doubled(x, 0.0)), x == 0.0) for x in a)
    # e^x is positive, and on the same side of 1 as x is of 0.
    return Pair(m.max(m.where(a.lo >= 0.0, 1.0, 0.0), lo.lo), m.min(m.where(a.hi <= 0.0, 1.0, INF), hi.hi))


def significand(m: Lanes, x: Lane) -> tuple[Lane, Lane]:
    """(s, k) with x = s * 2^k and s within a factor sqrt 2 of 1, for a finite x > 0."""
    shift = m.where(x < 2.0**-900, 200.0, m.where(x > 2.0**900, -200.0, 0.0))
    normal = x * m.power_of_two(shift)
    k = m.exponent(normal * 2.0**0.5)
    return normal * m.power_of_two(-k), k - shift


def log_doubled(m: Lanes, x: Lane) -> Doubled:
    """ln x within 0.0006 u, for a finite x > 0. Powers multiply that error by up to 745.

    With t = (s - 1)/(s + 1) and z = t^2 <= 0.0295, ln s = 2t (1 + z (1/3 + z p)). Only p = 1/5 + z/7
    + ... is a plain double. It errs by 3 u and makes up 0.00018 of the whole; truncation adds 2^-76.
    """
    s, k = significand(m, x)
    t = dd.over(m, Doubled(s - 1.0, 0.0), dd.exact_sum(s, 1.0))
    z = dd.times(m, t, t)
    series = dd.times(m, z, Doubled(polynomial(m, z.head, _ATANH), 0.0))
    series = dd.times(m, z, dd.plus(dd.constant(Fraction(1, 3)), series))
    log_s = dd.plus(t, dd.times(m, t, series)).times_exactly(2.0)
    return dd.plus(dd.ordered_sum(k * _LN_2_HEAD, k * _LN_2_TAIL), log_s)


def _logarithm(m: Lanes, a: Pair, per_ln: Fraction) -> Pair:
    def at(x: Lane) -> Pair:
        # The only error of note is the last rounding, 1 u.
        ln = log_doubled(m, x)
        return around(m, (ln if per_ln == 1 else dd.times(m, ln, dd.constant(per_ln))).head, x == 1.0)

    ends = Pair(m.where(a.lo > 0.0, at(a.lo).lo, -INF), m.where(a.hi < INF, at(a.hi).hi, INF))
    return m.only_if(a.hi > 0.0, ends)


@nearest
def log(m: Lanes, a: Pair) -> Pair:
    return _logarithm(m, a, Fraction(1))


@nearest
def log2(m: Lanes, a: Pair) -> Pair:
    def exact_at_powers(x: Lane, bound: Lane) -> Lane:
        s, k = significand(m, x)
        return m.where((s == 1.0) & (x > 0.0) & (x < INF) & (bound == bound), k, bound)

    return Pair(*map(exact_at_powers, a, _logarithm(m, a, 1 / LN_2)))


@nearest
def log10(m: Lanes, a: Pair) -> Pair:
    return _logarithm(m, a, 1 / LN_10)


@nearest
def xlogx(m: Lanes, a: Pair) -> Pair:
    """x ln x, which falls from 0 to -1/e at 1/e and then rises. As a product it is unbounded at 0."""

    def at(x: Lane) -> Pair:
        # Two roundings, 2 u. The limits at 0 and infinity are those ends themselves.
        inside = (x > 0.0) & (x < INF)
        estimate = m.where(inside, x * log_doubled(m, x).head, m.max(0.0, x))
        return around(m, estimate, (x <= 0.0) | (x == 1.0))

    below, above = doubles_around(1 / E)
    left, right = at(a.lo), at(a.hi)
    lowest = m.where(a.hi <= below, right.lo, m.where(a.lo >= above, left.lo, -above))
    return m.only_if(a.hi > 0.0, Pair(lowest, m.max(left.hi, right.hi)))


def _half_exponentials(m: Lanes, x: Lane, sign: float) -> Lane:
    """(e^x + sign e^-x)/2 within 2.9 u, for x >= 1.

    The second term is at most 0.136 of the first and errs by 2.9 u; adding it to the tail costs
    0.24 u. So the sum errs by (0.9 + 0.4 + 0.24) u / 0.864 < 1.8 u before its last rounding.
    """
    y, k = _exp_parts(m, Doubled(m.min(800.0, x), 0.0))
    second = m.power_of_two(m.max(-200.0, -2.0 * k)) / y.rounded
    return dd.times_power_of_two(m, y.head + (y.tail + sign * second), k - 1.0)


def _cosh_series(m: Lanes, z: Lane) -> Lane:
    """cosh x within 2.6 u, for z = x^2 < 1: the part after 1 is 0.352 of the whole and errs by 4.5 u."""
    return 1.0 + z * polynomial(m, z, _COSH)


@nearest
def sinh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # Below 1, the part after x is 0.15 of the whole and errs by 6 u: 1.9 u with the last rounding.
        z = x * x
        series = x + x * (z * polynomial(m, z, _SINH))
        large = _half_exponentials(m, abs(x), -1.0)
        return around(m, m.where(abs(x) < 1.0, series, m.where(x < 0.0, -large, large)), x == 0.0)

    return Pair(at(a.lo).lo, at(a.hi).hi)


@nearest
def cosh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        return around(m, m.where(x < 1.0, _cosh_series(m, x * x), _half_exponentials(m, x, 1.0)), x == 0.0)

    size = abs_(m, a)
    return Pair(m.max(1.0, at(size.lo).lo), at(size.hi).hi)


@nearest
def tanh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # Below 0.75, the part after x is 0.181 of the whole and errs by 9.6 u: 2.8 u in all.
        z = x * x
        series = x - x * (z * polynomial(m, z, _X_COSH_LESS_SINH)) / _cosh_series(m, z)
        # Above, the fraction is 0.575 of the whole and errs by 3.6 u; the last rounding adds 0.79 u.
        large = 1.0 - 2.0 / (exp_estimate(m, Doubled(2.0 * abs(x), 0.0)) + 1.0)
        return around(m, m.where(abs(x) < 0.75, series, m.where(x < 0.0, -large, large)), x == 0.0)

    return Pair(m.max(-1.0, at(a.lo).lo), m.min(1.0, at(a.hi).hi))

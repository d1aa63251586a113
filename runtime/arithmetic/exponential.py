"""Exponentials, logarithms and hyperbolic functions. Errors count in u = 2^-53 (see `doubled`)."""

from fractions import Fraction
from math import factorial, isqrt

from kantor.runtime.doubles import doubles_around, two_to

from . import doubled as dd
from .basic import abs_
from .constants import LN_2, LN_10, E
from .doubled import Doubled, around, around_overflowing, coefficients, nearest_double, polynomial
from .rule import INF, Lane, Lanes, Pair, nearest

# The head has 40 bits, so that its product with any exponent is exact.
_LN_2_HEAD = float(Fraction(round(LN_2 * 2**40), 2**40))
_LN_2_TAIL = nearest_double(LN_2 - Fraction(_LN_2_HEAD))
_PER_LN_2, _PER_LN_10 = dd.constant(1 / LN_2), dd.constant(1 / LN_10)
_ROOT_2 = nearest_double(Fraction(isqrt(2 << 128), 1 << 64))
_TWO_THIRDS = dd.constant(Fraction(2, 3))
_PER_E_BELOW, _PER_E_ABOVE = doubles_around(1 / E)

_EXP = coefficients(Fraction(1, factorial(k)) for k in range(2, 14))
_EXPM1 = coefficients(Fraction(1, factorial(k)) for k in range(3, 20))
_TWICE_ATANH = coefficients(Fraction(2, k) for k in range(3, 29, 2))
_SINH = coefficients(Fraction(1, factorial(k)) for k in range(3, 21, 2))
_COSH = coefficients(Fraction(1, factorial(k)) for k in range(2, 20, 2))
_X_COSH_LESS_SINH = coefficients(Fraction(k - 1, factorial(k)) for k in range(3, 21, 2))


def exp_parts(m: Lanes, x: Doubled) -> tuple[Doubled, Lane]:
    """(y, k) with e^x = y * 2^k, y within 0.9 u, for |x| <= 800.

    The remainder r = x - k ln 2 is at most 0.347 and errs by under 2^-80. In e^r = 1 + r + q, the
    series q <= 0.068 errs by 5 u of itself, its truncation by 0.04 u, the factor of r's tail by 0.02 u,
    and the two additions in the tail by 0.14 u. That is 0.54 u, of a y that is at least 0.707.
    """
    k = m.nearest_integer(x.head, _PER_LN_2.head)
    r = dd.exact_sum(m.mul_add(k, -_LN_2_HEAD, x.head), m.mul_add(k, -_LN_2_TAIL, x.tail))
    series = r.head * r.head * polynomial(m, r.head, _EXP)
    head, error = dd.ordered_sum(1.0, r.head)
    return Doubled(head, error + m.mul_add(r.tail, head, series)), k


def exp_estimate(m: Lanes, x: Doubled) -> Lane:
    """e^x within 1.9 u: the parts' error and one rounding."""
    # Past 800 the result is 0 or infinite in any case.
    x = Doubled(m.clip(x.head, -800.0, 800.0), m.where(abs(x.head) < 800.0, x.tail, 0.0))
    y, k = exp_parts(m, x)
    return dd.times_power_of_two(m, y.rounded, k)


def exp_between(m: Lanes, least: Doubled, most: Doubled) -> Pair:
    """Bounds on e^x between two arguments, each of the right sign and within an absolute error of 1 u."""
    lo, hi = (around_overflowing(m, exp_estimate(m, x), x.head == 0.0) for x in (least, most))
    # e^x is positive, and on the same side of 1 as x is of 0.
    floor, ceiling = m.where(least.head >= 0.0, 1.0, 0.0), m.where(most.head <= 0.0, 1.0, INF)
    return Pair(m.max(floor, lo.lo), m.min(ceiling, hi.hi))


@nearest
def exp(m: Lanes, a: Pair) -> Pair:
    return exp_between(m, Doubled(a.lo, 0.0), Doubled(a.hi, 0.0))


@nearest
def expm1(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # Below 1 in size, x + x^2/2 is summed exactly. The rest is 0.21 of the whole and errs by 7 u: 2.5 u in all.
        z = dd.exact_product(m, x, x)
        head, error = dd.ordered_sum(x, 0.5 * z.head)
        series = head + m.mul_add(x, z.head * polynomial(m, x, _EXPM1), m.mul_add(0.5, z.tail, error))
        # Beyond, e^x is at most 1.59 of the whole, and its tail is rounded again: 2.6 u. And e^-40 is 0.04 u.
        y, k = exp_parts(m, Doubled(m.clip(x, -40.0, 800.0), 0.0))
        head, error = dd.exact_sum(y.head, -m.power_of_two(m.max(-200.0, -k)))
        large = dd.times_power_of_two(m, head + (error + y.tail), k)
        return around_overflowing(m, m.where(abs(x) < 1.0, series, large), x == 0.0)

    return Pair(m.max(-1.0, at(a.lo).lo), at(a.hi).hi)


def significand(m: Lanes, x: Lane) -> tuple[Lane, Lane]:
    """(s, k) with x = s * 2^k and s within a factor sqrt 2 of 1, for a finite x > 0."""
    # A first step towards 1 leaves the subnormal numbers, and those that the next product would overflow.
    small = x < 1.0
    normal = x * m.where(small, two_to(64), two_to(-64))
    k = m.exponent(normal * _ROOT_2)
    return normal * m.power_of_two(-k), k + m.where(small, -64.0, 64.0)


def log_coarse(m: Lanes, s: Lane, k: Lane) -> Doubled:
    """ln x within 1.5 u, given the `significand` of x.

    With f = s - 1, t = f/(s + 1) and z = t^2 <= 0.0295, ln s = 2 atanh t = f - t (f - z (2/3 + 2z/5 + ...)).
    The part after f is at most 0.196 of ln s, which is no larger than ln x. It errs by 2 u from t, 0.5 u
    from the series (0.051 of it, within 9.5 u), and 4 u from the four roundings that bring it into the tail.
    """
    f = s - 1.0
    t = f / (s + 1.0)
    z = t * t
    factor = m.mul_add(z, polynomial(m, z, _TWICE_ATANH[:10]), -f)
    head, error = dd.ordered_sum(k * _LN_2_HEAD, f)
    return Doubled(head, error + m.mul_add(t, factor, k * _LN_2_TAIL))


def log_fine(m: Lanes, x: Lane) -> Doubled:
    """ln x within 0.001 u, for a finite x > 0. Powers multiply that error by up to 745.

    With f = s - 1, t the rounded f/(s + 1) and z = t^2 <= 0.0295, ln s = 2t + t z (2/3 + z p) + d/(1 + t) to
    first order in the division's remainder d. Only z p = 2z/5 + 2z^2/7 + ... is a plain double. It errs by
    4.6 u and makes up 0.00018 of the whole; truncation adds 2^-76.
    """
    s, k = significand(m, x)
    f = s - 1.0
    t = f / (s + 1.0)
    missed = m.remainder(f - 2.0 * t, t, f) / (1.0 + t)
    z = dd.exact_product(m, t, t)
    cube = dd.exact_product(m, t, z.head)
    factor = dd.ordered_sum(_TWO_THIRDS.head, z.head * polynomial(m, z.head, _TWICE_ATANH[1:]))
    series = dd.times(
        m, Doubled(cube.head, m.mul_add(t, z.tail, cube.tail)), Doubled(factor.head, factor.tail + _TWO_THIRDS.tail)
    )
    log_s = dd.ordered_sum(2.0 * t, series.head)
    head, error = dd.ordered_sum(k * _LN_2_HEAD, log_s.head)
    return dd.ordered_sum(head, (error + log_s.tail) + m.mul_add(k, _LN_2_TAIL, series.tail + missed))


def _logarithm(m: Lanes, a: Pair, per_ln: Doubled | None) -> Pair:
    def at(x: Lane) -> Pair:
        # The last rounding adds 1 u to the logarithm's 1.5 u.
        ln = log_coarse(m, *significand(m, x))
        return around(m, ln.rounded if per_ln is None else dd.times(m, dd.ordered_sum(*ln), per_ln).head, x == 1.0)

    ends = Pair(m.where(a.lo > 0.0, at(a.lo).lo, -INF), m.where(a.hi < INF, at(a.hi).hi, INF))
    return m.only_if(a.hi > 0.0, ends)


@nearest
def log(m: Lanes, a: Pair) -> Pair:
    return _logarithm(m, a, None)


@nearest
def log2(m: Lanes, a: Pair) -> Pair:
    def exact_at_powers(x: Lane, bound: Lane) -> Lane:
        s, k = significand(m, x)
        return m.where((s == 1.0) & (x > 0.0) & (x < INF) & (bound == bound), k, bound)

    return Pair(*map(exact_at_powers, a, _logarithm(m, a, _PER_LN_2)))


@nearest
def log10(m: Lanes, a: Pair) -> Pair:
    return _logarithm(m, a, _PER_LN_10)


@nearest
def xlogx(m: Lanes, a: Pair) -> Pair:
    """x ln x, which falls from 0 to -1/e at 1/e and then rises. As a product it is unbounded at 0."""

    def at(x: Lane) -> Pair:
        # Two roundings, 2 u. The limits at 0 and infinity are those ends themselves.
        inside = (x > 0.0) & (x < INF)
        estimate = m.where(inside, x * log_fine(m, x).head, m.max(0.0, x))
        return around_overflowing(m, estimate, (x <= 0.0) | (x == 1.0))

    left, right = at(a.lo), at(a.hi)
    lowest = m.where(a.hi <= _PER_E_BELOW, right.lo, m.where(a.lo >= _PER_E_ABOVE, left.lo, -_PER_E_ABOVE))
    return m.only_if(a.hi > 0.0, Pair(lowest, m.max(left.hi, right.hi)))


def _half_exponentials(m: Lanes, x: Lane, sign: float) -> Lane:
    """(e^x + sign e^-x)/2 within 2.9 u, for x >= 1.

    The second term is at most 0.136 of the first and errs by 2.9 u; adding it to the tail costs
    0.24 u. So the sum errs by (0.9 + 0.4 + 0.24) u / 0.864 < 1.8 u before its last rounding.
    """
    y, k = exp_parts(m, Doubled(m.min(800.0, x), 0.0))
    second = m.power_of_two(m.max(-200.0, -2.0 * k)) / y.rounded
    return dd.times_power_of_two(m, y.head + (y.tail + sign * second), k - 1.0)


def _cosh_series(m: Lanes, z: Lane) -> Lane:
    """cosh x within 2.7 u, for z = x^2 < 1: the part after 1 is 0.352 of the whole and errs by 4.6 u."""
    return 1.0 + z * polynomial(m, z, _COSH)


@nearest
def sinh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # Below 1, the part after x is 0.15 of the whole and errs by 6 u: 1.9 u with the last rounding.
        z = x * x
        series = x + x * (z * polynomial(m, z, _SINH))
        large = _half_exponentials(m, abs(x), -1.0)
        return around_overflowing(m, m.where(abs(x) < 1.0, series, m.where(x < 0.0, -large, large)), x == 0.0)

    return Pair(at(a.lo).lo, at(a.hi).hi)


@nearest
def cosh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        estimate = m.where(x < 1.0, _cosh_series(m, x * x), _half_exponentials(m, x, 1.0))
        return around_overflowing(m, estimate, x == 0.0)

    size = abs_(m, a)
    return Pair(m.max(1.0, at(size.lo).lo), at(size.hi).hi)


@nearest
def tanh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # Below 0.75, the part after x is 0.181 of the whole and errs by 9.3 u: 2.7 u in all.
        z = x * x
        series = x - x * (z * polynomial(m, z, _X_COSH_LESS_SINH)) / _cosh_series(m, z)
        # Above, the fraction is 0.575 of the whole and errs by 3.6 u; the last rounding adds 0.79 u.
        large = 1.0 - 2.0 / (exp_estimate(m, Doubled(2.0 * abs(x), 0.0)) + 1.0)
        return around(m, m.where(abs(x) < 0.75, series, m.where(x < 0.0, -large, large)), x == 0.0)

    return Pair(m.max(-1.0, at(a.lo).lo), m.min(1.0, at(a.hi).hi))

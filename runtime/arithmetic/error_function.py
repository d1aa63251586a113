"""The error function and its complement. Errors count in u = 2^-53 (see `doubled`)."""

from decimal import Context
from fractions import Fraction
from math import factorial, isqrt

from kantor.runtime.doubles import two_to

from . import doubled as dd
from .constants import PI
from .doubled import Doubled, around, coefficients, nearest_double, polynomial
from .exponential import exp_estimate, exp_parts
from .rule import Lane, Lanes, Pair, nearest

_ONE, _MINUS_THIRD = Doubled(1.0, 0.0), dd.constant(Fraction(-1, 3))
_TWO_PER_ROOT_PI = dd.constant(Fraction(isqrt(int(2**258 / PI)), 2**128))
_SERIES = coefficients(Fraction((-1) ** k, factorial(k) * (2 * k + 1)) for k in range(2, 19))

_STEP = Fraction(15, 32)
_POLE = nearest_double(PI / _STEP)
_DIGITS = Context(prec=30)
_SQUARES = [(k * _STEP) ** 2 for k in range(14)]
_TRAPEZOID = [
    coefficients([z, (2 if z else 1) * _STEP / PI / Fraction(_DIGITS.exp(_DIGITS.divide(*z.as_integer_ratio())))])
    for z in reversed(_SQUARES)
]
"""The squares of the nodes, which are exact, and their weights; the least weight first."""


def _erf_series(m: Lanes, x: Lane) -> Doubled:
    """erf x within 1.1 u, for |x| <= 1, barring underflow.

    In 2x/sqrt(pi) (1 - z/3 + z^2/10 - ...) only the part from z^2 on is a plain double. It is 0.108 of the whole, and
    errs by 2 u from z, 4.5 u from Horner's scheme and 2 u from the products. Truncation adds 0.003 u.
    """
    z = dd.exact_product(m, x, x)
    rest = dd.ordered_sum(1.0, z.head * z.head * polynomial(m, z.head, _SERIES))
    return dd.times(m, dd.times(m, _TWO_PER_ROOT_PI, Doubled(x, 0.0)), dd.plus(rest, dd.times(m, z, _MINUS_THIRD)))


def _erfc_tail(m: Lanes, x: Lane) -> Lane:
    """erfc x within 11.3 u and a subnormal step, for x >= 1.

    erfc x = (x/pi) e^(-x^2) times the integral of e^(-t^2)/(t^2 + x^2) over all t. By Poisson's summation formula the
    trapezoidal rule with step h exceeds that by the sum of e^(-2ax) erfc(x - a) + e^(2ax) erfc(x + a) over the positive
    multiples a of pi/h. Within 2 e^(-x^2 - a^2), which is 0.03 u of erfc x, a term is 2 e^(-2ax) if x < a and else 0.

    The rule's terms are positive and err by 4 u, and those left out are 0.002 u. Their partial sums add up to 2.2 times
    the whole. The exponential costs 1.9 u, two products 2 u, and the excess (0.00002 of the whole) 1 u to subtract.
    """
    x = m.min(28.0, x)  # where the value is far below the least double
    z = dd.exact_product(m, x, x)
    terms = [weight / (z.head + square) for square, weight in _TRAPEZOID]
    y, k = exp_parts(m, z.times_exactly(-1.0))
    excess = m.where(x < _POLE, 2.0 / (exp_estimate(m, Doubled(2.0 * _POLE * x, 0.0)) - 1.0), 0.0)
    return dd.times_power_of_two(m, y.rounded * (x * sum(terms[1:], terms[0])), k) - excess


@nearest
def erf(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # A tiny x, whose exact products would underflow, needs only the first term: 2 u.
        small = m.where(abs(x) < two_to(-30), x * _TWO_PER_ROOT_PI.head, _erf_series(m, x).head)
        # From 1 on, erfc is at most 0.187 of erf, and rounding the difference costs 0.6 u: 2.8 u.
        large = 1.0 - _erfc_tail(m, abs(x))
        return around(m, m.where(abs(x) < 1.0, small, m.where(x < 0.0, -large, large)), x == 0.0)

    return Pair(m.max(-1.0, at(a.lo).lo), m.min(1.0, at(a.hi).hi))


@nearest
def erfc(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane, outward: float) -> Lane:
        # Below 1, erf is at most 5.4 times erfc: 7 u. The margin is 14 u and two steps, and its roundings cost as in
        # `around`, so a bound lies within 27 ulps.
        tail = _erfc_tail(m, abs(x))
        estimate = m.where(abs(x) < 1.0, dd.minus(_ONE, _erf_series(m, x)).head, m.where(x < 0.0, 2.0 - tail, tail))
        bound = estimate + outward * m.mul_add(estimate, 14.0 * two_to(-53), two_to(-1073))
        return m.clip(m.where(x == 0.0, 1.0, bound), 0.0, 2.0)

    return Pair(at(a.hi, -1.0), at(a.lo, 1.0))

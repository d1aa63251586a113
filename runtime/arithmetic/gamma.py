"""The gamma function, through the logarithm of its size. Errors count in u = 2^-53 (see `doubled`)."""

import functools
from decimal import Context
from fractions import Fraction
from math import comb
from typing import NamedTuple

from kantor.runtime.doubles import LARGEST, doubles_around, two_to

from . import doubled as dd
from .basic import floor, neg
from .constants import PI
from .doubled import Doubled, around_overflowing, coefficients, polynomial
from .exponential import exp_between, log_fine
from .rule import ENTIRE, INF, Lane, Lanes, Pair, nearest, nonempty
from .trigonometric import sine_and_cosine


@functools.cache
def bernoulli(n: int) -> Fraction:
    """For an even n >= 2."""
    return (Fraction(n - 1, 2) - sum(comb(n + 1, k) * bernoulli(k) for k in range(2, n, 2))) / (n + 1)


def _ln(value: Fraction) -> Fraction:
    digits = Context(prec=40)
    return Fraction(digits.ln(digits.divide(*value.as_integer_ratio())))


_SHIFT = 10.0
_STIRLING = coefficients(bernoulli(k) / (k * (k - 1)) for k in range(2, 20, 2))
_PI, _LN_ROOT_TWO_PI = dd.constant(PI), dd.constant(_ln(2 * PI) / 2)
_LN_PI_BELOW = doubles_around(_ln(PI))[0]
_ZERO, _ONE, _INFINITE = Doubled(0.0, 0.0), Doubled(1.0, 0.0), Doubled(INF, 0.0)
# The doubles around the one turning point above 0, and a lower bound on the logarithm there.
_TURN_BELOW, _TURN_ABOVE = doubles_around(Fraction("1.46163214496836234126"))
_LOWEST = dd.constant(Fraction("-0.12148629053584960810"))
_VAST = two_to(900)
"""From here on exact products could overflow."""


def _log(m: Lanes, x: Doubled) -> Doubled:
    head, tail = log_fine(m, x.head)
    return dd.exact_sum(head, tail + x.tail / x.head)


def _log_factorial(m: Lanes, w: Lane) -> tuple[Doubled, Lane]:
    """ln w! for w >= 0, within 0.15 u plus 0.002 u of itself; and its derivative, within 0.001.

    Stirling's series at y >= 10 errs by less than its first omitted term, 0.002 u. It is under 0.0084 and is computed
    within 6.2 u. The logarithms err by 0.001 u of terms that add up to 89 if w < 10, and else to 1.6 ln w!.
    For a vast w the result is to be stretched by w/_VAST: only the term w (ln w - 1) counts.
    """
    small = w < _SHIFT

    def multiplied(head: Lane, tail: Lane, inverses: Lane, k: Lane) -> tuple[Lane, ...]:
        factor = dd.exact_sum(w, k)
        return *dd.times(m, Doubled(head, tail), factor), inverses + 1.0 / factor.head, k + 1.0

    head, tail, inverses, _ = m.repeat(_SHIFT, (1.0, 0.0, 0.0, 1.0), multiplied)
    y = dd.exact_sum(w, m.where(small, _SHIFT, 0.0))
    ln_y, r = _log(m, y), 1.0 / y.head
    leading = dd.times(m, Doubled(m.min(_VAST, y.head), y.tail), dd.minus(ln_y, _ONE))
    rest = dd.plus(_LN_ROOT_TWO_PI, Doubled(r * polynomial(m, r * r, _STIRLING), 0.0))
    total = dd.plus(leading, dd.plus(ln_y.times_exactly(0.5), rest))
    total = dd.minus(total, _log(m, dd.choose(m, small, Doubled(head, tail), _ONE)))
    return total, ln_y.head + 0.5 * r - m.where(small, inverses, 0.0)


class _End(NamedTuple):
    """At one point: bounds on ln|gamma|, which are infinite at a pole, and what a negative point needs besides."""

    least: Doubled
    most: Doubled
    factorial: Lane  # ln |x|!
    sine: Lane  # |sin(pi x)|/pi
    slope: Lane  # of ln|gamma|: within 0.002 unless it is large, and 0 at a pole


def _at(m: Lanes, x: Lane) -> _End:
    """With w = |x|, gamma(x) is w!/w above 0, and pi/(w! sin(pi x)) below.

    The logarithm L errs by 0.2 u + 0.003 u |L|, and below 0 by 1.1 u more: the sine's 0.95 u, and its logarithm's
    0.001 u of up to 37, which may cancel against ln w!.
    """
    w, negative = m.min(LARGEST, abs(x)), x < 0.0
    factorial, digamma = _log_factorial(m, w)
    fraction = w - floor(m, Pair(w, w)).lo
    angle = dd.times(m, _PI, Doubled(m.min(fraction, 1.0 - fraction), 0.0))
    sin, cos, _ = sine_and_cosine(m, angle.head)
    sign = m.where(sin.head < 0.0, -1.0, 1.0)
    sine = dd.over(m, Doubled(sin.head, m.mul_add(angle.tail, cos.head, sin.tail)).times_exactly(sign), _PI)
    # Near 0 that is w within 1.7 w^2 < 0.02 u.
    divisor = dd.choose(m, negative & (w > two_to(-30)), sine, Doubled(w, 0.0))
    value = dd.minus(factorial.times_exactly(m.where(negative, -1.0, 1.0)), _log(m, divisor))

    exact, pole = (x == 1.0) | (x == 2.0), (x <= 0.0) & (fraction == 0.0)
    margin = m.mul_add(abs(value.head), two_to(-61), m.where(negative, 1.5 * two_to(-53), two_to(-55)))
    least, most = (
        dd.choose(m, pole, _INFINITE, dd.choose(m, exact, _ZERO, dd.exact_sum(value.head, value.tail + offset)))
        for offset in (-margin, margin)
    )
    slope = digamma + m.where(fraction < 0.5, 1.0, -1.0) * abs(cos.head) / divisor.head
    return _End(least, most, factorial.head, divisor.head, m.where(pole, 0.0, slope))


def _stretched(m: Lanes, value: Lane, x: Lane) -> Lane:
    return value * m.max(1.0, abs(x) / _VAST)


def _lesser(m: Lanes, a: Doubled, b: Doubled) -> Doubled:
    return dd.choose(m, dd.is_less(a, b), a, b)


def _around_a_pole(m: Lanes, a: Pair) -> Lane:
    """Whether there is one strictly inside. Below -2^52, where every double is a pole, it is taken to be so."""
    return (a.lo < 0.0) & ((a.hi > floor(m, a).lo + 1.0) | (a.lo < -two_to(52)))


def _has_value(m: Lanes, a: Pair) -> Lane:
    return nonempty(a) & ((a.hi > 0.0) | (floor(m, a).lo < a.hi))


def _least_log(m: Lanes, a: Pair, left: _End, right: _End) -> Doubled:
    """ln|gamma| is convex between poles and above 0, so it is least at an end or at a turning point."""
    at_ends = _lesser(m, left.least, right.least)
    # Below 0 it is at least ln pi - ln |x|!, which is concave. The margin is many times the errors.
    factorial = m.max(_stretched(m, left.factorial, a.lo), m.where(a.hi < 0.0, right.factorial, 0.0))
    dip = Doubled(_LN_PI_BELOW - m.mul_add(abs(factorial) + 2.0, two_to(-49), factorial), 0.0)
    # Its second derivative is under (pi/sin(pi x))^2, so it sags below a chord by an eighth of this square at most.
    ratio = (a.hi - a.lo) / m.min(left.sine, right.sine)
    sagged = dd.minus(at_ends, Doubled(ratio * ratio / 7.0, 0.0))
    whole = ~_around_a_pole(m, a)
    dip = dd.choose(m, whole & (sagged.head > dip.head), sagged, dip)
    monotone = whole & ((left.slope > two_to(-8)) | (right.slope < -two_to(-8)))
    least = dd.choose(m, (a.lo < 0.0) & ~monotone, _lesser(m, dip, at_ends), at_ends)
    return dd.choose(m, (a.lo <= _TURN_BELOW) & (a.hi >= _TURN_ABOVE), _lesser(m, _LOWEST, least), least)


@nearest
def lgamma(m: Lanes, a: Pair) -> Pair:
    """ln|gamma|."""
    left, right = _at(m, a.lo), _at(m, a.hi)
    # Dropping the tail and stretching cost 2 u. A head of 0 has no tail.
    least = _stretched(m, _least_log(m, a, left, right).head, m.max(0.0, a.lo))
    most = m.max(_stretched(m, left.most.head, a.lo), _stretched(m, right.most.head, a.hi))
    lo, hi = (around_overflowing(m, end, end == 0.0) for end in (least, most))
    return m.only_if(_has_value(m, a), Pair(lo.lo, m.where(_around_a_pole(m, a), INF, hi.hi)))


@nearest
def gamma(m: Lanes, a: Pair) -> Pair:
    # While the value is in range, |L| < 745: its error and its margin add at most 8.1 u to the exponential's 6.9 u.
    left, right = _at(m, a.lo), _at(m, a.hi)
    most = dd.choose(m, dd.is_less(left.most, right.most), right.most, left.most)
    size = exp_between(m, _least_log(m, a, left, right), most)
    # The sign changes at each pole.
    signed = m.choose((a.lo < 0.0) & m.is_odd(floor(m, a).lo), neg(m, size), size)
    return m.only_if(_has_value(m, a), m.choose(_around_a_pole(m, a), ENTIRE, signed))

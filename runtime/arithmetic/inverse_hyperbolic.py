"""Logarithms of numbers that may be near 1: log1p and the inverse hyperbolic functions.

Errors count in u = 2^-53 (see `doubled`). Each argument of a logarithm is formed in doubled precision.
"""

from kantor.runtime.doubles import two_to

from . import doubled as dd
from .basic import meet
from .doubled import Doubled, around
from .exponential import log_coarse, significand
from .rule import INF, Lane, Lanes, Pair, nearest

_TINY, _HUGE = two_to(-29), two_to(29)
"""Relative to 1, the square of the first is 0.04 u."""


def _log(m: Lanes, x: Doubled, doublings: Lane = 0.0) -> Lane:
    """ln(x 2^doublings) within 2.8 u, if that is 0 or above 2^-30 in size, so that errors of order u^2 do not count.

    The head's logarithm errs by 1.5 u. Its tail is under 0.25 of the whole and is rounded again, and then the sum is.
    """
    s, k = significand(m, x.head)
    ln = log_coarse(m, s, k + doublings)
    return ln.head + (ln.tail + x.tail / x.head)


def _log_with_root(m: Lanes, x: Lane, square: Doubled) -> Lane:
    """ln(x + sqrt(square)) for a square of x^2 + 1 or x^2 - 1. For a huge x that is ln 2x, within 1/(4 x^2)."""
    huge = x > _HUGE
    total = dd.choose(m, huge, Doubled(x, 0.0), dd.plus(Doubled(x, 0.0), dd.sqrt(m, square)))
    return _log(m, total, m.where(huge, 1.0, 0.0))


def _odd(m: Lanes, x: Lane, size: Lane) -> Pair:
    """Bounds on an odd function that is x within x^3/2, from the estimate of its size."""
    return around(m, m.where(abs(x) < _TINY, x, m.where(x < 0.0, -size, size)), x == 0.0)


@nearest
def log1p(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # For a tiny x, the series' third term is 0.02 u of the first.
        return around(m, m.where(abs(x) < _TINY, x - 0.5 * x * x, _log(m, dd.exact_sum(1.0, x))), x == 0.0)

    ends = Pair(m.where(a.lo > -1.0, at(a.lo).lo, -INF), m.where(a.hi < INF, at(a.hi).hi, INF))
    return m.only_if(a.hi > -1.0, ends)


@nearest
def asinh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        square = dd.plus(dd.exact_product(m, x, x), Doubled(1.0, 0.0))
        return _odd(m, x, _log_with_root(m, abs(x), square))

    return Pair(m.where(a.lo > -INF, at(a.lo).lo, a.lo), m.where(a.hi < INF, at(a.hi).hi, a.hi))


@nearest
def acosh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # At the first double above 1 the value already exceeds 2^-26.
        square = dd.times(m, dd.exact_sum(x, -1.0), dd.exact_sum(x, 1.0))
        return around(m, _log_with_root(m, x, square), x == 1.0)

    a = meet(m, a, Pair(1.0, INF))
    return Pair(at(a.lo).lo, m.where(a.hi < INF, at(a.hi).hi, a.hi))


@nearest
def atanh(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        return _odd(m, x, 0.5 * _log(m, dd.over(m, dd.exact_sum(1.0, abs(x)), dd.exact_sum(1.0, -abs(x)))))

    ends = Pair(m.where(a.lo > -1.0, at(a.lo).lo, -INF), m.where(a.hi < 1.0, at(a.hi).hi, INF))
    return m.only_if((a.lo < 1.0) & (a.hi > -1.0), ends)

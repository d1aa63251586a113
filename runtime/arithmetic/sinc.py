"""sin(x)/x, with 1 at 0. Errors count in u = 2^-53 (see `doubled`)."""

from fractions import Fraction
from math import comb

from kantor.runtime.doubles import two_to

from . import doubled as dd
from .basic import abs_
from .constants import PI
from .doubled import Doubled, around, coefficients, polynomial
from .rule import INF, Lane, Lanes, Pair, nearest, nonempty
from .trigonometric import LARGEST_ANGLE, sine_and_cosine

_PI = dd.constant(PI)
_ASIN_INTEGRAL = coefficients(Fraction(comb(2 * k, k), 4**k * (2 * k + 1) * (2 * k + 2)) for k in range(11))


def _at(m: Lanes, x: Lane) -> tuple[Pair, Lane]:
    """Bounds on the value at x >= 0, and the number of turning points in (0, x].

    The k-th is where tan x = x, in quadrant 2k. It is misjudged only within 5 u of it, where the values differ by u^2.
    """
    sin, cos, quadrant = sine_and_cosine(m, x)
    k = m.nearest_integer(quadrant - 0.5, 0.5)
    passed = (k == 0.0) | (quadrant > 2.0 * k) | (abs(sin.head) > x * abs(cos.head))
    # The sine's 0.95 u and one rounding. Near 0 the value is 1 within x^2/6 < 0.01 u.
    size = m.where(x < two_to(-30), 1.0, abs(dd.over(m, sin, Doubled(x, 0.0)).head))
    return around(m, m.where(m.is_odd(k), -size, size), x == 0.0), m.where(passed, k, k - 1.0)


def _turning_size(m: Lanes, k: Lane) -> Lane:
    """An upper bound on the size v <= 0.218 of the value at the k-th turning point, k >= 1.

    That point is q - asin v with q = (k + 1/2) pi, so q v = g(v) = sqrt(1 - v^2) + v asin v = 1 + v^2/2 + v^4/24 + ...
    Newton's method starts from 1/q, which is 0.024 off. With v for g' = asin v, it errs by 0.0001 after one step, and
    by 0.0004 of the error before after each later one: by 5 u after five, roundings included. In g(v)/q that passes
    with a factor g'/q < 0.047, the series (0.024 of g, within 6 u) adds 0.15 u, and the rounding 1 u.
    """
    q = dd.times(m, _PI, Doubled(k + 0.5, 0.0))

    def series(v: Lane) -> Lane:
        z = v * v
        return z * polynomial(m, z, _ASIN_INTEGRAL)

    (v,) = m.repeat(5.0, (1.0 / q.head,), lambda v: (v + (1.0 + series(v) - q.head * v) / (q.head - v),))
    return around(m, dd.over(m, dd.ordered_sum(1.0, series(v)), q).head).hi


@nearest
def sinc(m: Lanes, a: Pair) -> Pair:
    size = abs_(m, a)
    (near, before), (far, last) = _at(m, size.lo), _at(m, size.hi)
    # The turning values alternate in sign and shrink, so the first two that are reached bound all that comes later.
    vast = size.hi > LARGEST_ANGLE
    far, last = m.choose(vast, near, far), m.where(vast, INF, last)
    lo, hi = m.min(near.lo, far.lo), m.min(1.0, m.max(near.hi, far.hi))
    odd = m.is_odd(before)
    trough, crest = before + m.where(odd, 2.0, 1.0), before + m.where(odd, 1.0, 2.0)
    lo = m.where(trough <= last, m.min(lo, -_turning_size(m, trough)), lo)
    hi = m.where(crest <= last, m.max(hi, _turning_size(m, crest)), hi)
    envelope = around(m, 1.0 / size.lo).hi
    return m.only_if(nonempty(a), m.choose(size.lo > LARGEST_ANGLE, Pair(-envelope, envelope), Pair(lo, hi)))

"""Inverse trigonometric functions, as angles of points. Errors count in u = 2^-53 (see `doubled`)."""

from fractions import Fraction

from kantor.runtime.doubles import doubles_around

from . import doubled as dd
from .basic import meet
from .constants import ATAN_HALF, PI
from .doubled import Doubled, around, coefficients, polynomial
from .rule import Lane, Lanes, Pair, nearest, nonempty

_ATAN = coefficients(Fraction((-1) ** k, 2 * k + 1) for k in range(1, 23))
_PI_ABOVE = doubles_around(PI)[1]
_ZERO = Doubled(0.0, 0.0)
_HALF_PI, _QUARTER_PI, _ATAN_HALF = map(dd.constant, (PI / 2, PI / 4, ATAN_HALF))


def _angle(m: Lanes, ratio: Lane, steep: Lane, y: Lane, x: Lane) -> Pair:
    """Bounds on the angle of (x, y), given the smaller of |x| and |y| over the larger, within 1 u.

    atan t = atan c + atan v, with v = (t - c)/(1 + t c) and c one of 0, 1/2 and 1. For c = 0, v is t,
    and the series after v is 0.061 of the whole with an error of 6 u. Otherwise v errs by 2 u and is at
    most 0.31 of the whole, and the series and the tail cost 0.06 u. The ratio's own error passes with a
    factor of at most 1, and the last rounding adds 1 u: under 2.7 u. Reflections only enlarge the angle,
    and where the series is large they do so by more than their two roundings of the tail cost.
    """
    low, high = ratio < 7 / 16, ratio > 11 / 16
    c = m.where(low, 0.0, m.where(high, 1.0, 0.5))
    base = dd.choose(m, low, _ZERO, dd.choose(m, high, _QUARTER_PI, _ATAN_HALF))
    v = (ratio - c) / (1.0 + ratio * c)
    z = v * v
    head, error = dd.ordered_sum(base.head, v)
    tail = error + m.mul_add(v, z * polynomial(m, z, _ATAN), base.tail)
    # The angle is that, pi/2 less it, pi/2 plus it or pi less it, going round from the positive x axis.
    right_angles = m.where(steep, 1.0, m.where(x < 0.0, 2.0, 0.0))
    sign = m.where(steep, -1.0, 1.0) * m.where(x < 0.0, -1.0, 1.0)
    head, error = dd.ordered_sum(right_angles * _HALF_PI.head, sign * head)
    angle = head + (error + m.mul_add(sign, tail, right_angles * _HALF_PI.tail))
    bounds = around(m, m.where(y < 0.0, -angle, angle), (y == 0.0) & (x > 0.0))
    # The angle has the sign of y, and a size of at most pi, or pi/2 on the right.
    most = m.where(x < 0.0, _PI_ABOVE, _PI_ABOVE / 2)
    return Pair(m.max(m.where(y < 0.0, -most, 0.0), bounds.lo), m.min(m.where(y < 0.0, 0.0, most), bounds.hi))


def _angle_of_point(m: Lanes, y: Lane, x: Lane) -> Pair:
    steep = abs(y) > abs(x)
    return _angle(m, m.where(steep, abs(x), abs(y)) / m.where(steep, abs(y), abs(x)), steep, y, x)


@nearest
def atan(m: Lanes, a: Pair) -> Pair:
    lo, hi = (_angle_of_point(m, y, m.where(y == y, 1.0, y)) for y in a)
    return Pair(lo.lo, hi.hi)


@nearest
def atan2(m: Lanes, y: Pair, x: Pair) -> Pair:
    """The angle in (-pi, pi], undefined at the origin. Off the cut its extremes lie at corners."""
    left, right = x.lo < 0.0, x.hi > 0.0
    lowest = _angle_of_point(
        m,
        m.where(y.lo < 0.0, m.where(left, y.hi, y.lo), m.where(right, y.lo, y.hi)),
        m.where((y.lo < 0.0) | (~right & (y.hi == 0.0)), x.lo, x.hi),
    )
    reaches_up = (y.hi > 0.0) | ((y.hi == 0.0) & left)
    highest = _angle_of_point(
        m,
        m.where(reaches_up, m.where(left, m.max(0.0, y.lo), y.hi), m.where(right, y.hi, y.lo)),
        m.where(reaches_up, x.lo, x.hi),
    )
    across_cut = left & (y.lo < 0.0) & (y.hi >= 0.0)
    off_origin = left | right | (y.lo < 0.0) | (y.hi > 0.0)
    angles = Pair(m.where(across_cut, -_PI_ABOVE, lowest.lo), highest.hi)
    return m.only_if(nonempty(x) & nonempty(y) & off_origin, angles)


def _on_unit_circle(m: Lanes, given: Lane) -> tuple[Lane, Lane, Lane]:
    """The other coordinate, the ratio of the smaller to the larger, and whether `given` is the larger."""
    size = abs(given)
    other = dd.sqrt(m, dd.times(m, dd.exact_sum(1.0, -size), dd.exact_sum(1.0, size)))
    own, larger = Doubled(size, 0.0), size > other.head
    return other.head, dd.over(m, dd.choose(m, larger, other, own), dd.choose(m, larger, own, other)).head, larger


@nearest
def asin(m: Lanes, a: Pair) -> Pair:
    def at(y: Lane) -> Pair:
        x, ratio, steep = _on_unit_circle(m, y)
        return _angle(m, ratio, steep, y, x)

    a = meet(m, a, Pair(-1.0, 1.0))
    return Pair(at(a.lo).lo, at(a.hi).hi)


@nearest
def acos(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        y, ratio, flat = _on_unit_circle(m, x)
        return _angle(m, ratio, ~flat, y, x)

    a = meet(m, a, Pair(-1.0, 1.0))
    return Pair(at(a.hi).lo, at(a.lo).hi)

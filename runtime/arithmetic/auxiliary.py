"""Operations that the passes use and formulas cannot: conditions, generalised derivatives and centres.

A condition is [1, 1] where it is proven for the whole of its argument, and [0, 0] elsewhere.
"""

from .basic import add, div, hull, mul, neg
from .rule import ENTIRE, INF, Lane, Lanes, Pair, directed, nearest, nonempty


def _point(x: Lane) -> Pair:
    return Pair(x, x)


def _condition(m: Lanes, holds: Lane) -> Pair:
    return _point(m.where(holds, 1.0, 0.0))


@directed
def is_positive(m: Lanes, a: Pair) -> Pair:
    return _condition(m, a.lo > 0.0)


@directed
def is_nonnegative(m: Lanes, a: Pair) -> Pair:
    return _condition(m, a.lo >= 0.0)


@directed
def is_nonzero(m: Lanes, a: Pair) -> Pair:
    return _condition(m, (a.lo > 0.0) | (a.hi < 0.0))


@directed
def is_bounded(m: Lanes, a: Pair) -> Pair:
    return _condition(m, (a.lo > -INF) & (a.hi < INF))


@directed
def both(m: Lanes, first: Pair, second: Pair) -> Pair:
    return _point(m.min(first.lo, second.lo))


@directed
def either(m: Lanes, first: Pair, second: Pair) -> Pair:
    return _point(m.max(first.lo, second.lo))


@directed
def when(m: Lanes, condition: Pair, preferred: Pair, fallback: Pair) -> Pair:
    """`preferred` where the condition is proven and it has a value; elsewhere `fallback`."""
    return m.choose((condition.lo > 0.0) & nonempty(preferred), preferred, fallback)


@directed
def branch(m: Lanes, switch: Pair, below: Pair, above: Pair) -> Pair:
    """`below` where the switch is negative, `above` where it is positive, and anything between at 0.

    The sides are derivatives. One that is empty is unknown, for its function may have values all the same.
    """
    below, above = (m.choose(nonempty(side), side, ENTIRE) for side in (below, above))
    return hull(m, m.only_if(switch.lo <= 0.0, below), m.only_if(switch.hi >= 0.0, above))


@directed
def impulse(m: Lanes, a: Pair) -> Pair:
    """The derivative of a step up at 0."""
    at_step = (a.lo <= 0.0) & (a.hi >= 0.0)
    return m.only_if(nonempty(a), Pair(0.0, m.where(at_step, INF, 0.0)))


@directed
def at_least(m: Lanes, a: Pair) -> Pair:
    """Every number from the bottom of `a` upward."""
    return m.only_if(nonempty(a), Pair(a.lo, INF))


@directed
def lower_end(m: Lanes, a: Pair) -> Pair:
    """The lower end as a point; all of `a` if that end is infinite."""
    return Pair(a.lo, m.where(a.lo > -INF, a.lo, a.hi))


@directed
def upper_end(m: Lanes, a: Pair) -> Pair:
    return neg(m, lower_end(m, neg(m, a)))


@nearest
def mid(m: Lanes, a: Pair) -> Pair:
    """A finite point of `a`: its middle, or if it is unbounded its point nearest to 0."""
    middle = 0.5 * a.lo + 0.5 * a.hi
    inside = m.clip(m.where(abs(middle) < INF, middle, 0.0), a.lo, a.hi)
    return m.only_if(nonempty(a), _point(inside))


@nearest
def baumann(m: Lanes, slope: Pair, a: Pair) -> Pair:
    """The point of `a` at which a centred form with this slope has its best lower bound."""
    balanced = (slope.hi * a.lo - slope.lo * a.hi) / (slope.hi - slope.lo)
    center = m.where(slope.lo >= 0.0, a.lo, m.where(slope.hi <= 0.0, a.hi, balanced))
    # Any finite point of `a` is a valid centre, so rounding is of no concern.
    return m.choose(abs(center) < INF, _point(m.clip(center, a.lo, a.hi)), mid(m, a))


@directed
def parabola(m: Lanes, a: Pair, b: Pair, t: Pair) -> Pair:
    """The range of a*t^2 + b*t."""

    def lowest(a: Pair, b: Pair) -> Lane:
        # The lowest parabola takes its minimum at an end of t, or at its vertex if it is convex.
        least = _point(a.lo)
        left, right = (mul(m, x, add(m, mul(m, least, x), b)).lo for x in map(_point, t))
        bound = m.min(left, right)
        # At each t the sum is linear in b, so one of b's ends gives the lowest value.
        for end in b:
            half = Pair(m.mul_down(end, 0.5), m.mul_up(end, 0.5))
            vertex = neg(m, div(m, half, least))
            inside = (a.lo > 0.0) & (vertex.lo <= t.hi) & (vertex.hi >= t.lo)
            bound = m.where(inside, m.min(bound, mul(m, half, vertex).lo), bound)
        return bound

    finite = is_bounded(m, hull(m, hull(m, a, b), t)).lo > 0.0
    bounds = m.choose(finite, Pair(lowest(a, b), -lowest(neg(m, a), neg(m, b))), ENTIRE)
    return m.only_if(nonempty(a) & nonempty(b) & nonempty(t), bounds)

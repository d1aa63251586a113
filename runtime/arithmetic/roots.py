"""The cube root and the hypotenuse. Errors count in u = 2^-53 (see `doubled`)."""

from kantor.runtime.doubles import two_to

from . import doubled as dd
from .basic import abs_
from .doubled import around, around_overflowing
from .exponential import significand
from .rule import INF, Lane, Lanes, Pair, nearest, nonempty


def _cube_less(m: Lanes, y: Lane, t: Lane) -> tuple[Lane, Lane]:
    """y^3 - t within 4 u^2 t and two roundings, for y near the cube root; and whether it is exactly 0."""
    square = dd.exact_product(m, y, y)
    cube = dd.exact_product(m, square.head, y)
    is_zero = (cube.head == t) & (cube.tail == 0.0) & (square.tail == 0.0)
    return (cube.head - t) + m.mul_add(square.tail, y, cube.tail), is_zero


@nearest
def cbrt(m: Lanes, a: Pair) -> Pair:
    def at(x: Lane) -> Pair:
        # |x| = t 8^third, with t within a factor 2.83 of 1.
        s, k = significand(m, abs(x))
        third = m.nearest_integer(k, 21845 / 65536)
        t = s * m.power_of_two(k - 3.0 * third)
        # Halley's step from 1 errs by 0.026, and the next by 0.7 times the cube of that: 1.3e-5. Newton's steps square
        # the error, to 1.7e-10 and to 0.001 u. The last has an accurate residual, so only its rounding counts: 1 u.
        y = (1.0 + 2.0 * t) / (2.0 + t)
        cube = y * y * y
        y = y * (cube + 2.0 * t) / (2.0 * cube + t)
        y = (2.0 * y + t / (y * y)) / 3.0
        y = y - _cube_less(m, y, t)[0] / (3.0 * y * y)
        bounds = around(m, m.where(x < 0.0, -y, y) * m.power_of_two(third), _cube_less(m, y, t)[1])
        return m.choose((x != 0.0) & (abs(x) < INF), bounds, Pair(x, x))

    return Pair(at(a.lo).lo, at(a.hi).hi)


@nearest
def hypot(m: Lanes, a: Pair, b: Pair) -> Pair:
    def at(x: Lane, y: Lane) -> Pair:
        # The scale keeps the larger square in range. The sum errs by 2 u, which the root halves and adds 1 u to.
        larger = m.max(x, y)
        scale = m.where(larger > two_to(300), two_to(-600), m.where(larger < two_to(-300), two_to(700), 1.0))
        p, q = x * scale, y * scale
        bounds = around_overflowing(m, m.sqrt(m.mul_add(p, p, q * q)) / scale)
        return Pair(m.max(larger, bounds.lo), m.where(m.min(x, y) == 0.0, larger, bounds.hi))

    first, second = abs_(m, a), abs_(m, b)
    return m.only_if(nonempty(a) & nonempty(b), Pair(at(first.lo, second.lo).lo, at(first.hi, second.hi).hi))

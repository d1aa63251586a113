"""Numbers held as the unevaluated sum of two doubles, and the last step from an estimate to bounds.

Error bounds in this package count in u = 2^-53, the largest relative error of one rounding. The
operations here err by under 20 u^2 relative to their operands, which those bounds neglect: each
leaves at least 0.1 u to spare.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from kantor.runtime.doubles import LARGEST, two_to

from .rule import Lane, Lanes, Pair


class Doubled(NamedTuple):
    head: Lane
    tail: Lane

    @property
    def rounded(self) -> Lane:
        return self.head + self.tail

    def times_exactly(self, factor: Lane) -> "Doubled":
        """The product with a sign or a power of two."""
        return Doubled(self.head * factor, self.tail * factor)


def nearest_double(value: Fraction) -> float:
    """As `float`, but the same in every rounding mode: Python divides long integers without the processor."""
    return (value.numerator << 64) / (value.denominator << 64)


def constant(value: Fraction) -> Doubled:
    head = nearest_double(value)
    return Doubled(head, nearest_double(value - Fraction(head)))


def choose(m: Lanes, mask: Lane, yes: Doubled, no: Doubled) -> Doubled:
    return Doubled(m.where(mask, yes.head, no.head), m.where(mask, yes.tail, no.tail))


def exact_sum(a: Lane, b: Lane) -> Doubled:
    total = a + b
    b_part = total - a
    return Doubled(total, (a - (total - b_part)) + (b - b_part))


def ordered_sum(large: Lane, small: Lane) -> Doubled:
    """`exact_sum` where `large` is a multiple of the last place of `small`, as it is if it is the larger."""
    total = large + small
    return Doubled(total, small - (total - large))


def exact_product(m: Lanes, a: Lane, b: Lane) -> Doubled:
    product = a * b
    return Doubled(product, m.product_error(a, b, product))


def plus(a: Doubled, b: Doubled) -> Doubled:
    head, error = exact_sum(a.head, b.head)
    return exact_sum(head, error + (a.tail + b.tail))


def minus(a: Doubled, b: Doubled) -> Doubled:
    return plus(a, Doubled(-b.head, -b.tail))


def is_less(a: Doubled, b: Doubled) -> Lane:
    return (a.head < b.head) | ((a.head == b.head) & (a.tail < b.tail))


def times(m: Lanes, a: Doubled, b: Doubled) -> Doubled:
    head, error = exact_product(m, a.head, b.head)
    return ordered_sum(head, error + (a.head * b.tail + a.tail * b.head))


def over(m: Lanes, a: Doubled, b: Doubled) -> Doubled:
    head = a.head / b.head
    return ordered_sum(head, (m.remainder(a.head, head, b.head) + (a.tail - head * b.tail)) / b.head)


def sqrt(m: Lanes, a: Doubled) -> Doubled:
    root = m.sqrt(a.head)
    correction = (m.remainder(a.head, root, root) + a.tail) / (2.0 * root)
    return Doubled(root, m.where(root > 0.0, correction, 0.0))


def coefficients(exact: Iterable[Fraction]) -> tuple[float, ...]:
    return tuple(map(nearest_double, exact))


def polynomial(m: Lanes, x: Lane, ascending: Sequence[float]) -> Lane:
    """Horner's scheme, within 2.6 u even if x was rounded once.

    That needs a first coefficient within u/2, a second term under an eighth of the first, and each later
    term under a quarter of the one before. The sum from the second term on then errs by 6.5 u, is at most
    1/7 of the whole, and joins the first in one rounding.
    """
    total: Lane = ascending[-1]
    for coefficient in reversed(ascending[:-1]):
        total = m.mul_add(total, x, coefficient)
    return total


def times_power_of_two(m: Lanes, x: Lane, k: Lane) -> Lane:
    """x * 2^k for x in [1/4, 4] and any integer k. Only the second product can round."""
    k = m.clip(k, -1100.0, 1100.0)
    half = m.nearest_integer(k, 0.5)
    return x * m.power_of_two(half) * m.power_of_two(k - half)


def around(m: Lanes, estimate: Lane, exact: Lane | None = None) -> Pair:
    """Bounds on a value whose finite estimate errs by at most 2.9 u, plus one subnormal step.

    The margin is 4 u, of which rounding the bound takes back at most 1 u, and two steps, of which
    rounding the margin takes back a half. So each end lies within 8 ulps of the tightest one.
    """
    margin = m.mul_add(abs(estimate), two_to(-51), two_to(-1073))
    margin = margin if exact is None else m.where(exact, 0.0, margin)
    return Pair(estimate - margin, estimate + margin)


def around_overflowing(m: Lanes, estimate: Lane, exact: Lane | None = None) -> Pair:
    """`around`, where an infinite estimate stands for a value within that error of the largest double, or past it."""
    return around(m, m.clip(estimate, -LARGEST, LARGEST), exact)

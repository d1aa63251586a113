"""Numbers held as the unevaluated sum of two doubles, and the last step from an estimate to bounds.

Error bounds in this package count in u = 2^-53, the largest relative error of one rounding. The
operations here err by under 20 u^2 relative to their operands, which those bounds neglect: each
leaves at least 0.1 u to spare.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from kantor.runtime.interval import LARGEST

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


def constant(value: Fraction) -> Doubled:
    head = float(value)
    return Doubled(head, float(value - Fraction(head)))


def choose(m: Lanes, mask: Lane, yes: Doubled, no: Doubled) -> Doubled:
    return Doubled(m.where(mask, yes.head, no.head), m.where(mask, yes.tail, no.tail))


def exact_sum(a: Lane, b: Lane) -> Doubled:
    total = a + b
    b_part = total - a
    return Doubled(total, (a - (total - b_part)) + (b - b_part))


def ordered_sum(large: Lane, small: Lane) -> Doubled:
    """`exact_sum` for |large| >= |small|, or large = 0."""
    total = large + small
    return Doubled(total, small - (total - large))


def exact_product(m: Lanes, a: Lane, b: Lane) -> Doubled:
    product = a * b
    return Doubled(product, m.product_error(a, b, product))


def plus(a: Doubled, b: Doubled) -> Doubled:
    head, error = exact_sum(a.head, b.head)
    return ordered_sum(head, error + (a.tail + b.tail))


def times(m: Lanes, a: Doubled, b: Doubled) -> Doubled:
    head, error = exact_product(m, a.head, b.head)
    return ordered_sum(head, error + (a.head * b.tail + a.tail * b.head))


def over(m: Lanes, a: Doubled, b: Doubled) -> Doubled:
    head = a.head / b.head
    back, error = exact_product(m, head, b.head)
    return ordered_sum(head, (((a.head - back) - error) + (a.tail - head * b.tail)) / b.head)


def coefficients(exact: Iterable[Fraction]) -> tuple[float, ...]:
    return tuple(map(float, exact))


def polynomial(m: Lanes, x: Lane, ascending: Sequence[float]) -> Lane:
    """Horner's scheme. Where each term is under a quarter of the one before, it errs by under 3 u."""
    total: Lane = ascending[-1]
    for coefficient in reversed(ascending[:-1]):
        total = m.mul_add(total, x, coefficient)
    return total


def times_power_of_two(m: Lanes, x: Lane, k: Lane) -> Lane:
    """x * 2^k for x in [1/4, 4] and any integer k. Only the second product can round."""
    k = m.clip(k, -1100.0, 1100.0)
    half = m.nearest_integer(k * 0.5)
    return x * m.power_of_two(half) * m.power_of_two(k - half)


def around(m: Lanes, estimate: Lane, exact: Lane) -> Pair:
    """Bounds on a value whose estimate errs by at most 2.9 u, plus two subnormal steps.

    The margin is 4 u, of which rounding the bound takes back at most 1 u. So each end lies within
    8 ulps of the tightest one. An estimate that overflowed stands for a value within that error of
    the largest double or beyond it.
    """
    finite = m.clip(estimate, -LARGEST, LARGEST)
    margin = m.where(exact, 0.0, abs(finite) * 2.0**-51 + 1.5e-323)
    return Pair(finite - margin, finite + margin)

"""What an interval rule is, and the lane operations that it may use.

An interval is a pair of lanes with lo <= hi, lo < +inf and hi > -inf. The empty interval is NaN at
both ends. A rule encloses its operation's values at the points where that is defined (IEEE 1788).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from kantor.runtime.doubles import two_to

Lane: TypeAlias = Any
"""Doubles or truth values, one for each box: a NumPy array, or a traced LLVM vector."""

INF = math.inf
NAN = math.nan


class Pair(NamedTuple):
    lo: Lane
    hi: Lane


ENTIRE = Pair(-INF, INF)
EMPTY = Pair(NAN, NAN)


class Lanes(ABC):
    """Operations on lanes, beyond their operators `+ - * / abs < <= == & | ~`."""

    @abstractmethod
    def where(self, mask: Lane, yes: Lane, no: Lane) -> Lane: ...

    @abstractmethod
    def sqrt(self, a: Lane) -> Lane: ...

    @abstractmethod
    def add_up(self, a: Lane, b: Lane) -> Lane: ...

    @abstractmethod
    def mul_up(self, a: Lane, b: Lane) -> Lane: ...

    @abstractmethod
    def div_up(self, a: Lane, b: Lane) -> Lane: ...

    @abstractmethod
    def sqrt_up(self, a: Lane) -> Lane: ...

    @abstractmethod
    def exponent(self, a: Lane) -> Lane:
        """floor(log2 a), for a positive normal number."""

    @abstractmethod
    def power_of_two(self, k: Lane) -> Lane:
        """2^k, for an integer from -1022 to 1023."""

    @abstractmethod
    def repeat(self, count: Lane, state: tuple[Lane, ...], step: Callable[..., tuple[Lane, ...]]) -> tuple[Lane, ...]:
        """Apply `step` to `state` `count` times; the count is the same in every lane."""

    def mul_add(self, a: Lane, b: Lane, c: Lane) -> Lane:
        """a*b + c, rounded once or twice; error bounds assume twice."""
        return a * b + c

    def product_error(self, a: Lane, b: Lane, product: Lane) -> Lane:
        """a*b minus its rounded `product`, exactly, barring overflow and underflow (Dekker)."""
        a_high, a_low = _halves(a)
        b_high, b_low = _halves(b)
        return ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low

    def remainder(self, target: Lane, a: Lane, b: Lane) -> Lane:
        """target - a*b, rounded once, for a target within a factor 2 of the product, or a product of 0."""
        product = a * b
        return (target - product) - self.product_error(a, b, product)

    def add_down(self, a: Lane, b: Lane) -> Lane:
        return -self.add_up(-a, -b)

    def mul_down(self, a: Lane, b: Lane) -> Lane:
        return -self.mul_up(-a, b)

    def div_down(self, a: Lane, b: Lane) -> Lane:
        return -self.div_up(-a, b)

    def min(self, a: Lane, b: Lane) -> Lane:
        """The smaller; `b` if either is NaN."""
        return self.where(a < b, a, b)

    def max(self, a: Lane, b: Lane) -> Lane:
        """The larger; `b` if either is NaN."""
        return self.where(a > b, a, b)

    def clip(self, a: Lane, least: Lane, most: Lane) -> Lane:
        """`a` moved into the range; NaN stays NaN."""
        return self.min(most, self.max(least, a))

    def nearest_integer(self, a: Lane, factor: float) -> Lane:
        """The integer nearest to a*factor or to its rounding, if that is below 2^51 in size."""
        shift = 1.5 * two_to(52)  # pushes the fraction out of the significand
        return self.mul_add(a, factor, shift) - shift

    def is_odd(self, integer: Lane) -> Lane:
        return self.nearest_integer(integer, 0.5) * 2.0 != integer

    def choose(self, mask: Lane, yes: Pair, no: Pair) -> Pair:
        return Pair(self.where(mask, yes.lo, no.lo), self.where(mask, yes.hi, no.hi))

    def only_if(self, mask: Lane, a: Pair) -> Pair:
        return self.choose(mask, a, EMPTY)


def _halves(a: Lane) -> tuple[Lane, Lane]:
    scaled = a * (two_to(27) + 1.0)
    high = scaled - (scaled - a)
    return high, a - high


def nonempty(a: Pair) -> Lane:
    return a.lo == a.lo


class Rule(NamedTuple):
    apply: Callable[..., Pair]
    arity: int
    directed: bool


RULES: dict[str, Rule] = {}

_Apply = TypeVar("_Apply", bound=Callable[..., Pair])


def directed(apply: _Apply) -> _Apply:
    """Register a rule whose bounds come from the `_up` and `_down` operations alone.

    Native code runs it with the processor rounding upward, so it may not use the plain `+ - * /`.
    """
    return _register(apply, directed=True)


def nearest(apply: _Apply) -> _Apply:
    """Register a rule that rounds to nearest and bounds its own error. It uses no `_up` or `_down`."""
    return _register(apply, directed=False)


def _register(apply: _Apply, directed: bool) -> _Apply:
    RULES[apply.__name__.rstrip("_")] = Rule(apply, apply.__code__.co_argcount - 1, directed)
    return apply

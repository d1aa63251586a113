"""One interval, as results report it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Rational
from typing import TYPE_CHECKING

from .doubles import doubles_around

if TYPE_CHECKING:
    from .batches import Array


@dataclass(frozen=True, slots=True, init=False)
class Interval:
    """The reals from `lo` to `hi`. The empty interval has `lo` = +inf and `hi` = -inf.

    `defined` is true only where the enclosed formula is proven defined on the whole box.
    """

    lo: float
    hi: float
    defined: bool = True

    def __init__(self, lo: float, hi: float, defined: bool = True) -> None:
        is_plain = type(lo) is type(hi) is float and lo <= hi and type(defined) is bool and type(self) is Interval
        _set_lo(self, lo + 0.0 if is_plain else lo)
        _set_hi(self, hi + 0.0 if is_plain else hi)
        _set_defined(self, defined)
        if not is_plain:
            self.__post_init__()

    def __post_init__(self) -> None:
        empty = not self.lo <= self.hi
        # Adding zero turns -0.0 into 0.0.
        _set_lo(self, math.inf if empty else _double_towards(self.lo, -math.inf) + 0.0)
        _set_hi(self, -math.inf if empty else _double_towards(self.hi, math.inf) + 0.0)
        _set_defined(self, bool(self.defined) and not empty)

    @property
    def is_empty(self) -> bool:
        return self.lo > self.hi

    @property
    def width(self) -> float:
        """`hi` - `lo`, rounded up; zero if empty."""
        if self.is_empty:
            return 0.0
        if not math.isfinite(width := self.hi - self.lo):
            return math.inf
        # Taking off the larger end is exact, and rounding cannot make the other test true by mistake.
        is_short = width - self.hi < -self.lo or width + self.lo < self.hi
        return math.nextafter(width, math.inf) if is_short else abs(width)

    def __contains__(self, value: "float | Fraction | Decimal | Interval") -> bool:
        if isinstance(value, Interval):
            return self.lo <= value.lo and value.hi <= self.hi
        return bool(self.lo <= value <= self.hi)

    def __iter__(self) -> Iterator[float]:
        return iter((self.lo, self.hi))

    def __neg__(self) -> "Interval":
        return Interval(-self.hi, -self.lo, self.defined)

    def text(self, digits: int = 17) -> str:
        """The interval in decimal, rounded outward to `digits` significant digits."""
        if self.is_empty:
            return "[empty]"
        return f"[{decimal_below(self.lo, digits)}, {decimal_above(self.hi, digits)}]"

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        ends = "empty" if self.is_empty else self.text()[1:-1]
        return f"Interval({ends}{'' if self.defined or self.is_empty else ', defined=False'})"


# The slots' own setters are quicker than the way round a frozen class's.
_set_lo, _set_hi, _set_defined = (vars(Interval)[name].__set__ for name in ("lo", "hi", "defined"))


def _double_towards(end: float, outward: float) -> float:
    """An end as a double, which an int or a Fraction may not be."""
    if not isinstance(end, float) and isinstance(end, Rational):
        return doubles_around(Fraction(int(end.numerator), int(end.denominator)))[outward > 0]
    nearest = float(end)
    return math.nextafter(nearest, outward) if (nearest < end if outward > 0 else nearest > end) else nearest


def decimal_below(value: float, digits: int = 17) -> str:
    """Decimal text for a number that is at most `value`."""
    return _decimal(value, digits, ROUND_FLOOR)


def decimal_above(value: float, digits: int = 17) -> str:
    """Decimal text for a number that is at least `value`."""
    return _decimal(value, digits, ROUND_CEILING)


def _decimal(value: float, digits: int, rounding: str) -> str:
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    rounded = Context(prec=digits, rounding=rounding).normalize(Decimal.from_float(value + 0.0))
    return format(rounded, "f" if -5 <= rounded.adjusted() < max(digits, 6) else "e")


def as_intervals(lo: "Array", hi: "Array") -> list[tuple[Interval, ...]]:
    """The sides of each box of a batch."""
    return [tuple(map(Interval, *box)) for box in zip(lo.T.tolist(), hi.T.tolist(), strict=True)]

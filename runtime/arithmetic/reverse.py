"""Reverse operations: the part of an argument that can give a result. Contraction is built from them."""

from kantor.runtime.doubles import two_to

from .basic import add, div, hull, meet, mul, neg, nonnegative_part, sub
from .rule import Lane, Lanes, Pair, directed


@directed
def abs_rev(m: Lanes, result: Pair, a: Pair) -> Pair:
    """The hull of the x in `a` with |x| in `result`."""
    size = nonnegative_part(m, result)
    return hull(m, meet(m, a, size), meet(m, a, neg(m, size)))


@directed
def mul_rev(m: Lanes, factor: Pair, result: Pair, a: Pair) -> Pair:
    """The hull of the x in `a` for which x times some member of `factor` lies in `result`."""
    # Dividing by each sign of the factor alone keeps the gap between the two quotients.
    by_positive = div(m, result, nonnegative_part(m, factor))
    by_negative = neg(m, div(m, result, nonnegative_part(m, neg(m, factor))))
    # 0 * x = 0 for every x.
    any_x = (factor.lo <= 0.0) & (factor.hi >= 0.0) & (result.lo <= 0.0) & (result.hi >= 0.0)
    return m.choose(any_x, a, hull(m, meet(m, a, by_positive), meet(m, a, by_negative)))


@directed
def periodic_rev(m: Lanes, solutions: Pair, period: Pair, a: Pair) -> Pair:
    """Holds the x in `a` that differ from a member of `solutions` by a whole multiple of a period that is not 0."""

    def ceiling(t: Lane) -> Lane:
        # The shift pushes the fraction out of the significand. A larger t stays, which only keeps more.
        shift = 1.5 * two_to(52)
        return m.where(abs(t) < two_to(51), m.add_up(m.add_up(t, shift), -shift), t)

    # The multiple is one of the integers among these quotients.
    turns = div(m, sub(m, a, solutions), period)
    whole = Pair(ceiling(turns.lo), -ceiling(-turns.hi))
    return m.only_if(whole.lo <= whole.hi, meet(m, a, add(m, solutions, mul(m, period, whole))))

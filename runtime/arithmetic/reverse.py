"""Reverse operations: the part of an argument that can give a result. Contraction is built from them."""

from .basic import div, hull, meet, neg, nonnegative_part
from .rule import Lanes, Pair, directed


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

"""Inputs of kinds that other interval tools and optimisers have got wrong, with the right answers."""

import math
from typing import NamedTuple

INF = math.inf
LN2 = math.log(2)
_PI_ABOVE = math.nextafter(math.pi, INF)


class Trap(NamedTuple):
    kind: str
    formula: str
    box: dict
    holds: tuple | None
    """Every enclosure reaches at least this far down and up; None if the formula has no value on the box."""
    defined: bool = True
    """Whether the formula has a value everywhere on the box."""
    minimum: float | None = None
    """The infimum, to within a rounding, where a solver is expected to find it."""
    minimizers: tuple = ()
    """Points at which it is attained."""


def _on(lo, hi):
    return {"x": (lo, hi)}


_DIAGONAL = tuple((k / 7, k / 7) for k in range(-7, 8))

TRAPS = [
    Trap("kink", "max(x, -x) + 1", _on(-2, 2), (1, 3), True, 1, ((0,),)),
    Trap("jump", "x + sign(x)", _on(-5, 5), (-6, 6), True, -6, ((-5,),)),
    Trap("pole", "tan(x)", _on(0, 10), (-INF, INF), False, -INF),
    Trap("constant inside a rule", "2^x", _on(0, 0), (1, 1), True, 1, ((0,),)),
    Trap("centre outside the domain", "log(x)", _on(-3, 1), (-INF, 0), False, -INF),
    Trap("nowhere defined", "sqrt(x)", _on(-2, -1), None, False),
    Trap("minimiser on the domain's edge", "sqrt(x - 1) + x", _on(0, 3), (1, 4.414213562373095), False, 1, ((1,),)),
    Trap("infinite derivative", "x^0.1", _on(0, 1), (0, 1), True, 0, ((0,),)),
    Trap("zero times infinity", "x*log(x) + (1 - x)*log(1 - x)", _on(0, 1), (-LN2, 0), False, -LN2, ((0.5,),)),
    Trap("concave", "-x^2", _on(-1, 2), (-4, 0), True, -4, ((2,),)),
    Trap("zero exponent", "x^0 + x^1", _on(-1, 1), (0, 2), True, 0, ((-1,),)),
    Trap("decimal constant", "0.100000000000000006 + x", _on(0, 0), (0.1, math.nextafter(0.1, 1)), True, 0.1, ((0,),)),
    Trap("underflow", "x^1075", _on(0.5, 0.5), (0, 5e-324), True, 0, ((0.5,),)),
    Trap("huge argument", "sin(x)", _on(2.0**1000, 2.0**1000), (-0.15920170308624243, -0.15920170308624243)),
    Trap("branch cut", "atan2(y, x)", {"x": (-2, 1), "y": (-2, 0)}, (-_PI_ABOVE, _PI_ABOVE), False),
    Trap("printing", "exp(x)", _on(1, 1), (math.e, math.nextafter(math.e, 3)), True, math.e, ((1,),)),
    Trap(
        "merging", "-(x/(y + 1) + y/(x + 1))", {"x": (0, 1), "y": (0, 1)}, (-1, 0), True, -1, ((0, 1), (1, 0), (1, 1))
    ),
    Trap("unbounded box", "x^2 - x", _on(-INF, INF), (-0.25, INF), True, -0.25, ((0.5,),)),
    Trap("unbounded below", "1/x", _on(-1, 1), (-INF, INF), False, -INF),
    Trap("line of minimisers", "(x - y)^2", {"x": (-1, 1), "y": (-1, 1)}, (0, 4), True, 0, _DIAGONAL),
    Trap("plateau", "min(5*x - 1, 0)", _on(0, 1), (-1, 0), True, -1, ((0,),)),
    Trap("overflow", "exp(x^2)", _on(-100, 100), (1, INF), True, 1, ((0,),)),
    Trap(
        "folding a tower of exponentials",
        "sin(cos(exp(exp(exp(exp(1)))))) + x",
        _on(0, 1),
        (0.7537737364, 1.7537737363),
    ),
    Trap("folding a tower of powers", "9^9^9^9*x", _on(0, 1), (0, INF), True, 0, ((0,),)),
    Trap(
        "cancellation",
        "asinh(x)",
        _on(-2, -1),
        (-1.4436354751788, -0.8813735870196),
        True,
        -1.4436354751788103,
        ((-2,),),
    ),
    Trap("tiny argument", "asinh(x)", _on(1e-20, 1e-20), (1e-20, 1e-20), True, 1e-20, ((1e-20,),)),
    Trap("overflow within", "asinh(x)", _on(1e200, 1e200), (461.2101657793691, 461.2101657793691)),
    Trap("values outside the domain", "acosh(x)", _on(-3, -2), None, False),
    Trap(
        "turning point",
        "gamma(x)",
        _on(0.1, 5),
        (0.8856031944108887, 24),
        True,
        0.8856031944108887,
        ((1.4616321449683622,),),
    ),
    Trap("length", " + ".join(["x"] * 100_000), _on(0, 1), (0, 100_000), True, 0, ((0,),)),
]

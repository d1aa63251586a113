"""FPCore's constants and mathematical operations, as functions of real numbers."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from kantor.compiler.frontend.calls import ARITIES, called
from kantor.compiler.ir import pieces
from kantor.compiler.ir.constants import enclosure, folded
from kantor.compiler.ir.nodes import CONSTANT, Node

CONSTANTS = {
    "E": "e",
    "LOG2E": "1/log(2)",
    "LOG10E": "1/log(10)",
    "LN2": "log(2)",
    "LN10": "log(10)",
    "PI": "pi",
    "PI_2": "pi/2",
    "PI_4": "pi/4",
    "M_1_PI": "1/pi",
    "M_2_PI": "2/pi",
    "M_2_SQRTPI": "2/sqrt(pi)",
    "SQRT2": "sqrt(2)",
    "SQRT1_2": "sqrt(1/2)",
}

ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}

_SHARED = (
    "exp exp2 expm1 log log10 log2 log1p sqrt cbrt hypot sin cos tan asin acos atan atan2 "
    "sinh cosh tanh asinh acosh atanh erf erfc lgamma ceil floor"
)
_RENAMED = {"fabs": "abs", "tgamma": "gamma"}


def _by_sign(x: Node, negative: Node, otherwise: Node) -> Node:
    return pieces.chosen(pieces.compared(x, "<", x.graph.zero), negative, otherwise)


def _beside(x: Node) -> tuple[Node, Node]:
    half = x.graph.number(Fraction(1, 2))
    return folded("sub", x, half), folded("add", x, half)


def _trunc(x: Node) -> Node:
    return _by_sign(x, folded("ceil", x), folded("floor", x))


def _round(x: Node) -> Node:
    """Halves go away from 0."""
    below, above = _beside(x)
    return _by_sign(x, folded("ceil", below), folded("floor", above))


def _nearest_even(x: Node) -> Node:
    """Two staircases that step in turn, one just after the halves and one at them."""
    below, above = (folded("div", end, x.graph.number(2)) for end in _beside(x))
    return folded("add", folded("ceil", below), folded("floor", above))


def _left_over(rounded: Callable[[Node], Node], x: Node, y: Node) -> Node:
    return folded("sub", x, folded("mul", y, rounded(folded("div", x, y))))


def _power(x: Node, y: Node) -> Node:
    """A negative base has a value wherever the exponent is an integer, which kantor's x^y has only for a constant y."""
    usual = called("pow", [x, y])
    if y.kind == CONSTANT or (x.kind == CONSTANT and enclosure(x).lo >= 0):
        return usual
    zero_at_integers = folded("sub", y.apply("floor"), y).apply("sqrt")
    sign = y.graph.make("pi").apply("mul", y).apply("cos").apply("add", zero_at_integers)
    return _by_sign(x, sign.apply("mul", called("pow", [folded("neg", x), y])), usual)


def _plain(name: str, *args: Node) -> Node:
    return called(name, args)


OPERATIONS: dict[str, tuple[int, Callable[..., Node]]] = {
    **{name: (ARITIES[name][0], partial(_plain, name)) for name in _SHARED.split()},
    **{name: (1, partial(_plain, ours)) for name, ours in _RENAMED.items()},
    "fmin": (2, partial(folded, "min")),
    "fmax": (2, partial(folded, "max")),
    "pow": (2, _power),
    "fma": (3, lambda x, y, z: folded("add", folded("mul", x, y), z)),
    "fdim": (2, lambda x, y: folded("max", folded("sub", x, y), x.graph.zero)),
    "copysign": (2, lambda x, y: _by_sign(y, folded("neg", folded("abs", x)), folded("abs", x))),
    "trunc": (1, _trunc),
    "round": (1, _round),
    "nearbyint": (1, _nearest_even),
    "fmod": (2, partial(_left_over, _trunc)),
    "remainder": (2, partial(_left_over, _nearest_even)),
    "cast": (1, lambda x: x),
}
"""How many arguments each takes, and what it makes of them."""

REFUSED = {
    **dict.fromkeys(("while", "while*", "for", "for*"), "is a loop, and loops are not supported"),
    **dict.fromkeys(("tensor", "tensor*", "array", "dim", "size", "ref"), "is for tensors, which are not supported"),
    **dict.fromkeys(("isfinite", "isinf", "isnan", "isnormal", "NAN"), "has no meaning for real numbers"),
}

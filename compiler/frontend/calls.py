"""The functions that a formula may call: their spellings, and the nodes that they stand for."""

import math
from collections.abc import Sequence
from functools import partial, reduce

from kantor.compiler.ir import constants
from kantor.compiler.ir.constants import folded, integer_power
from kantor.compiler.ir.nodes import CONSTANT, Node
from kantor.compiler.ir.op import Op
from kantor.compiler.ir.operations import FUNCTIONS
from kantor.runtime.errors import KantorError

_INVERSE_HYPERBOLIC = {
    "asinh": lambda x: (x + (x**2 + 1).apply("sqrt")).apply("log"),
    "acosh": lambda x: (x + (x**2 - 1).apply("sqrt")).apply("log"),
    "atanh": lambda x: (1 + x).apply("div", 1 - x).apply("log") / 2,
}

ARITIES = (
    dict.fromkeys([*_INVERSE_HYPERBOLIC, "sqr"], (1,))
    | {name: (row.arity,) for name, row in FUNCTIONS.items()}
    | {"log": (1, 2), "pow": (2,), "min": (), "max": ()}
)
"""How many arguments each function takes. No entries mean any number."""

_SPELLINGS = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "tg": "tan",
    "arctg": "atan",
    "fabs": "abs",
    "absolute": "abs",
    "minimum": "min",
    "maximum": "max",
    "power": "pow",
    "square": "sqr",
} | {f"{arc}{name[1:]}": name for name in _INVERSE_HYPERBOLIC for arc in ("ar", "arc")}


def function_name(spelling: str) -> str:
    name = spelling.rpartition(".")[2].lower()
    return _SPELLINGS.get(name, name)


def called(name: str, args: Sequence[Node]) -> Node:
    """A function of ARITIES, with as many arguments as it takes."""
    if name == "pow":
        return _power(args[0], args[1])
    if name in ("min", "max"):
        return reduce(partial(folded, name), args)
    if name in _INVERSE_HYPERBOLIC:
        node: Node = _INVERSE_HYPERBOLIC[name](args[0])
        return node
    if name == "sqr":
        return integer_power(args[0], 2)
    if name == "log" and args[1:]:
        return args[0].apply("log").apply("div", args[1].apply("log"))
    return folded(name, *args)


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == Op.NUMBER and isinstance(exponent.value, int):
        return integer_power(base, exponent.value)
    if base.op == Op.E:
        return exponent.apply("exp")
    if exponent.kind == CONSTANT and exponent.op != Op.NUMBER:
        # Whether the exponent is an integer decides the domain, so it must not be left in doubt.
        lo, hi = size = constants.enclosure(exponent)
        if lo == hi and lo.is_integer() and size.defined:
            return integer_power(base, int(lo))
        may_be_integer = lo <= hi and (math.isinf(hi - lo) or math.floor(hi) >= lo)
        if may_be_integer and not (base.kind == CONSTANT and constants.enclosure(base).lo > 0):
            raise KantorError("cannot tell whether this exponent is an integer; write it as a number")
    return base.apply("pow", exponent)

"""Exact constants: reading them, folding them, and enclosing those that are no rationals."""

import math
import numbers
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from kantor.runtime import intervals
from kantor.runtime.arithmetic import Pair
from kantor.runtime.errors import KantorError
from kantor.runtime.interval import Interval

from .dag import EXACT_BITS, Graph, Node, Rational, bits, is_short, postorder
from .emit.lowering import lowered
from .limits import MAX_DIGITS
from .passes.regularity import Level, condition


def _square_root(a: Rational) -> Rational | None:
    root = Fraction(math.isqrt(abs(a.numerator)), math.isqrt(a.denominator))
    return root if root * root == a else None


_EXACT: dict[str, Callable[..., Rational | None]] = {
    "neg": operator.neg,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda a, b: Fraction(a, b) if b else None,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "sign": lambda a: (a > 0) - (a < 0),
    "sqrt": _square_root,
}


def folded(op: str, *args: Node) -> Node:
    """The operation as written, or its value if that is a short rational."""
    first, last = args[0], args[-1]
    if first.op == last.op == "number" and op in _EXACT and is_short(first.value, last.value):
        value = _EXACT[op](*[arg.value for arg in args])
        if value is not None:
            return first.graph.number(value)
    return first.graph.make(op, *args)


def integer_power(base: Node, n: int) -> Node:
    if base.op == "number" and (base.value or n >= 0):
        if base.value in (1, -1):
            return base if n % 2 else base.graph.one
        if bits(base.value) * abs(n) <= EXACT_BITS:
            return base.graph.number(Fraction(base.value) ** n)
    return base.graph.make("pown", base, value=n)


def from_text(text: str, graph: Graph) -> Node:
    """The number that decimal text denotes. A vast exponent stays a power of ten."""
    if len(text) > MAX_DIGITS:
        raise KantorError(f"a number has more than {MAX_DIGITS:,} digits, the limit")
    digits, _, exponent = text.lower().replace("−", "-").replace("–", "-").partition("e")
    whole, _, fraction = digits.partition(".")
    significand, power = int(whole + fraction), int(exponent or 0) - len(fraction)
    if abs(power) <= MAX_DIGITS:
        return graph.number(significand * 10**power if power >= 0 else Fraction(significand, 10**-power))
    return graph.make("mul", graph.number(significand), integer_power(graph.number(10), power))


def from_python(value: object, graph: Graph) -> Node | None:
    """The exact value of a finite Python or NumPy number; None for anything else."""
    if isinstance(value, Decimal):
        return from_text(str(value), graph) if value.is_finite() else None
    if isinstance(value, bool | np.timedelta64):
        return None
    if isinstance(value, numbers.Rational):
        return graph.number(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return graph.number(Fraction(*value.as_integer_ratio()))
    return None


def leaf_interval(node: Node) -> Pair:
    if node.op == "number":
        return intervals.constant(node.value)
    return {"pi": intervals.PI, "e": intervals.E, "entire": intervals.ENTIRE}[node.op]


def enclosure(constant: Node) -> Interval:
    """An enclosure of a node that depends on nothing."""
    roots = lowered([constant, condition(constant, Level.DEFINED)])
    found: dict[Node, Pair] = constant.graph.enclosures
    for node in postorder(roots, found):
        arguments = [found[arg] for arg in node.args]
        found[node] = getattr(intervals, node.op)(*arguments) if arguments else leaf_interval(node)
    value, defined = (found[root] for root in roots)
    return Interval(float(value.lo), float(value.hi), defined.lo > 0)

"""The table of operations. Passes ask it, and keep no lists of their own.

Slopes, second derivatives and Lipschitz constants are derived from the derivative, so a new function needs one row
here and its interval rule in the runtime.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from . import inverses
from .nodes import CONSTANT, Node, Rational
from .op import JOINED, OF_PIECES, Op
from .operation import Level, Operation, Regularity, smooth_except


def nonzero(a: Node) -> list[Node]:
    """That no factor of `a` is 0."""
    conditions, seen, stack = [], set(), [a]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node.op in (Op.MUL, Op.DIV, Op.NEG) or (node.op == Op.POWN and node.value):
                stack += node.args
            elif not operation_of(node).positive and not (node.op == Op.NUMBER and node.value):
                conditions.append(node.apply("is_nonzero"))
    return conditions


def _positive(y: Node, x: Node, *_: Node) -> list[Node]:
    return [] if x.op == Op.NUMBER and x.value > 0 else [x.apply("is_positive")]


def _off_zero(y: Node, x: Node) -> list[Node]:
    return [x.apply("is_nonzero")]


def _off_integers(y: Node, x: Node) -> list[Node]:
    return [_to_integer(x).apply("is_positive")]


def _to_integer(x: Node) -> Node:
    """Encloses 0 if `x` holds an integer; otherwise it is 1."""
    return x.apply("ceil") - x.apply("floor")


def _apart(y: Node, a: Node, b: Node) -> list[Node]:
    return [(a - b).apply("is_nonzero")]


def _positive_base_unless(a: Node, excess: Node) -> list[Node]:
    """That a > 0, or that a >= 0 and the excess is positive."""
    if excess.op == Op.NUMBER and excess.value > 0:
        return [a.apply("is_nonnegative")]
    if excess.op == Op.NUMBER or not _positive(a, a):
        return _positive(a, a)
    return [
        a.apply("is_positive").apply("either", a.apply("is_nonnegative").apply("both", excess.apply("is_positive")))
    ]


def _pow_chain(y: Node, a: Node, b: Node, da: Node, db: Node) -> Node:
    return b * a.apply("pow", b - 1) * da + y * a.apply("log") * db


def _branch(switch: Node, below: Node, above: Node, mark: str | None = None) -> Node:
    return below if below is above else switch.graph.make("branch", switch, below, above, value=mark)


def _branch_chain(y: Node, switch: Node, a: Node, b: Node, dswitch: Node, da: Node, db: Node) -> Node:
    if y.value == OF_PIECES:
        return _piece_chain(y, switch, a, b, dswitch, da, db)
    return _branch(switch, da, db) + switch.apply("impulse") * (b - a) * dswitch


def _piece_chain(y: Node, switch: Node, a: Node, b: Node, dswitch: Node, da: Node, db: Node) -> Node:
    # Either side may have no value, so a jump is taken to be of any size and sign.
    jump = y.graph.zero if y.value == JOINED else switch.apply("impulse") - (-switch).apply("impulse")
    return _branch(switch, da, db, OF_PIECES) + jump * dswitch


def _square_root(a: Rational) -> Rational | None:
    root = Fraction(math.isqrt(abs(a.numerator)), math.isqrt(a.denominator))
    return root if root * root == a else None


_SMOOTH, _FOR_POSITIVE = smooth_except(), smooth_except(domain=_positive)
_DEFINED: Regularity = {Level.DEFINED: []}


def _analytic(
    on_floats: Callable[..., Any], derivative: Callable[..., Node], edges: Regularity = _SMOOTH, **facts: Any
) -> Operation:
    """An operation that is analytic wherever it is smooth."""
    return Operation(facts.pop("arity", 1), on_floats, derivative, edges, never_flat=True, **facts)


def _arcsine(sign: int, on_floats: Callable[..., Any], **facts: Any) -> Operation:
    edges = smooth_except(
        domain=lambda y, x: [(1 - x.apply("abs")).apply("is_nonnegative")],
        interior=lambda y, x: [(1 - x.apply("abs")).apply("is_positive")],
    )
    return _analytic(on_floats, lambda y, x: sign / (1 - x**2).apply("sqrt"), edges, **facts)


def _logarithm(base: int, on_floats: Callable[..., Any]) -> Operation:
    def derivative(y: Node, x: Node) -> Node:
        return 1 / (x.graph.number(base).apply("log") * x)

    return _analytic(on_floats, derivative, _FOR_POSITIVE, log_base=lambda graph: graph.number(base))


def _staircase(on_floats: Callable[..., Any], exact: Callable[..., int]) -> Operation:
    edges = smooth_except(no_jump=_off_integers)
    return Operation(1, on_floats, lambda y, x: _to_integer(x).apply("impulse"), edges, exact=exact)


def _extreme(picks: int, on_floats: Callable[..., Any], exact: Callable[..., Rational]) -> Operation:
    return Operation(
        2,
        on_floats,
        lambda y, a, b, da, db: _branch(a - b, *(db, da)[::picks]),
        smooth_except(no_kink=_apart),
        inverse=lambda node, result, _: -picks * (-picks * result).apply("at_least"),
        exact=exact,
        picks=picks,
        commutative=True,
        associative=True,
    )


def _always(node: Node) -> bool:
    return True


FUNCTIONS: dict[str, Operation] = {
    "abs": _analytic(
        np.abs,
        lambda y, x: x.apply("branch", -1, 1),
        smooth_except(no_kink=_off_zero),
        inverse=lambda node, result, _: result.apply("abs_rev", node.args[0]),
        exact=abs,
        parity=1,
        convex=_always,
    ),
    "sqrt": _analytic(
        np.sqrt,
        lambda y, x: 1 / y / 2,
        smooth_except(domain=lambda y, x: [x.apply("is_nonnegative")], interior=_positive),
        inverse=lambda node, result, _: result**2,
        exact=_square_root,
    ),
    "exp": _analytic(np.exp, lambda y, x: y, inverse=inverses.by("log"), convex=_always, positive=True),
    "log": _analytic(
        np.log, lambda y, x: 1 / x, _FOR_POSITIVE, inverse=inverses.by("exp"), log_base=lambda graph: graph.make("e")
    ),
    "log2": _logarithm(2, np.log2),
    "log10": _logarithm(10, np.log10),
    "sin": _analytic(np.sin, lambda y, x: x.apply("cos"), parity=-1, periodic=True),
    "cos": _analytic(np.cos, lambda y, x: -x.apply("sin"), parity=1, periodic=True),
    "tan": _analytic(
        np.tan, lambda y, x: 1 + y**2, smooth_except(lambda y, x: [y.apply("is_bounded")]), parity=-1, periodic=True
    ),
    "asin": _arcsine(1, np.arcsin, inverse=inverses.by("sin"), parity=-1),
    "acos": _arcsine(-1, np.arccos, inverse=inverses.by("cos")),
    "atan": _analytic(np.arctan, lambda y, x: 1 / (1 + x**2), inverse=inverses.by("tan"), parity=-1),
    "atan2": _analytic(
        # Adding 0 turns -0.0, whose angle would be -pi, into 0.0.
        lambda y, x: np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x)),
        lambda angle, y, x, dy, dx: (x * dy - y * dx) / (x**2 + y**2),
        smooth_except(
            domain=lambda angle, y, x: [y.apply("is_nonzero").apply("either", x.apply("is_nonzero"))],
            no_jump=lambda angle, y, x: [y.apply("is_nonzero").apply("either", x.apply("is_positive"))],
        ),
        arity=2,
    ),
    "sinh": _analytic(np.sinh, lambda y, x: x.apply("cosh"), parity=-1),
    "cosh": _analytic(np.cosh, lambda y, x: x.apply("sinh"), parity=1, convex=_always),
    "tanh": _analytic(np.tanh, lambda y, x: x.apply("cosh") ** -2, parity=-1),
    "min": _extreme(-1, np.minimum, min),
    "max": _extreme(1, np.maximum, max),
    "sign": Operation(
        1,
        np.sign,
        lambda y, x: x.apply("impulse"),
        smooth_except(no_jump=_off_zero),
        exact=lambda a: (a > 0) - (a < 0),
        parity=-1,
    ),
    "floor": _staircase(np.floor, math.floor),
    "ceil": _staircase(np.ceil, math.ceil),
}
"""The functions that formulas call by name."""

OPERATIONS: dict[str, Operation] = FUNCTIONS | {
    "pi": Operation(0, positive=True),
    "e": Operation(0, positive=True),
    "neg": _analytic(
        np.negative, lambda y, x: -x.graph.one, inverse=lambda node, result, _: -result, exact=operator.neg
    ),
    "add": _analytic(
        np.add,
        lambda y, a, b, da, db: da + db,
        inverse=lambda node, result, k: result - node.args[1 - k],
        exact=operator.add,
        arity=2,
        commutative=True,
        associative=True,
    ),
    "sub": _analytic(
        np.subtract,
        lambda y, a, b, da, db: da - db,
        inverse=lambda node, result, k: node.args[0] - result if k else result + node.args[1],
        exact=operator.sub,
        arity=2,
    ),
    "mul": _analytic(
        np.multiply,
        lambda y, a, b, da, db: da * b + a * db,
        inverse=inverses.factor,
        exact=operator.mul,
        arity=2,
        commutative=True,
        associative=True,
    ),
    "div": _analytic(
        lambda a, b: np.where(b == 0, np.nan, np.divide(a, b)),
        lambda y, a, b, da, db: (da - y * db) / b,
        smooth_except(lambda y, a, b: nonzero(b)),
        inverse=inverses.quotient,
        exact=lambda a, b: Fraction(a, b) if b else None,
        arity=2,
    ),
    "pown": _analytic(
        lambda x, n: np.where(np.isnan(x) | ((x == 0) & (n < 0)), np.nan, np.power(x, n)),
        lambda y, x: y.value * x ** (y.value - 1),
        smooth_except(lambda y, x: nonzero(x) if y.value < 0 else []),
        inverse=inverses.integer_root,
        convex=lambda node: bool(node.value > 0 == node.value % 2),
    ),
    "pow": _analytic(
        lambda a, b: np.where(((a > 0) & (b == b)) | ((a == 0) & (b > 0)), np.power(a, b), np.nan),
        _pow_chain,
        smooth_except(
            domain=lambda y, a, b: _positive_base_unless(a, b),
            interior=_positive,
            lipschitz=lambda y, a, b: _positive_base_unless(a, b - 1) if b.kind == CONSTANT else _positive(y, a),
        ),
        inverse=inverses.real_root,
        arity=2,
    ),
    "piece": Operation(
        3,
        lambda switch, below, otherwise: np.where(switch < 0, below, np.where(switch >= 0, otherwise, np.nan)),
        _piece_chain,
        smooth_except(
            no_jump=lambda y, switch, *_: [] if y.value == JOINED else _off_zero(y, switch),
            no_kink=lambda y, switch, *_: _off_zero(y, switch),
        ),
    ),
    # These appear only in what the passes make.
    "xlogx": _analytic(lambda x: x * np.log(x), lambda y, x: x.apply("log") + 1, _FOR_POSITIVE),
    "impulse": Operation(1, lambda x: np.where(x == 0, np.inf, 0.0), lambda y, x: y.apply("hull", -y), _DEFINED),
    "branch": Operation(3, lambda switch, below, above: np.where(switch < 0, below, above), _branch_chain, _DEFINED),
    "when": Operation(3, regularity=_DEFINED),
    **dict.fromkeys(
        ["is_positive", "is_nonnegative", "is_nonzero", "is_bounded"],
        Operation(1, regularity=_DEFINED, is_condition=True),
    ),
    **dict.fromkeys(["both", "either"], Operation(2, regularity=_DEFINED, is_condition=True, commutative=True)),
    **dict.fromkeys(["meet", "hull"], Operation(2, commutative=True)),
}

_UNDECLARED = Operation(0)


def operation_of(node: Node) -> Operation:
    return OPERATIONS.get(node.op, _UNDECLARED)

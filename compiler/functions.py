"""The table of operations: each one's derivative, domain and points of irregularity.

Slopes and Lipschitz constants are derived from the derivative, so a new function needs one row here
and its interval rule in the runtime.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .dag import CONSTANT, Node

Conditions: TypeAlias = Callable[..., Sequence[Node]]
"""From an operation's node and its arguments to conditions that must all hold."""


@dataclass(frozen=True)
class Function:
    arity: int
    on_floats: Callable[..., Any]
    derivative: Callable[..., Node] | None = None
    """Of one argument: (y, x) -> dy/dx. At a kink it is the generalised derivative."""
    chain: Callable[..., Node] | None = None
    """Of several: (y, *arguments, *their derivatives) -> dy."""
    domain: Conditions | None = None
    interior: Conditions | None = None
    """Where the domain holds a neighbourhood of the arguments, if it is not open."""
    lipschitz: Conditions | None = None
    """Where the derivative is bounded, if that is more than the interior."""
    no_jump: Conditions | None = None
    no_kink: Conditions | None = None


def nonzero(a: Node) -> list[Node]:
    """That no factor of `a` is 0."""
    conditions, seen, stack = [], set(), [a]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node.op in ("mul", "div", "neg") or (node.op == "pown" and node.value):
                stack += node.args
            elif node.op not in ("pi", "e", "exp") and not (node.op == "number" and node.value):
                conditions.append(node.apply("is_nonzero"))
    return conditions


def _positive(y: Node, x: Node, *_: Node) -> list[Node]:
    return [] if x.op == "number" and x.value > 0 else [x.apply("is_positive")]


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
    if excess.op == "number" and excess.value > 0:
        return [a.apply("is_nonnegative")]
    if excess.op == "number" or not _positive(a, a):
        return _positive(a, a)
    return [
        a.apply("is_positive").apply("either", a.apply("is_nonnegative").apply("both", excess.apply("is_positive")))
    ]


def _pow_chain(y: Node, a: Node, b: Node, da: Node, db: Node) -> Node:
    return b * a.apply("pow", b - 1) * da + y * a.apply("log") * db


def _branch(switch: Node, below: Node, above: Node) -> Node:
    return below if below is above else switch.apply("branch", below, above)


def _branch_chain(y: Node, switch: Node, a: Node, b: Node, dswitch: Node, da: Node, db: Node) -> Node:
    return _branch(switch, da, db) + switch.apply("impulse") * (b - a) * dswitch


def _arcsine(sign: int, on_floats: Callable[..., Any]) -> Function:
    return Function(
        1,
        on_floats,
        lambda y, x: sign / (1 - x**2).apply("sqrt"),
        domain=lambda y, x: [(1 - x.apply("abs")).apply("is_nonnegative")],
        interior=lambda y, x: [(1 - x.apply("abs")).apply("is_positive")],
    )


def _logarithm(base: int, on_floats: Callable[..., Any]) -> Function:
    return Function(1, on_floats, lambda y, x: 1 / (x.graph.number(base).apply("log") * x), domain=_positive)


def _staircase(on_floats: Callable[..., Any]) -> Function:
    return Function(1, on_floats, lambda y, x: _to_integer(x).apply("impulse"), no_jump=_off_integers)


FUNCTIONS: dict[str, Function] = {
    "abs": Function(1, np.abs, lambda y, x: x.apply("branch", -1, 1), no_kink=_off_zero),
    "sqrt": Function(
        1, np.sqrt, lambda y, x: 1 / y / 2, domain=lambda y, x: [x.apply("is_nonnegative")], interior=_positive
    ),
    "exp": Function(1, np.exp, lambda y, x: y),
    "log": Function(1, np.log, lambda y, x: 1 / x, domain=_positive),
    "log2": _logarithm(2, np.log2),
    "log10": _logarithm(10, np.log10),
    "sin": Function(1, np.sin, lambda y, x: x.apply("cos")),
    "cos": Function(1, np.cos, lambda y, x: -x.apply("sin")),
    "tan": Function(1, np.tan, lambda y, x: 1 + y**2, domain=lambda y, x: [y.apply("is_bounded")]),
    "asin": _arcsine(1, np.arcsin),
    "acos": _arcsine(-1, np.arccos),
    "atan": Function(1, np.arctan, lambda y, x: 1 / (1 + x**2)),
    "atan2": Function(
        2,
        # Adding 0 turns -0.0, whose angle would be -pi, into 0.0.
        lambda y, x: np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x)),
        chain=lambda angle, y, x, dy, dx: (x * dy - y * dx) / (x**2 + y**2),
        domain=lambda angle, y, x: [y.apply("is_nonzero").apply("either", x.apply("is_nonzero"))],
        no_jump=lambda angle, y, x: [y.apply("is_nonzero").apply("either", x.apply("is_positive"))],
    ),
    "sinh": Function(1, np.sinh, lambda y, x: x.apply("cosh")),
    "cosh": Function(1, np.cosh, lambda y, x: x.apply("sinh")),
    "tanh": Function(1, np.tanh, lambda y, x: x.apply("cosh") ** -2),
    "min": Function(2, np.minimum, chain=lambda y, a, b, da, db: _branch(a - b, da, db), no_kink=_apart),
    "max": Function(2, np.maximum, chain=lambda y, a, b, da, db: _branch(a - b, db, da), no_kink=_apart),
    "sign": Function(1, np.sign, lambda y, x: x.apply("impulse"), no_jump=_off_zero),
    "floor": _staircase(np.floor),
    "ceil": _staircase(np.ceil),
}
"""The functions that formulas call by name."""

OPERATIONS: dict[str, Function] = FUNCTIONS | {
    "neg": Function(1, np.negative, lambda y, x: x.graph.number(-1)),
    "add": Function(2, np.add, chain=lambda y, a, b, da, db: da + db),
    "sub": Function(2, np.subtract, chain=lambda y, a, b, da, db: da - db),
    "mul": Function(2, np.multiply, chain=lambda y, a, b, da, db: da * b + a * db),
    "div": Function(
        2,
        lambda a, b: np.where(b == 0, np.nan, np.divide(a, b)),
        chain=lambda y, a, b, da, db: (da - y * db) / b,
        domain=lambda y, a, b: nonzero(b),
    ),
    "pown": Function(
        1,
        lambda x, n: np.where(np.isnan(x) | ((x == 0) & (n < 0)), np.nan, np.power(x, n)),
        lambda y, x: y.value * x ** (y.value - 1),
        domain=lambda y, x: nonzero(x) if y.value < 0 else [],
    ),
    "pow": Function(
        2,
        lambda a, b: np.where(((a > 0) & (b == b)) | ((a == 0) & (b > 0)), np.power(a, b), np.nan),
        chain=_pow_chain,
        domain=lambda y, a, b: _positive_base_unless(a, b),
        interior=_positive,
        lipschitz=lambda y, a, b: _positive_base_unless(a, b - 1) if b.kind == CONSTANT else _positive(y, a),
    ),
    # These appear only in what the passes make.
    "impulse": Function(1, lambda x: np.where(x == 0, np.inf, 0.0), lambda y, x: y.apply("hull", -y)),
    "xlogx": Function(1, lambda x: x * np.log(x), lambda y, x: x.apply("log") + 1, domain=_positive),
    "branch": Function(3, lambda switch, below, above: np.where(switch < 0, below, above), chain=_branch_chain),
}

SPELLINGS = {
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
}

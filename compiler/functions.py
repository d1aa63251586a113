"""The table of operations: each one's derivative, domain and points of irregularity.

Slopes and Lipschitz constants are derived from the derivative, so a new function needs one row here
and its interval rule in the runtime.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from .dag import CONSTANT, Node

Conditions: TypeAlias = Callable[..., Sequence[Node]]
"""From an operation's node and its arguments to conditions that must all hold."""


class Level(IntEnum):
    """How regular a function is on a box. Each level implies those before it."""

    DEFINED = 0
    CONTINUOUS = 1
    LIPSCHITZ = 2  # so the mean value theorem holds on the box
    INTERIOR = 3  # Lipschitz a little beyond the box too, so a minimiser in it is a stationary point
    SMOOTH = 4  # twice differentiable a little beyond the box


Regularity: TypeAlias = Mapping[Level, Sequence[Conditions]]
"""What must hold for an operation to reach each level. It never reaches one that is left out."""


def smooth_except(
    domain: Conditions | None = None,
    interior: Conditions | None = None,
    lipschitz: Conditions | None = None,
    no_jump: Conditions | None = None,
    no_kink: Conditions | None = None,
) -> Regularity:
    """`interior` is needed if the domain is not open, and `lipschitz` if the derivative is bounded on more."""
    inside = interior or domain
    rules = {
        Level.DEFINED: [domain],
        Level.CONTINUOUS: [domain, no_jump],
        Level.LIPSCHITZ: [lipschitz or inside, no_jump],
        Level.INTERIOR: [inside, no_jump],
        Level.SMOOTH: [inside, no_jump, no_kink],
    }
    return {level: [rule for rule in listed if rule] for level, listed in rules.items()}


ONLY_DEFINED: Regularity = {Level.DEFINED: []}


@dataclass(frozen=True)
class Function:
    arity: int
    on_floats: Callable[..., Any]
    derivative: Callable[..., Node] | None = None
    """Of one argument: (y, x) -> dy/dx. At a kink it is the generalised derivative."""
    chain: Callable[..., Node] | None = None
    """Of several: (y, *arguments, *their derivatives) -> dy."""
    regularity: Regularity = field(default_factory=dict)
    never_flat: bool = False
    """Where it is continuous in one argument, it is constant on no stretch, or else throughout."""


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


def _analytic(on_floats: Callable[..., Any], derivative: Callable[..., Node], **edges: Conditions) -> Function:
    """A function of one argument that is analytic wherever it is smooth."""
    return Function(1, on_floats, derivative, regularity=smooth_except(**edges), never_flat=True)


def _arithmetic(on_floats: Callable[..., Any], chain: Callable[..., Node], **edges: Conditions) -> Function:
    """As `_analytic`, of two arguments."""
    return Function(2, on_floats, chain=chain, regularity=smooth_except(**edges), never_flat=True)


def _arcsine(sign: int, on_floats: Callable[..., Any]) -> Function:
    return _analytic(
        on_floats,
        lambda y, x: sign / (1 - x**2).apply("sqrt"),
        domain=lambda y, x: [(1 - x.apply("abs")).apply("is_nonnegative")],
        interior=lambda y, x: [(1 - x.apply("abs")).apply("is_positive")],
    )


def _logarithm(base: int, on_floats: Callable[..., Any]) -> Function:
    return _analytic(on_floats, lambda y, x: 1 / (x.graph.number(base).apply("log") * x), domain=_positive)


def _staircase(on_floats: Callable[..., Any]) -> Function:
    steps = smooth_except(no_jump=_off_integers)
    return Function(1, on_floats, lambda y, x: _to_integer(x).apply("impulse"), regularity=steps)


def _extreme(on_floats: Callable[..., Any], chain: Callable[..., Node]) -> Function:
    return Function(2, on_floats, chain=chain, regularity=smooth_except(no_kink=_apart))


FUNCTIONS: dict[str, Function] = {
    "abs": _analytic(np.abs, lambda y, x: x.apply("branch", -1, 1), no_kink=_off_zero),
    "sqrt": _analytic(
        np.sqrt, lambda y, x: 1 / y / 2, domain=lambda y, x: [x.apply("is_nonnegative")], interior=_positive
    ),
    "exp": _analytic(np.exp, lambda y, x: y),
    "log": _analytic(np.log, lambda y, x: 1 / x, domain=_positive),
    "log2": _logarithm(2, np.log2),
    "log10": _logarithm(10, np.log10),
    "sin": _analytic(np.sin, lambda y, x: x.apply("cos")),
    "cos": _analytic(np.cos, lambda y, x: -x.apply("sin")),
    "tan": _analytic(np.tan, lambda y, x: 1 + y**2, domain=lambda y, x: [y.apply("is_bounded")]),
    "asin": _arcsine(1, np.arcsin),
    "acos": _arcsine(-1, np.arccos),
    "atan": _analytic(np.arctan, lambda y, x: 1 / (1 + x**2)),
    "atan2": _arithmetic(
        # Adding 0 turns -0.0, whose angle would be -pi, into 0.0.
        lambda y, x: np.where((x == 0) & (y == 0), np.nan, np.arctan2(y + 0.0, x)),
        lambda angle, y, x, dy, dx: (x * dy - y * dx) / (x**2 + y**2),
        domain=lambda angle, y, x: [y.apply("is_nonzero").apply("either", x.apply("is_nonzero"))],
        no_jump=lambda angle, y, x: [y.apply("is_nonzero").apply("either", x.apply("is_positive"))],
    ),
    "sinh": _analytic(np.sinh, lambda y, x: x.apply("cosh")),
    "cosh": _analytic(np.cosh, lambda y, x: x.apply("sinh")),
    "tanh": _analytic(np.tanh, lambda y, x: x.apply("cosh") ** -2),
    "min": _extreme(np.minimum, lambda y, a, b, da, db: _branch(a - b, da, db)),
    "max": _extreme(np.maximum, lambda y, a, b, da, db: _branch(a - b, db, da)),
    "sign": Function(1, np.sign, lambda y, x: x.apply("impulse"), regularity=smooth_except(no_jump=_off_zero)),
    "floor": _staircase(np.floor),
    "ceil": _staircase(np.ceil),
}
"""The functions that formulas call by name."""

OPERATIONS: dict[str, Function] = FUNCTIONS | {
    "neg": _analytic(np.negative, lambda y, x: x.graph.number(-1)),
    "add": _arithmetic(np.add, lambda y, a, b, da, db: da + db),
    "sub": _arithmetic(np.subtract, lambda y, a, b, da, db: da - db),
    "mul": _arithmetic(np.multiply, lambda y, a, b, da, db: da * b + a * db),
    "div": _arithmetic(
        lambda a, b: np.where(b == 0, np.nan, np.divide(a, b)),
        lambda y, a, b, da, db: (da - y * db) / b,
        domain=lambda y, a, b: nonzero(b),
    ),
    "pown": _analytic(
        lambda x, n: np.where(np.isnan(x) | ((x == 0) & (n < 0)), np.nan, np.power(x, n)),
        lambda y, x: y.value * x ** (y.value - 1),
        domain=lambda y, x: nonzero(x) if y.value < 0 else [],
    ),
    "pow": _arithmetic(
        lambda a, b: np.where(((a > 0) & (b == b)) | ((a == 0) & (b > 0)), np.power(a, b), np.nan),
        _pow_chain,
        domain=lambda y, a, b: _positive_base_unless(a, b),
        interior=_positive,
        lipschitz=lambda y, a, b: _positive_base_unless(a, b - 1) if b.kind == CONSTANT else _positive(y, a),
    ),
    # These appear only in what the passes make.
    "xlogx": _analytic(lambda x: x * np.log(x), lambda y, x: x.apply("log") + 1, domain=_positive),
    "impulse": Function(
        1, lambda x: np.where(x == 0, np.inf, 0.0), lambda y, x: y.apply("hull", -y), regularity=ONLY_DEFINED
    ),
    "branch": Function(
        3, lambda switch, below, above: np.where(switch < 0, below, above), chain=_branch_chain, regularity=ONLY_DEFINED
    ),
}

REGULARITY = {name: row.regularity for name, row in OPERATIONS.items()} | dict.fromkeys(
    ["when", "is_nonzero", "both"], ONLY_DEFINED
)
"""Also of the operations with which a rewritten formula chooses between equal forms."""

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

"""Straight-line Python on plain floats, for one point at a time. It proves nothing, and declines what is unusual."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from kantor.compiler.ir.nodes import Node, postorder
from kantor.compiler.ir.op import Op

from .floats import leaf_float

AtPoint: TypeAlias = Callable[[Sequence[float]], list[float] | None]

# Each raises or gives NaN outside its domain, and passes NaN on.
_FUNCTIONS = "sqrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc"
_EXPRESSIONS = {name: name + "({0})" for name in _FUNCTIONS.split()} | {
    "neg": "-{0}",
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "abs": "fabs({0})",
    "pow": "pow({0}, {1}) if {0} > 0 and {1} == {1} else nan",
}


def at_point(outputs: Sequence[Node], variables: Sequence[Node], most_nodes: int) -> AtPoint:
    """It returns None unless the point and all the values are finite; always, if the formula does not suit it."""
    order = postorder([*variables, *outputs])
    expressions = {node: _expression(node) for node in order if node.args}
    if len(order) > most_nodes or not all(expressions.values()):
        return lambda _: None
    name = {node: f"v{k}" for k, node in enumerate(order)}
    scope: dict[str, Any] = vars(math) | {name[x]: float(leaf_float(x)) for x in order if not (x.args or x.kind)}
    point, values = (", ".join(name[node] for node in nodes) for nodes in (variables, outputs))
    steps = [f"{name[node]} = {text.format(*map(name.get, node.args))}" for node, text in expressions.items()]
    exec(
        f"""def at(point):
    try:
        [{point}] = point; {"; ".join(steps)}
    except (ArithmeticError, ValueError):
        return None
    values = [{values}]
    return values if isfinite(sum(point) + sum(values)) else None""",
        scope,
    )
    function: AtPoint = scope["at"]
    return function


def _expression(node: Node) -> str:
    if node.op == Op.POWN:
        return "{0} * {0}" if node.value == 2 else f"{{0}} ** {node.value}" if 0 < abs(node.value) < 2**53 else ""
    return _EXPRESSIONS.get(node.op, "")

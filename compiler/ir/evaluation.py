"""Enclosing nodes directly with the NumPy rules, where emitting code would cost more than it saves."""

from collections.abc import Sequence

from kantor.runtime import intervals
from kantor.runtime.arithmetic import Pair

from .lowering import lowered
from .nodes import Node
from .op import Op


def leaf_interval(node: Node) -> Pair:
    if node.op == Op.NUMBER:
        return intervals.constant(node.value)
    return {"pi": intervals.PI, "e": intervals.E, "entire": intervals.ENTIRE}[node.op]


def evaluated(roots: Sequence[Node], found: dict[Node, Pair]) -> list[Pair]:
    """`found` holds the variables' intervals, and gains those of all steps."""
    steps, outputs, _ = lowered(roots)
    for node, args in steps.items():
        if node not in found:
            found[node] = getattr(intervals, node.op)(*[found[arg] for arg in args]) if args else leaf_interval(node)
    return [found[output] for output in outputs]

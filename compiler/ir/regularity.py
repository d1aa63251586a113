"""Conditions that prove a formula defined, continuous or smooth on a box."""

from collections.abc import Iterable
from functools import reduce

from .nodes import VARYING, Node, postorder
from .operation import Level
from .operations import operation_of


def requirements(node: Node, level: Level) -> list[Node]:
    """The conditions under which this one operation reaches the level. They never hold unless it has declared them."""
    if not node.args:
        return []
    rules = operation_of(node).regularity.get(level if node.kind == VARYING else Level.DEFINED)
    return [node.graph.zero] if rules is None else [needed for rule in rules for needed in rule(node, *node.args)]


def both(first: Node, second: Node) -> Node:
    true = first.graph.one
    return second if first is true or first is second else first if second is true else first.apply("both", second)


def all_of(conditions: Iterable[Node], true: Node) -> Node:
    return reduce(both, dict.fromkeys(conditions), true)


def condition(root: Node, level: Level) -> Node:
    """Holds on boxes where the whole formula is proven to reach the level."""
    needed = (needed for node in postorder([root]) for needed in requirements(node, level))
    return all_of(needed, root.graph.one)


def guarded(holds: Node, preferred: Node, fallback: Node) -> Node:
    """`preferred` on boxes where the condition holds, and `fallback` elsewhere."""
    return preferred if holds is holds.graph.one or preferred is fallback else holds.apply("when", preferred, fallback)

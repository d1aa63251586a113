"""Conditions that prove a formula defined, continuous or smooth on a box."""

from collections.abc import Iterable
from functools import reduce

from kantor.compiler.dag import VARYING, Node, postorder
from kantor.compiler.functions import REGULARITY, Level

from .sparse import Row, carry, merged

__all__ = ["Level", "all_of", "both", "condition", "conditions_along", "guarded", "requirements"]


def requirements(node: Node, level: Level) -> list[Node]:
    """The conditions under which this one operation reaches the level. They never hold unless it has declared them."""
    if not node.args:
        return []
    rules = REGULARITY.get(node.op, {}).get(level if node.kind == VARYING else Level.DEFINED)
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


def conditions_along(root: Node, level: Level) -> Row:
    """For each variable, the condition on the operations that depend on it.

    The others are constant along a line in that variable. So where the condition holds, the formula
    reaches the level on every such line on which it is defined at all.
    """
    true = root.graph.one

    def rule(node: Node, rows: list[Row]) -> Row:
        row = reduce(lambda first, second: merged(first, second, both), rows)
        own = all_of(requirements(node, level), true)
        return row if own is true else {variable: both(entry, own) for variable, entry in row.items()}

    return carry([root], true, rule)[0]


def guarded(holds: Node, preferred: Node, fallback: Node) -> Node:
    """`preferred` on boxes where the condition holds, and `fallback` elsewhere."""
    return preferred if holds is holds.graph.one or preferred is fallback else holds.apply("when", preferred, fallback)

"""Conditions that prove a formula defined, continuous or smooth on a box."""

from collections.abc import Iterable
from enum import IntEnum
from functools import reduce

from kantor.compiler.dag import VARYING, Node, postorder
from kantor.compiler.functions import OPERATIONS

from .sparse import Row, carry, merged


class Level(IntEnum):
    """Each level implies those before it."""

    DEFINED = 0
    CONTINUOUS = 1
    LIPSCHITZ = 2  # so the mean value theorem holds on the box
    INTERIOR = 3  # Lipschitz a little beyond the box too, so a minimiser in it is a stationary point
    SMOOTH = 4  # twice differentiable a little beyond the box


def requirements(node: Node, level: Level) -> list[Node]:
    """The conditions under which this one operation reaches the level."""
    row = OPERATIONS.get(node.op)
    if row is None:
        return []
    if level == Level.DEFINED or node.kind != VARYING:
        rules = [row.domain]
    elif level == Level.CONTINUOUS:
        rules = [row.domain, row.no_jump]
    else:
        inside = (row.lipschitz if level == Level.LIPSCHITZ else None) or row.interior or row.domain
        rules = [inside, row.no_jump, row.no_kink if level == Level.SMOOTH else None]
    return [needed for rule in rules if rule for needed in rule(node, *node.args)]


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

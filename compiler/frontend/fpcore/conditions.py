"""FPCore's truth values, which serve both to choose a piece and to say what a precondition asks."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from kantor.compiler.ir import pieces
from kantor.compiler.ir.constants import folded
from kantor.compiler.ir.nodes import Graph, Node

SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Comparison(NamedTuple):
    left: Node
    sign: str
    right: Node

    def holds(self) -> Node:
        if self.sign not in ("==", "!="):
            return pieces.compared(*self)
        zero = self.left.graph.zero
        distance = folded("abs", self.left if self.right is zero else folded("sub", self.left, self.right))
        return pieces.compared(distance, "<=" if self.sign == "==" else ">", zero)


class Condition(NamedTuple):
    holds: Node
    """For `pieces.chosen`."""
    comparisons: Mapping[Comparison, Any]
    """The same condition as comparisons that must all hold, and where each is written."""


def opaque(holds: Node, at: Any) -> Condition:
    """A condition that is no conjunction makes one comparison: that it does not fail."""
    graph = holds.graph
    return Condition(holds, {Comparison(pieces.chosen(holds, graph.zero, graph.one), "<=", graph.zero): at})


def compared(left: Node | float, sign: str, right: Node | float, at: Any, graph: Graph) -> Condition:
    """A float is an infinity, beside which all real numbers are alike."""
    if isinstance(left, Node) and isinstance(right, Node):
        return Condition((comparison := Comparison(left, sign, right)).holds(), {comparison: at})
    first, second = (side if isinstance(side, float) else 0.0 for side in (left, right))
    return opaque(pieces.truth(graph, SIGNS[sign](first, second)), at)


def all_of(parts: Sequence[Condition], graph: Graph) -> Condition:
    holds = pieces.conjunction([*(part.holds for part in parts), pieces.truth(graph, True)])
    return Condition(holds, {comparison: at for part in parts for comparison, at in part.comparisons.items()})


def any_of(parts: Sequence[Condition], at: Any, graph: Graph) -> Condition:
    if len(parts) == 1:
        return parts[0]
    return opaque(pieces.disjunction([*(part.holds for part in parts), pieces.truth(graph, False)]), at)


def negated(condition: Condition, at: Any) -> Condition:
    holds = pieces.negation(condition.holds)
    if len(condition.comparisons) != 1:
        return opaque(holds, at)
    ((left, sign, right),) = condition.comparisons
    return Condition(holds, {Comparison(left, _OPPOSITES[sign], right): at})

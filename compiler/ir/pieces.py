"""Conditions, and the pieces that they choose between.

There is one operation, piece(switch, below, otherwise), which is `below` where the switch is negative. Unlike any other
it needs only the argument that it chooses. A condition is a tree of pieces whose leaves are two placeholders, so
`and` and `or` look at their second part only where the first leaves the answer open.
"""

from collections.abc import Sequence
from functools import reduce

from .constants import folded
from .nodes import Graph, Node
from .op import Op


def truth(graph: Graph, holds: bool) -> Node:
    return graph.input(f"<{holds}>")


def compared(left: Node, sign: str, right: Node) -> Node:
    """`sign` is <, <=, > or >=."""
    graph = left.graph
    # a <= b is: not b < a.
    low, high = (left, right) if sign in ("<", ">=") else (right, left)
    switch = low if high is graph.zero else folded("neg", high) if low is graph.zero else folded("sub", low, high)
    below, otherwise = truth(graph, "=" not in sign), truth(graph, "=" in sign)
    if switch.op == Op.NUMBER:
        return below if switch.value < 0 else otherwise
    return graph.make(Op.PIECE, switch, below, otherwise)


def chosen(condition: Node, yes: Node, no: Node) -> Node:
    graph = condition.graph
    image, stack = {truth(graph, True): yes, truth(graph, False): no}, [condition]
    while stack:
        if (node := stack[-1]) in image:
            stack.pop()
        elif missing := [side for side in node.args[1:] if side not in image]:
            stack += missing
        else:
            image[node] = node.with_args([node.args[0], *(image[side] for side in node.args[1:])])
    return image[condition]


def negation(condition: Node) -> Node:
    return chosen(condition, truth(condition.graph, False), truth(condition.graph, True))


def conjunction(conditions: Sequence[Node]) -> Node:
    return reduce(lambda rest, first: chosen(first, rest, truth(first.graph, False)), reversed(conditions))


def disjunction(conditions: Sequence[Node]) -> Node:
    return reduce(lambda rest, first: chosen(first, truth(first.graph, True), rest), reversed(conditions))

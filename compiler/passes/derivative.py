"""Sparse forward-mode differentiation."""

import operator
from collections.abc import Sequence

from kantor.compiler.dag import Node
from kantor.compiler.functions import OPERATIONS

from .sparse import Row, carry, merged


def derivatives(roots: Sequence[Node]) -> list[Row]:
    """For each root, its partial derivative by each variable in it. Apply it twice for f''."""
    return carry(roots, roots[0].graph.one, _chain_rule) if roots else []


def partial(node: Node, position: int) -> Node:
    """The derivative of one operation by one of its arguments."""
    function, graph = OPERATIONS[node.op], node.graph
    if function.derivative:
        return function.derivative(node, *node.args)
    assert function.chain
    return function.chain(node, *node.args, *(graph.number(int(k == position)) for k in range(len(node.args))))


def _chain_rule(node: Node, rows: list[Row]) -> Row:
    if node.op == "add":
        return merged(rows[0], rows[1], operator.add)
    if len(rows) == 1:
        outer = partial(node, 0)
        return {variable: outer * inner for variable, inner in rows[0].items()}
    chain, zero = OPERATIONS[node.op].chain, node.graph.zero
    assert chain
    variables = {variable: None for row in rows for variable in row}
    return {x: chain(node, *node.args, *[row.get(x, zero) for row in rows]) for x in variables}

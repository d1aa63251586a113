"""Ordinary floating-point evaluation, with no guarantee: NaN outside the domain."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kantor.compiler.ir.nodes import Node, Rational, postorder
from kantor.compiler.ir.op import Op
from kantor.compiler.ir.operations import operation_of
from kantor.runtime.batches import Array


class FloatFunction:
    def __init__(self, root: Node, variables: Sequence[Node]) -> None:
        order = postorder([root])
        place = {node: k for k, node in enumerate(dict.fromkeys([*variables, *order]))}
        last_user = {arg: node for node in order for arg in node.args}
        self._start = [None if node.kind or node.args else leaf_float(node) for node in place]
        self._result = place[root]
        self._steps = [
            (
                place[node],
                _operation(node),
                [place[arg] for arg in node.args],
                [place[arg] for arg in node.args if last_user[arg] is node],
            )
            for node in order
            if node.args
        ]

    def __call__(self, points: Array) -> Array:
        """The values at the columns of `points`."""
        values: list[Any] = [*points, *self._start[len(points) :]]
        with np.errstate(all="ignore"):
            for target, operation, arguments, dead in self._steps:
                values[target] = operation(*[values[k] for k in arguments])
                for k in dead:
                    values[k] = None
        return np.broadcast_to(values[self._result], points.shape[1:]).astype(np.float64)


def leaf_float(node: Node) -> np.float64:
    return _nearest(node.value) if node.op == Op.NUMBER else np.float64(getattr(np, node.op))


def _operation(node: Node) -> Callable[..., Any]:
    on_floats = operation_of(node).on_floats
    assert on_floats
    if node.op not in Op.WITH_ORDER:
        return on_floats
    if node.op != Op.POWN:
        return lambda x: on_floats(x, node.value)
    exponent = _nearest(node.value)
    if node.value % 2 and abs(node.value) > 2**53:
        # The exponent's double is even.
        return lambda x: np.copysign(on_floats(x, exponent), x)
    return np.square if node.value == 2 else lambda x: on_floats(x, exponent)


def _nearest(value: Rational) -> np.float64:
    try:
        return np.float64(float(value))
    except OverflowError:
        return np.float64(np.inf if value > 0 else -np.inf)

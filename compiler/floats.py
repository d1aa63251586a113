"""Ordinary floating-point evaluation, with no guarantee: NaN outside the domain."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kantor.runtime.batches import Array

from .dag import Node, Rational, postorder, use_counts
from .functions import OPERATIONS


class FloatFunction:
    def __init__(self, root: Node, variables: Sequence[Node]) -> None:
        self._variables = variables
        self._order = postorder([root])
        self._uses = use_counts(self._order)

    def __call__(self, points: Array) -> Array:
        """The values at the columns of `points`."""
        values: dict[Node, Any] = dict(zip(self._variables, points, strict=True))
        unused = self._uses.copy()
        with np.errstate(all="ignore"):
            for node in self._order:
                if node.op != "variable":
                    values[node] = _value(node, [values[arg] for arg in node.args])
                for arg in node.args:
                    unused[arg] -= 1
                    if not unused[arg]:
                        del values[arg]
        return np.broadcast_to(values[self._order[-1]], points.shape[1:]).astype(np.float64)


def _value(node: Node, arguments: list[Any]) -> Any:
    if node.op == "number":
        return _nearest(node.value)
    if node.op == "pown":
        arguments.append(_nearest(node.value))
    return OPERATIONS[node.op].on_floats(*arguments) if arguments else np.float64(getattr(np, node.op))


def _nearest(value: Rational) -> np.float64:
    try:
        return np.float64(float(value))
    except OverflowError:
        return np.float64(np.inf if value > 0 else -np.inf)

"""The last pass before either emitter: every operation becomes one of the runtime's rules."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .expansions import polygamma, sinc_derivative
from .nodes import Node, postorder
from .op import Op
from .powers import power_by_rules

COMPOSED: dict[str, Callable[[Node, int], Node]] = {
    Op.POWN: power_by_rules,
    Op.POLYGAMMA: polygamma,
    Op.SINC_DERIVATIVE: sinc_derivative,
}


class Lowered(NamedTuple):
    steps: dict[Node, Sequence[Node]]
    """Each node, whose operation is a rule or a leaf, with its arguments, which come before it."""
    outputs: list[Node]
    composed: dict[Node, Node]
    """The step that stands for each composed operation. Rebuilding all that lies above them would double the graph."""


def lowered(roots: Sequence[Node]) -> Lowered:
    steps: dict[Node, Sequence[Node]] = {}
    composed: dict[Node, Node] = {}
    for node in postorder(roots):
        args: Sequence[Node] = node.args
        for arg in args:
            if arg in composed:
                args = [composed.get(arg, arg) for arg in args]
                break
        # The rule `pown` has its exponent as a second argument.
        if node.op in COMPOSED and len(args) == 1:
            composed[node] = COMPOSED[node.op](args[0], node.value)
            for new in postorder([composed[node]], steps):
                steps[new] = new.args
        elif node not in steps:
            steps[node] = args
    return Lowered(steps, [composed.get(root, root) for root in roots], composed)

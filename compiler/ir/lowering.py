"""The last pass before either emitter: every operation becomes one of the runtime's rules."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from kantor.runtime.arithmetic.powers import LARGEST_POWN

from .nodes import Node, postorder
from .op import Op

_SMALL_POWERS = {2: ["sqr"], 3: ["cube"], 4: ["fourth"], 5: ["fifth"], 6: ["cube", "sqr"]}
"""Rules to apply in turn, which cost a fraction of `pown` and stay within 8 ulps."""


class Lowered(NamedTuple):
    steps: dict[Node, Sequence[Node]]
    """Each node, whose operation is a rule or a leaf, with its arguments, which come before it."""
    outputs: list[Node]
    powers: dict[Node, Node]
    """The step that stands for each integer power. Rebuilding all that lies above them would double the graph."""


def lowered(roots: Sequence[Node]) -> Lowered:
    steps: dict[Node, Sequence[Node]] = {}
    powers: dict[Node, Node] = {}
    for node in postorder(roots):
        args = node.args if powers.keys().isdisjoint(node.args) else [powers.get(arg, arg) for arg in node.args]
        # The rule `pown` has its exponent as a second argument.
        if node.op == Op.POWN and len(args) == 1:
            powers[node] = _by_rules(args[0], node.value)
            steps.update((new, new.args) for new in postorder([powers[node]], steps))
        else:
            steps.setdefault(node, args)
    return Lowered(steps, [powers.get(root, root) for root in roots], powers)


def _by_rules(base: Node, n: int) -> Node:
    graph = base.graph
    if n in _SMALL_POWERS:
        return functools.reduce(Node.apply, _SMALL_POWERS[n], base)
    if n == -2:
        return graph.make("div", graph.one, base.apply("abs")).apply("sqr")
    if n == 0:
        # The product with 0 is empty where the base is.
        return graph.make("add", graph.one, graph.make("mul", graph.zero, base))
    if abs(n) == 1:
        return base if n == 1 else graph.make("div", graph.one, base)
    if abs(n) <= LARGEST_POWN:
        return base.apply("pown", n)
    return odd_power(base, graph.number(n)) if n % 2 else base.apply("abs").apply("pow", n)


def odd_power(base: Node, exponent: Node) -> Node:
    """sign(base) |base|^exponent."""
    negative = base.apply("neg").apply("pow", exponent).apply("neg")
    return base.apply("pow", exponent).apply("hull", negative)

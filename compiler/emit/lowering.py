"""The last pass before either emitter: every operation becomes one of the runtime's rules."""

import functools
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from kantor.compiler.dag import CONSTANT, Node, postorder, transform
from kantor.runtime.arithmetic.powers import LARGEST_POWN

_SMALL_POWERS = {2: ["sqr"], 3: ["cube"], 4: ["fourth"], 5: ["fifth"], 6: ["cube", "sqr"]}
"""Rules to apply in turn, which cost a fraction of `pown` and stay within 8 ulps."""


def lowered(roots: Iterable[Node]) -> list[Node]:
    return transform(roots, lambda node: integer_power(node.args[0], node.value) if node.op == "pown" else node)


Step: TypeAlias = tuple[str, Sequence[Node]]
"""A rule, or the kind of a leaf, and its arguments."""


def lowered_steps(roots: Iterable[Node], fold: bool) -> dict[Node, Step]:
    """The step that computes each node, in order: `lowered` without rebuilding everything above a power.

    With `fold`, constants have no steps; otherwise only the constant leaves have none.
    """
    steps: dict[Node, Step] = {}

    def add(nodes: Iterable[Node]) -> None:
        for node in nodes:
            if node.kind == CONSTANT and (fold or not node.args):
                continue
            done = node
            if node.op == "pown" and node.value is not None:
                base = node.args[0]
                done = integer_power(base, node.value) if node.value != 1 else base.apply("hull", base)
                if done.args != node.args:
                    add(postorder(done.args, steps))
            steps.setdefault(node, (done.op, done.args))

    add(postorder(roots))
    return steps


def integer_power(base: Node, n: int) -> Node:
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

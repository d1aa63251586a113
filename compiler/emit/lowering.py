"""The last pass before either emitter: every operation becomes one of the runtime's rules."""

from collections.abc import Iterable

from kantor.compiler.dag import Node, transform
from kantor.runtime.arithmetic.powers import LARGEST_POWN

_SMALL_POWERS = {2: "sqr", 3: "cube", 4: "fourth"}


def lowered(roots: Iterable[Node]) -> list[Node]:
    return transform(roots, lambda node: integer_power(node.args[0], node.value) if node.op == "pown" else node)


def integer_power(base: Node, n: int) -> Node:
    graph = base.graph
    if n in _SMALL_POWERS:
        return base.apply(_SMALL_POWERS[n])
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

"""Integer powers and odd roots, in terms of the runtime's rules."""

import functools

from kantor.runtime.arithmetic.powers import LARGEST_POWN

from .nodes import Node

_SMALL_POWERS = {2: ["sqr"], 3: ["cube"], 4: ["fourth"], 5: ["fifth"], 6: ["cube", "sqr"]}
"""Rules to apply in turn, which cost a fraction of `pown` and stay within 8 ulps."""


def power_by_rules(base: Node, n: int) -> Node:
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

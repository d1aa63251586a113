"""Forward-backward contraction: from what a formula's value must be, to what the variables can be."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from kantor.compiler.dag import VARYING, Node, postorder
from kantor.compiler.emit.lowering import odd_power

_LINEAR = ("add", "sub", "neg")


def contracted(root: Node, interval: Node, variables: Sequence[Node]) -> list[Node]:
    """Each variable, narrowed to the points where the formula is defined and its value lies in the interval."""
    allowed = {root: interval}
    for node in reversed(postorder([root])):
        if node in allowed and node.op in _INVERSES:
            # Through sums, meeting the forward value once at the end narrows as much as at every step.
            result = allowed[node] if node.op in _LINEAR else node.apply("meet", allowed[node])
            for position, arg in enumerate(node.args):
                if arg.kind == VARYING and (solved := _INVERSES[node.op](node, result, position)):
                    allowed[arg] = allowed[arg].apply("meet", solved) if arg in allowed else solved
    return [x.apply("meet", allowed[x]) if x in allowed else x for x in variables]


def _factor(node: Node, result: Node, position: int) -> Node:
    own, other = node.args[position], node.args[1 - position]
    return result / other if other.op == "number" and other.value else other.apply("mul_rev", result, own)


def _quotient(node: Node, result: Node, position: int) -> Node:
    top, bottom = node.args
    return result.apply("mul_rev", top, bottom) if position else result.apply("mul", bottom)


def _integer_root(node: Node, result: Node, _: int) -> Node | None:
    n = abs(node.value)
    if n == 0:
        return None
    power = 1 / result if node.value < 0 else result
    if n % 2:
        return power if n == 1 else odd_power(power, node.graph.number(Fraction(1, n)))
    root = power.apply("sqrt")
    root = root if n == 2 else root.apply("sqrt") if n == 4 else power.apply("pow", Fraction(1, n))
    return root.apply("abs_rev", node.args[0])


def _real_root(node: Node, result: Node, position: int) -> Node | None:
    exponent = node.args[1]
    return result.apply("pow", 1 / Fraction(exponent.value)) if exponent.op == "number" and exponent.value else None


# Each solves result = op(arguments) for one argument, given enclosures of the others.
_INVERSES: Mapping[str, Callable[[Node, Node, int], Node | None]] = {
    "neg": lambda node, result, k: -result,
    "add": lambda node, result, k: result - node.args[1 - k],
    "sub": lambda node, result, k: node.args[0] - result if k else result + node.args[1],
    "mul": _factor,
    "div": _quotient,
    "pown": _integer_root,
    "pow": _real_root,
    "abs": lambda node, result, k: result.apply("abs_rev", node.args[0]),
    "sqrt": lambda node, result, k: result**2,
    "exp": lambda node, result, k: result.apply("log"),
    "log": lambda node, result, k: result.apply("exp"),
    "atan": lambda node, result, k: result.apply("tan"),
    "asin": lambda node, result, k: result.apply("sin"),
    "acos": lambda node, result, k: result.apply("cos"),
    "min": lambda node, result, k: result.apply("at_least"),
    "max": lambda node, result, k: -(-result).apply("at_least"),
}

"""Solving result = operation(arguments) for one argument, given enclosures of the others."""

from fractions import Fraction

from .lowering import odd_power
from .nodes import Node
from .op import Op
from .operation import Inverse


def by(name: str) -> Inverse:
    return lambda node, result, _: result.apply(name)


def factor(node: Node, result: Node, position: int) -> Node:
    own, other = node.args[position], node.args[1 - position]
    return result / other if other.op == Op.NUMBER and other.value else other.apply("mul_rev", result, own)


def quotient(node: Node, result: Node, position: int) -> Node:
    top, bottom = node.args
    return result.apply("mul_rev", top, bottom) if position else result.apply("mul", bottom)


def integer_root(node: Node, result: Node, _: int) -> Node | None:
    n = abs(node.value)
    if n == 0:
        return None
    power = 1 / result if node.value < 0 else result
    if n % 2:
        return power if n == 1 else odd_power(power, node.graph.number(Fraction(1, n)))
    root = power.apply("sqrt")
    root = root if n == 2 else root.apply("sqrt") if n == 4 else power.apply("pow", Fraction(1, n))
    return root.apply("abs_rev", node.args[0])


def real_root(node: Node, result: Node, position: int) -> Node | None:
    exponent = node.args[1]
    return result.apply("pow", 1 / Fraction(exponent.value)) if exponent.op == Op.NUMBER and exponent.value else None

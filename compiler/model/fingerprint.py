"""The digest by which a checkpoint knows its formula. It must never change between releases."""

import hashlib
from collections.abc import Callable, Sequence

from kantor.compiler.ir.nodes import Node, flatten, transform

_AS_FIRST_RELEASED: dict[str, Callable[[Node], Node]] = {
    "asinh": lambda x: (x + (x**2 + 1).apply("sqrt")).apply("log"),
    "acosh": lambda x: (x + (x**2 - 1).apply("sqrt")).apply("log"),
    "atanh": lambda x: (1 + x).apply("div", 1 - x).apply("log") / 2,
    "cot": lambda x: x.apply("cos").apply("div", x.apply("sin")),
}
"""Each has the function's values and its domain, so what is proven of either holds of both."""


def fingerprint(root: Node, variables: Sequence[str]) -> str:
    def as_released(node: Node) -> Node:
        return _AS_FIRST_RELEASED[node.op](*node.args) if node.op in _AS_FIRST_RELEASED else node

    lines = [" ".join(variables)]
    for op, places, value in flatten(transform([root], as_released)[0]):
        shown = (
            "" if value is None else value if isinstance(value, str) else f"{value.numerator:x}/{value.denominator:x}"
        )
        lines.append(" ".join([op, *map(str, places), shown]))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()

"""From what a front end has read to the parts of a problem."""

from collections.abc import Mapping
from typing import Any

from kantor.boxes import exact_bound, region_of
from kantor.compiler.forms.formula import Formula
from kantor.compiler.ir.nodes import Node
from kantor.function import Function


def compiled(
    root: Node, sides: Mapping[str, tuple[Node | float, Node | float]], backend: str
) -> tuple[Function, dict[str, tuple[Any, Any]]]:
    """`sides` has each variable's bounds: constants, or infinities."""
    exact = {side: (exact_bound(side[0]), exact_bound(side[1])) for side in set(sides.values())}
    box = {name: exact[side] for name, side in sides.items()}
    region_of(box, list(box))
    return Function(Formula(root, [root.graph.variable(name) for name in box]), None, backend), box

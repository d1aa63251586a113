"""Proving that no permutation of the variables changes a formula."""

from collections.abc import Sequence

from kantor.compiler.ir.loops import unfolded
from kantor.compiler.ir.nodes import Node, postorder

from .normal_form import NormalForms


def is_symmetric(root: Node, variables: Sequence[Node]) -> bool:
    """True only if proven, for the domain as well as the values."""
    order = postorder(unfolded([root]))
    # One swap and one rotation generate every permutation.
    generators = [[*variables[1::-1], *variables[2:]], [*variables[1:], *variables[:1]]]
    for expand in (False, True):
        normal = NormalForms(order, expand)
        original = normal.of({x: x for x in variables})
        if all(normal.of(dict(zip(variables, image, strict=True))) == original for image in generators):
            return True
    return False

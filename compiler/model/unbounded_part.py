"""Finding the subformula that leaves a box without a lower bound."""

import numpy as np

from kantor.compiler.emit.backend import Emitter
from kantor.compiler.emit.text import captions
from kantor.compiler.forms.formula import Formula
from kantor.compiler.ir.nodes import Node, postorder, variables_of
from kantor.compiler.ir.op import Op
from kantor.compiler.passes.analysis.removable import with_limits
from kantor.runtime.batches import Array
from kantor.runtime.model.objective import Subformula

_DEEPEST, _CAPTION_WIDTH = 60, 60


def unbounded_part(f: Formula, lo: Array, hi: Array, emit: Emitter) -> Subformula:
    """Follow the infinite bound down to an operation with bounded arguments, or to the term of an infinite side."""
    node, is_below, term = f.tree, True, None
    for _ in range(_DEEPEST):
        if term is None and node.op not in (*Op.SUMS, Op.NEG):
            term = node
        if not node.args:
            node = term if term and node.op == Op.VARIABLE else node
            break
        lower, upper = emit([with_limits(arg) for arg in node.args], f.variables)(lo, hi)
        # The side that makes the node's own end infinite, if there is one, and otherwise the other.
        sides = [(k, below != _negates(node, k)) for below in (is_below, not is_below) for k in range(len(node.args))]
        if not (infinite := [(k, below) for k, below in sides if np.isinf((lower if below else upper)[k, 0])]):
            break
        position, is_below = infinite[0]
        node = node.args[position]
    used = set(variables_of(node))
    text = captions(postorder([node]), lambda _: "...", _CAPTION_WIDTH)[node]
    return Subformula(text, [k for k, x in enumerate(f.variables) if x in used])


def _negates(node: Node, position: int) -> bool:
    return node.op == Op.NEG or (node.op == Op.SUB and position == 1)

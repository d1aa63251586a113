"""Formulas that differ only in their leaves, as a chain's terms and derivatives do."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from kantor.compiler.ir.nodes import CONSTANT, CONSTANTS, Node, postorder, substitute

_LARGEST_TREE = 400


class Shape(NamedTuple):
    key: Hashable
    """What is left of a formula without its constants and the names of its other leaves."""
    leaves: list[Node]
    constants: list[Node]


def shape(root: Node, first: Sequence[Node] = ()) -> Shape:
    """The leaves count in order of appearance, after those that are to come `first`."""
    place = {x: k for k, x in enumerate(first)}
    rows, constants = [], [root] * (root.kind == CONSTANT)
    for node in postorder([root], CONSTANTS):
        if node not in place:
            constants += [arg for arg in node.args if arg.kind == CONSTANT]
            rows.append((node.op, node.args and node.value, *[place.get(arg) for arg in node.args]))
            place[node] = len(place)
    return Shape((len(first), place.get(root), tuple(rows)), [node for node in place if not node.args], constants)


def once_per_shape(roots: Sequence[Node], rewrite: Callable[[Sequence[Node]], list[Node]]) -> list[Node]:
    """`rewrite(roots)`, which sees only the first root of each shape."""
    if len(roots) == 1:
        return rewrite(roots)
    sizes: dict[Node, int] = {}
    for node in postorder(roots):
        sizes[node] = min(_LARGEST_TREE, 1 + sum([sizes[arg] for arg in node.args]))

    models: dict[Hashable, tuple[Node, list[Node]]] = {}
    copies = []
    for root in roots:
        # Large roots tend to share most of their nodes, so walking each would cost n^2.
        key, leaves, constants = shape(root) if sizes[root] < _LARGEST_TREE else Shape(root, [], [])
        model, model_leaves = models.setdefault((key, *constants), (root, leaves))
        copies.append((model, {} if model is root else dict(zip(model_leaves, leaves, strict=True))))
    originals = [model for model, _ in models.values()]
    rewritten = dict(zip(originals, rewrite(originals), strict=True))
    return [substitute([rewritten[model]], renaming)[0] for model, renaming in copies]


def refilled(root: Node, constants: Sequence[Node]) -> Node:
    """The formula with other nodes for its constants, in the order that `shape` lists them."""
    if root.kind == CONSTANT:
        return constants[0]
    following = iter(constants)
    image: dict[Node, Node] = {}
    for node in postorder([root], CONSTANTS):
        image[node] = node.with_args([next(following) if arg.kind == CONSTANT else image[arg] for arg in node.args])
    return image[root]

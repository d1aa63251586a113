"""Running a pass once for formulas that differ only in the names of their leaves, as a chain's derivatives do."""

from collections.abc import Callable, Hashable, Sequence

from kantor.compiler.dag import CONSTANT, Node, postorder, substitute

_LARGEST_TREE = 400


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
        shape, leaves = _shape(root) if sizes[root] < _LARGEST_TREE else (root, [])
        model, model_leaves = models.setdefault(shape, (root, leaves))
        copies.append((model, {} if model is root else dict(zip(model_leaves, leaves, strict=True))))
    originals = [model for model, _ in models.values()]
    rewritten = dict(zip(originals, rewrite(originals), strict=True))
    return [substitute([rewritten[model]], renaming)[0] for model, renaming in copies]


def _shape(root: Node) -> tuple[Hashable, list[Node]]:
    place = {node: k for k, node in enumerate(postorder([root]))}
    rows = [
        node if node.kind == CONSTANT else (node.op, node.args and node.value, *[place[arg] for arg in node.args])
        for node in place
    ]
    return tuple(rows), [node for node in place if node.kind != CONSTANT and not node.args]

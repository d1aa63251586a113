"""How often variables occur in a formula, written out as a tree."""

from collections import Counter
from collections.abc import Iterable

from kantor.compiler.ir.loops import unfolded
from kantor.compiler.ir.nodes import VARYING, Node, postorder
from kantor.compiler.ir.op import Op

_MANY = 2**60


def counted_arguments(node: Node) -> tuple[Node, ...]:
    """A conditional form counts as its preferred branch, and a loop as two rows."""
    if node.op == Op.LOOP:
        return node.args * 2
    return node.args[1:2] if node.op == Op.WHEN else node.args


def occurrences(root: Node) -> Counter[Node]:
    """The count for each variable."""
    paths = Counter(unfolded([root]))
    for node in reversed(postorder(list(paths))):
        times = node.value.size if node.op == Op.OVER_ROWS else 1
        for arg in counted_arguments(node):
            paths[arg] += times * paths[node]
    return Counter({node: count for node, count in paths.items() if node.op == Op.VARIABLE and count})


class Census:
    """The total count and the set of variables, as bits, of any node; remembered between calls."""

    def __init__(self) -> None:
        self._found: dict[Node, tuple[int, int]] = {}
        self._variables = 0

    def count(self, node: Node) -> int:
        return self._lookup(node)[0]

    def variables(self, node: Node) -> int:
        return self._lookup(node)[1]

    def is_single(self, node: Node) -> bool:
        count, variables = self._lookup(node)
        return count == variables.bit_count()

    def take(self, order: Iterable[Node]) -> None:
        """Count new nodes, each of which comes after its arguments."""
        found = self._found
        for node in order:
            count = variables = 0
            if node.op == Op.VARIABLE:
                count, variables = 1, 1 << self._variables
                self._variables += 1
            elif node.kind == VARYING:
                for arg in counted_arguments(node):
                    count, variables = count + found[arg][0], variables | found[arg][1]
            found[node] = min(count, _MANY), variables

    def _lookup(self, root: Node) -> tuple[int, int]:
        if root not in self._found:
            self.take(postorder([root], self._found))
        return self._found[root]

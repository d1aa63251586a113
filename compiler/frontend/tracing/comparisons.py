"""NumPy's comparisons. Where a side is NaN they are false, whereas a formula's have no value."""

from kantor.compiler.ir import pieces
from kantor.compiler.ir.nodes import Graph, Node, postorder
from kantor.compiler.ir.op import Op
from kantor.compiler.ir.operation import Level
from kantor.compiler.ir.operations import operation_of
from kantor.compiler.ir.regularity import requirements


class Comparisons:
    def __init__(self, graph: Graph) -> None:
        self._true = pieces.truth(graph, True)
        self._is_number: dict[Node, Node] = {}
        """For each node, the condition that NumPy gives no NaN for it."""
        self._never_negative: set[Node] = set()

    def compared(self, left: Node, sign: str, right: Node) -> Node:
        for node in postorder([left, right], self._is_number):
            self._visit(node)
        return self._all([self._is_number[left], self._is_number[right], pieces.compared(left, sign, right)])

    def _visit(self, node: Node) -> None:
        parts = [self._is_number[arg] for arg in node.args]
        if node.op == Op.PIECE and parts[1] is not parts[2]:
            parts[1:] = [pieces.chosen(pieces.compared(node.args[0], "<", node.graph.zero), parts[1], parts[2])]
        self._is_number[node] = self._all([*parts, *map(self._within, requirements(node, Level.DEFINED))])
        if self._shows_its_sign(node):
            self._never_negative.add(node)

    def _within(self, requirement: Node) -> Node:
        """That a point is in an operation's domain or on its edge. At a pole NumPy gives an infinity, not NaN."""
        if requirement.op in ("both", "either"):
            parts = list(map(self._within, requirement.args))
            if requirement.op == "both":
                return self._all(parts)
            return self._true if self._true in parts else pieces.disjunction(list(dict.fromkeys(parts)))
        if requirement.op in ("is_positive", "is_nonnegative") and requirement.args[0] not in self._never_negative:
            return pieces.compared(requirement.args[0], ">=", requirement.graph.zero)
        return self._true

    def _shows_its_sign(self, node: Node) -> bool:
        """Spares the usual sqrt(x^2 + y^2) a needless piece."""
        if node.op == Op.NUMBER:
            return bool(node.value >= 0)
        if node.op in (Op.ADD, Op.MUL, Op.DIV):
            return self._never_negative.issuperset(node.args)
        is_even_power = node.op == Op.POWN and node.value % 2 == 0
        return is_even_power or node.op in (Op.ABS, Op.SQRT) or operation_of(node).positive

    def _all(self, conditions: list[Node]) -> Node:
        return pieces.conjunction(
            [each for each in dict.fromkeys(conditions) if each is not self._true] or [self._true]
        )

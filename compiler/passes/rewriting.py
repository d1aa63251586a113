"""What Horner's scheme and rearrangement share: reading a DAG as polynomials, and keeping its domain."""

from collections.abc import Sequence

from kantor.compiler.dag import EXACT_BITS, VARYING, Graph, Node, bits, is_short, postorder, use_counts
from kantor.compiler.functions import OPERATIONS

from . import polynomial as poly
from .polynomial import Polynomial
from .regularity import Level, requirements

_SUMS = ("add", "sub")
_PRODUCTS = ("mul", "div", "pown", "neg")
_MOST_FACTORS = 64
_MOST_COPIED_TERMS = 64


class Rewriter:
    """Rebuilds each sum and product from the leaves up. Subclasses say how, in `improved`.

    A sum inside a product is an atom, so nothing is multiplied out unless a subclass chooses to.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.contents: dict[Node, Polynomial] = {}
        """What each rebuilt node equals, for subclasses that open atoms."""
        self._written: dict[Node, Node] = {}
        self._terms: dict[Node, Polynomial] = {}
        self._done: dict[Node, Node] = {}

    def improved(self, terms: Polynomial, written: Node) -> Node:
        """A node that equals `terms` wherever `written`, the user's own arrangement of them, is defined."""
        raise NotImplementedError

    def rewrite(self, roots: Sequence[Node]) -> list[Node]:
        """Nodes that equal the roots wherever those are defined."""
        order = postorder(roots)
        uses = use_counts(order, roots)
        for node in order:
            if node.op in _SUMS:
                self._read_sum(node, sole_user=[uses[arg] == 1 for arg in node.args])
            elif node.op in _PRODUCTS:
                self._read_product(node)
            else:
                # Only functions of their arguments' values may be entered: the ends of an enclosure are not.
                entered = node.op in OPERATIONS and node.kind == VARYING
                done = self._done[node] = node.with_args(map(self._finish, node.args)) if entered else node
                self._terms[node] = poly.accumulate({}, {(): node.value}) if node.op == "number" else poly.atom(done)
        return [self._finish(root) for root in roots]

    def rewrite_keeping_domain(self, root: Node) -> Node:
        """The same function. An operation that cancelled but limits the domain stays, times 0."""
        (result,) = self.rewrite([root])
        kept = {needed for node in postorder([result]) for needed in requirements(node, Level.DEFINED)}
        for node in postorder([root]):
            if requirements(node, Level.DEFINED):
                limiting = node.with_args(map(self._finish, node.args)) if node.op in _PRODUCTS else self._done[node]
                if limiting.op == "div":
                    limiting = 1 / limiting.args[1]
                if not kept.issuperset(needed := requirements(limiting, Level.DEFINED)):
                    kept.update(needed)
                    witness = self.graph.make("mul", self.graph.zero, limiting)
                    result = self.graph.make("add", result, witness)
        return result

    def _finish(self, node: Node) -> Node:
        if node not in self._done:
            terms, written = self._terms[node], self._written[node]
            done = self._done[node] = self.improved(terms, written) if node.kind == VARYING else written
            if terms != poly.atom(done):
                self.contents.setdefault(done, terms)
        return self._done[node]

    def _read_sum(self, node: Node, sole_user: list[bool]) -> None:
        written, parts = [], []
        for arg, owned in zip(node.args, sole_user, strict=True):
            if owned and arg.op in _SUMS:
                written.append(self._written[arg])
                parts.append(self._terms.pop(arg))
            else:
                written.append(self._finish(arg))
                parts.append(dict(self._terms[arg]) if self._is_small(arg) else poly.atom(written[-1]))
        self._written[node] = node.with_args(written)
        self._terms[node] = poly.accumulate(parts[0], parts[1], -1 if node.op == "sub" else 1)

    def _is_small(self, node: Node) -> bool:
        terms = self._terms[node]
        return len(terms) <= _MOST_COPIED_TERMS and all(map(is_short, terms.values()))

    def _read_product(self, node: Node) -> None:
        written = self._written[node] = node.with_args(map(self._finish, node.args))
        first, *second = map(self._as_term, node.args)
        terms = None
        if node.op == "neg":
            terms = poly.accumulate({}, first, -1)
        elif node.op == "mul":
            terms = poly.product(first, second[0])
        elif node.op == "div" and second[0]:
            terms = poly.product(first, poly.term_power(second[0], -1))
        elif node.op == "pown" and first and max(map(bits, first.values())) * abs(node.value) <= EXACT_BITS:
            terms = poly.term_power(first, node.value)
        if terms is None or any(len(monomial) > _MOST_FACTORS for monomial in terms):
            terms, self._done[node] = poly.atom(written), written
        self._terms[node] = terms

    def _as_term(self, node: Node) -> Polynomial:
        terms = self._terms[node]
        return terms if len(terms) <= 1 and self._is_small(node) else poly.atom(self._finish(node))

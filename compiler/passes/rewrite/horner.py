"""Horner's scheme, in several variables and in subexpressions."""

from collections import Counter

from kantor.compiler.ir.nodes import VARYING, Graph, Node
from kantor.compiler.ir.op import Op
from kantor.compiler.passes import polynomial as poly
from kantor.compiler.passes.polynomial import Polynomial

from .rewriter import Rewriter

_MOST_OPENED_TERMS = 64
_SWEEPS = 8


def horner(root: Node) -> Node:
    return _Horner(root.graph).rewrite_keeping_domain(root)


class _Horner(Rewriter):
    def improved(self, terms: Polynomial, written: Node) -> Node:
        return nested(self._opened(terms), self.graph) if len(terms) > 1 or written.op in Op.SUMS else written

    def _opened(self, terms: Polynomial) -> Polynomial:
        """With a term such as x*(x + 1) multiplied out, unless its sum also serves as a variable."""
        occurrences = Counter(node for monomial in terms for node, _ in monomial)
        opened: Polynomial = {}
        for monomial, value in terms.items():
            term = {monomial: value}
            sums = [(node, power) for node, power in monomial if len(self.contents(node)) > 1]
            if len(sums) == 1 and sums[0][1] == occurrences[sums[0][0]] == 1:
                inner = self.contents(sums[0][0])
                shares = any(node in occurrences for node in poly.atoms_of(inner))
                if shares and len(inner) <= _MOST_OPENED_TERMS and len(monomial) <= _MOST_OPENED_TERMS:
                    term = poly.product(poly.shifted(term, tuple(sums), -1), inner)
            poly.accumulate(opened, term)
        return opened


def nested(terms: Polynomial, graph: Graph) -> Node:
    """The polynomial with its most frequent atoms factored out first."""
    parts: list[Node] = []
    for _ in range(_SWEEPS):
        groups, terms = _grouped(terms)
        parts += [_in_powers_of(base, poly.by_power(group, base), graph) for base, group in groups]
        if not groups:
            break
    return graph.total([*parts, *poly.term_nodes(terms, graph)])


def _grouped(terms: Polynomial) -> tuple[list[tuple[Node, Polynomial]], Polynomial]:
    """Groups of terms that share their most frequent atom, and the terms left over."""
    # An atom and its reciprocal count as two variables, so that no division is introduced.
    frequency = Counter((x, 1 if n > 0 else -1) for monomial in terms for x, n in monomial if x.kind == VARYING)
    rank = {base: k for k, (base, count) in enumerate(frequency.most_common()) if count > 1}
    groups: dict[tuple[Node, int], Polynomial] = {}
    rest: Polynomial = {}
    for monomial, value in terms.items():
        bases = [base for x, n in monomial if (base := (x, 1 if n > 0 else -1)) in rank]
        (groups.setdefault(min(bases, key=rank.__getitem__), {}) if bases else rest)[monomial] = value
    for group in groups.values():
        if len(group) == 1:
            rest |= group
    return [(base, group) for (base, _), group in groups.items() if len(group) > 1], rest


def _in_powers_of(base: Node, coefficients: dict[int, Polynomial], graph: Graph) -> Node:
    powers = sorted(coefficients, key=abs, reverse=True)
    total = graph.zero
    for power, lower in zip(powers, [*powers[1:], 0], strict=True):
        total = poly.term_node(((base, power - lower),), total + nested(coefficients[power], graph))
    return total

"""Enclosing a quotient around the places where both its parts vanish.

Let N and D be functions of a subformula u, with all else held, and let both vanish at u = p with their first k - 1
derivatives. By Taylor's theorem N/D = N^(k)(s)/D^(k)(t) for some s and t between p and u. The place stays outside the
domain, since this is only intersected with the quotient as it is written.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

import numpy as np

from kantor.compiler.ir.loops import unfolded
from kantor.compiler.ir.nodes import VARYING, Node, postorder, substitute
from kantor.compiler.ir.op import Op
from kantor.compiler.ir.operation import Level
from kantor.compiler.ir.operations import operation_of
from kantor.compiler.ir.regularity import all_of, condition
from kantor.compiler.passes.calculus.derivative import derivatives
from kantor.compiler.passes.occurrences import Census
from kantor.compiler.passes.polynomial import atoms_of

from .normal_form import NormalForms
from .zeros import solutions, vanishes, with_joins

_HIGHEST_ORDER, _MOST_FACTORS, _MOST_PLACES = 8, 10, 60
_LARGEST_QUOTIENT, _LARGEST_DERIVATIVE = 120, 2000
_MOST_FAILURES = 100
"""After so many places in a row at which the parts do not both vanish, the rest of the formula stays as it is."""
_QUARTER_TURNS = 8


def with_limits(root: Node) -> Node:
    """An enclosure of the formula, finite also where it is 0/0 or 0^0 and has a limit. It has no derivative."""
    order = postorder([root])
    if not any(map(_may_divide, order)):
        return root
    search, image = _Search(), dict[Node, Node]()
    for node in order:
        plain = node.with_args([image[arg] for arg in node.args])
        # Each holds every value of the node.
        image[node] = reduce(lambda a, b: a.apply("meet", b), search.enclosures(node), plain)
    return image[root]


def _may_divide(node: Node) -> bool:
    if node.op in (Op.DIV, Op.POW):
        return node.args[1].kind == VARYING
    return node.value < 0 if node.op == Op.POWN else bool(node.args and operation_of(node).as_quotient)


class _Search:
    def __init__(self) -> None:
        self.census, self.failures = Census(), 0

    def enclosures(self, node: Node) -> Iterator[Node]:
        if node.kind != VARYING or self.failures > _MOST_FAILURES:
            return
        if node.op == Op.POW and self._may_cancel(*node.args):
            base, exponent = node.args
            if vanishes(exponent, base, node.graph.zero):
                # So there is no value where a = 0, and elsewhere a^b = exp(b/a * a log a).
                ratio = with_limits(node.graph.make("div", exponent, base))
                yield node.graph.make("mul", ratio, base.apply("xlogx")).apply("exp")
        elif node.op in (Op.MUL, Op.DIV) and (parts := _as_quotient(node)) and self._may_cancel(*parts):
            yield from self._around_places(*parts)

    def _may_cancel(self, top: Node, bottom: Node) -> bool:
        shared = self.census.variables(top) & self.census.variables(bottom)
        is_small = self.census.count(top) + self.census.count(bottom) <= _LARGEST_QUOTIENT
        return bool(shared) and is_small and _are_functions(top, bottom)

    def _around_places(self, top: Node, bottom: Node) -> Iterator[Node]:
        places, seen = [(bottom, bottom.graph.zero)], set[tuple[Node, Node]]()
        while places and len(seen) < _MOST_PLACES:
            if (place := places.pop(0)) in seen:
                continue
            seen.add(place)
            if enclosure := _near(top, bottom, *place):
                self.failures = 0
                yield enclosure
            else:
                self.failures += 1
            # A piece may leave an enclosure infinite that is finite along another part.
            if not enclosure or top.graph.has_pieces:
                places += _guesses(*place)


def _are_functions(*roots: Node) -> bool:
    """Not so what this pass has made of a loop's term, which it meets again among the loop's arguments.

    There one hull stands for both s and t, so nothing may cancel between N^(k)(s) and D^(k)(t).
    """
    steps = (node for node in postorder(unfolded(roots)) if node.kind == VARYING and node.args)
    return all(node.op == Op.OVER_ROWS or operation_of(node).derivative for node in steps)


def _as_quotient(product: Node) -> tuple[Node, Node] | None:
    """Its numerator and denominator, if it divides by something that varies."""
    sides, stack = [product.graph.one] * 2, [(product, False)]
    for _ in range(2 * _MOST_FACTORS):
        if not stack:
            return (sides[0], sides[1]) if sides[1].kind == VARYING else None
        node, is_below = stack.pop()
        if node.op in (Op.MUL, Op.DIV):
            stack += [(node.args[1], is_below != (node.op == Op.DIV)), (node.args[0], is_below)]
        elif node.op == Op.NEG:
            sides[0] = -sides[0]
            stack.append((node.args[0], is_below))
        elif parts := _power_of_quotient(node):
            sides[is_below] *= parts[0]
            sides[not is_below] *= parts[1]
        elif node.op == Op.POWN and node.value < 0:
            sides[not is_below] *= node.args[0] ** -node.value
        else:
            sides[is_below] *= node
    return None


def _power_of_quotient(node: Node) -> tuple[Node, Node] | None:
    """The numerator and denominator of such as cot(x), cot(x)^2 and csc(x)^2."""
    base, n = (node.args[0], node.value) if node.op == Op.POWN and node.value > 0 else (node, 1)
    if as_quotient := operation_of(base).as_quotient:
        top, bottom = as_quotient(base.args[0])
        return top**n, bottom**n
    return (node.graph.one, base.args[1] ** n) if base.op == Op.DIV and base.args[0] is node.graph.one else None


def _guesses(node: Node, value: Node) -> list[tuple[Node, Node]]:
    """Values of its arguments at which the node may have this one. A wrong guess costs only time."""
    graph, guesses = node.graph, [(arg, each) for arg, values in solutions(node, value) for each in values]
    if node.op == Op.MUL and value is graph.zero:
        guesses += [(arg, value) for arg in node.args]
    elif node.op == Op.POW:
        guesses += [(node.args[0], value), (node.args[1], graph.zero)]
    elif node.op in Op.SUMS or (node.op == Op.POWN and value is not graph.zero):
        guesses += _rational_roots(node - value)
    elif len(node.args) == 1 and not guesses:
        turns = range(-_QUARTER_TURNS, _QUARTER_TURNS + 1) if operation_of(node).periodic else [0]
        angles = [graph.make("pi") * Fraction(k, 2) for k in turns]
        guesses += [(node.args[0], angle) for angle in angles if vanishes(node - value, node.args[0], angle)]
    return [(arg, each) for arg, each in guesses if arg.kind == VARYING]


def _rational_roots(root: Node) -> list[tuple[Node, Node]]:
    """About those of a polynomial in one variable; of any other formula, 0 for each variable."""
    order, graph = postorder([root]), root.graph
    terms = NormalForms(order, expand=True).of({})[0]
    parts = [node for node in order if node.op == Op.VARIABLE]
    powers = {sum(n for _, n in monomial): value for monomial, value in terms.items()}
    if len(parts) != 1 or len(atoms_of(terms)) != 1 or min(powers) < 0 or max(powers) > _HIGHEST_ORDER:
        return [(x, graph.zero) for x in parts]
    largest = max(abs(Fraction(value)) for value in powers.values())
    # Rounding keeps a vanishing first coefficient from overflowing the others.
    roots = np.roots([round(powers.get(n, 0) / largest * 2**60) / 2**60 for n in range(max(powers), -1, -1)]).real
    return [(parts[0], graph.number(Fraction(x).limit_denominator(1000))) for x in roots.tolist()]


def _near(top: Node, bottom: Node, part: Node, place: Node) -> Node | None:
    """Encloses the quotient everywhere, and closely near the place; None unless both vanish where the part is that."""
    graph, free = top.graph, top.graph.variable("<part>")
    if part in postorder([place]):
        return None
    # An inner loop has rows of its own, and cannot take an argument that differs between those of the outer one.
    if place.by_row and part in postorder(node for node in postorder([top, bottom]) if node.op == Op.LOOP):
        return None
    # Pieces that meet along a variable may jump along a subformula, with that variable held.
    parts = derived = list(map(with_joins, substitute([top, bottom], {part: free})))
    order = 0
    while order < _HIGHEST_ORDER and all(vanishes(each, free, place) for each in derived):
        derived, order = [row.get(free, graph.zero) for row in derivatives(derived)], order + 1
        if len(postorder(derived)) > _LARGEST_DERIVATIVE:
            break
    if not order or derived[1] is graph.zero:
        return None
    # The mean value theorem needs only the first level. An operation that reaches the second has every derivative.
    level = Level.LIPSCHITZ if order == 1 else Level.SMOOTH
    holds = all_of([*(condition(each, level) for each in parts), condition(place, Level.DEFINED)], graph.one)
    ratio = holds.apply("when", graph.make("div", *derived), graph.entire)
    return substitute([ratio], {free: part.apply("hull", place)})[0]

"""One residual of a fit in all its rows: its parts about a point, and their Taylor expansions."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from kantor.compiler.ir.loops import depending_on_rows
from kantor.compiler.ir.nodes import VARYING, Graph, Node, Rows, needed_by, postorder, substitute
from kantor.compiler.ir.op import Op
from kantor.compiler.ir.operation import Level
from kantor.compiler.ir.regularity import all_of, both, condition, requirements
from kantor.compiler.passes.analysis.linear import Linear
from kantor.compiler.passes.calculus.derivative import derivatives

Expansion: TypeAlias = dict[tuple[Node, ...], Node]
"""A coefficient for each product of variables, which stand for their offsets from the centre."""
import os

GAIN, POLE = (Fraction(os.environ.get(k, v)) for k, v in (("GAIN", "2"), ("POLE", "1")))


class Residuals:
    def __init__(self, part: Linear, rows: Rows, point: Mapping[Node, Node]) -> None:
        """`point` has an input for each variable."""
        self.rows, self.graph, (self._whole, self.rest, self.basis) = rows, part.rest.graph, part
        self.center = {x: c for x, c in point.items() if x not in part.basis}
        (self.value,) = substitute([part.whole], {x: point[x] for x in part.basis})
        """With the point's amplitudes."""
        self.slopes = dict.fromkeys(point, self.graph.zero) | derivatives([self.value])[0] | self.basis

    @cached_property
    def is_kept(self) -> Node:
        """Any choice of rows is right. One near a pole would say little, and hide what the others do."""
        functions = [self.rest, *self.basis.values()]
        needed = [each for node in needed_by(self.value) for each in requirements(node, Level.DEFINED)]
        by_row = depending_on_rows(postorder(needed))
        divisors = [
            each.args[0] for each in needed if each.op == Op.IS_NONZERO and each.kind == VARYING and each in by_row
        ]
        margins = ((d.apply("abs").apply("lower_end") * POLE - width(d)).apply("is_positive") for d in divisors)
        return all_of([*(function.apply("is_bounded") for function in functions), *margins], self.graph.one)

    def kept(self, node: Node) -> Node:
        """0 in a row that is left out."""
        return node if node is self.graph.zero else self.is_kept.apply("when", or_anything(node), 0)

    def at_center(self, node: Node) -> Node:
        return substitute([node], self.center)[0]

    def estimate(self, node: Node) -> Node:
        """A point, about its value at the centre."""
        return node if node is self.graph.zero else self.is_kept.apply("when", self.at_center(node).apply("mid"), 0)

    def along(self, weights: Sequence[Node]) -> Node:
        """That combination of the basis functions, with their common factors outside as the formula has them."""
        length = self.graph.variable("<length>")
        (on_line,) = substitute(
            [self._whole], {x: weight * length for x, weight in zip(self.basis, weights, strict=True)}
        )
        return substitute([derivatives([on_line])[0].get(length, self.graph.zero)], {length: self.graph.zero})[0]

    def taylor(self, function: Node) -> Expansion:
        """Holds the function's values in each row."""
        (gradient,) = derivatives([function])
        if not gradient:
            return {(): or_anything(function)}
        rows = zip(gradient, derivatives(list(gradient.values())), strict=True)
        second = {(x, y): entry * Fraction(1, 1 + (x is y)) for x, row in rows for y, entry in row.items() if not x < y}
        # A row is expanded where Taylor's theorem holds and promises to beat the plain enclosure.
        gain = width(function) - width(evaluated(second, self.center, self.graph)) * GAIN
        is_expanded = both(condition(function, Level.SMOOTH), gain.apply("upper_end").apply("is_nonnegative"))
        terms = {(x,): self.at_center(entry) for x, entry in gradient.items()} | second
        constant = or_anything(is_expanded.apply("when", or_anything(self.at_center(function)), function))
        return {(): constant} | {key: is_expanded.apply("when", or_anything(entry), 0) for key, entry in terms.items()}


def or_anything(node: Node) -> Node:
    """A sum would be empty for one row without a value, even if that row has the weight 0."""
    return node if node.op == Op.NUMBER else node.graph.one.apply("when", node, node.graph.entire)


def width(node: Node) -> Node:
    return node.apply("upper_end") - node.apply("lower_end")


def evaluated(expansion: Expansion, center: Mapping[Node, Node], graph: Graph) -> Node:
    def term(variables: tuple[Node, ...], coefficient: Node) -> Node:
        return coefficient * math.prod([(x - center[x]) ** n for x, n in Counter(variables).items()], start=graph.one)

    return graph.total(itertools.starmap(term, expansion.items()))


def combined(weights: Sequence[Node], expansions: Sequence[Expansion]) -> Expansion:
    total: Expansion = {}
    for weight, expansion in zip(weights, expansions, strict=True):
        for key, coefficient in expansion.items():
            total[key] = total.get(key, weight.graph.zero) + weight * coefficient
    return total

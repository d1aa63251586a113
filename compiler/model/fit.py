"""The kernels of a least-squares fit. Each is one pass over the rows, and keeps none of them."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from kantor.compiler.emit.backend import EMITTERS
from kantor.compiler.emit.kernels import Kernels
from kantor.compiler.forms.formula import Formula
from kantor.compiler.ir.loops import summed
from kantor.compiler.ir.nodes import Node, Rows, postorder, substitute, variables_of
from kantor.compiler.ir.op import Op
from kantor.compiler.ir.operation import Level
from kantor.compiler.ir.regularity import all_of, both, condition
from kantor.compiler.passes.analysis.linear import Linear, linear_parts, rescaled
from kantor.compiler.passes.analysis.squares import squares
from kantor.compiler.passes.analysis.zeros import with_joins
from kantor.compiler.passes.calculus.derivative import derivatives
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.fit import Dual, Fit

GAIN = Fraction(os.environ.get("GAIN", "1/2"))
_Expansion: TypeAlias = dict[tuple[Node, ...], Node]
"""A coefficient for each product of variables."""

_MOST_VARIABLES, _FEWEST_ALIKE, _LARGEST_RESIDUALS = 32, 4, 2000


def find_fit(f: Formula, unbounded: Sequence[int], backend: str) -> Fit | None:
    """Where the linear variables can be chosen in several ways, the unbounded ones are preferred."""

    def enclose(constants: Sequence[Node]) -> Array:
        return np.array(EMITTERS[backend](constants, [])(*np.empty((2, 0, 1))))[:, :, 0]

    if len(f.variables) > _MOST_VARIABLES or not (found := squares(f.root, enclose)):
        return None
    nodes, sizes = [with_joins(node) for node, _ in found.residuals], [rows.size for _, rows in found.residuals]
    if (
        sum(sizes) < len(f.variables)
        or max(sizes, default=0) < _FEWEST_ALIKE
        or len(postorder(nodes)) > _LARGEST_RESIDUALS
    ):
        return None
    used, order = set(variables_of(*nodes)), sorted(range(len(f.variables)), key=lambda k: k not in unbounded)
    parts = linear_parts(nodes, [f.variables[k] for k in order if f.variables[k] in used])
    lower, upper = enclose([found.constant])[:, 0].tolist()
    return _Fit(f, parts, [rows for _, rows in found.residuals], (lower, upper), Kernels(backend))


class _Group:
    """One residual in all its rows, about a point."""

    def __init__(self, part: Linear, rows: Rows, point: dict[Node, Node]) -> None:
        self.rows, self.graph, (self.rest, self.basis), self.point = rows, part.rest.graph, part, point
        self.center = {x: c for x, c in point.items() if x not in part.basis}
        self.residual = part.rest + self.graph.total(point[x] * function for x, function in part.basis.items())
        self.is_kept = all_of((each.apply("is_bounded") for each in [part.rest, *part.basis.values()]), self.graph.one)

    def kept(self, node: Node) -> Node:
        return self.is_kept.apply("when", node, 0)

    def at_center(self, node: Node) -> Node:
        return substitute([node], self.center)[0]

    @cached_property
    def slopes(self) -> dict[Node, Node]:
        """The derivative of the residual by each variable."""
        return dict.fromkeys(self.point, self.graph.zero) | derivatives([self.residual])[0] | self.basis

    def estimate(self, node: Node) -> Node:
        """A point, about its value at the centre; 0 in a row that is left out."""
        return node if node is self.graph.zero else self.kept(self.at_center(node).apply("mid"))

    def taylor(self, function: Node) -> _Expansion:
        """In each row, the function lies in the sum of these times their monomials in the offsets from the centre."""
        (gradient,), graph = derivatives([function]), self.graph
        if not gradient:
            return {(): _or_anything(function)}
        rows = zip(gradient, derivatives(list(gradient.values())), strict=True)
        second = {(x, y): entry * Fraction(1, 1 + (x is y)) for x, row in rows for y, entry in row.items() if not x < y}
        # A row is expanded where Taylor's theorem holds and promises to beat the plain enclosure.
        gain = _width(function) - _width(_evaluated(second, self.center)) * GAIN
        is_expanded = both(condition(function, Level.SMOOTH), gain.apply("upper_end").apply("is_nonnegative"))
        terms = {(x,): self.at_center(entry) for x, entry in gradient.items()} | second
        return {(): _or_anything(is_expanded.apply("when", _or_anything(self.at_center(function)), function))} | {
            key: is_expanded.apply("when", _or_anything(entry), 0) for key, entry in terms.items()
        }


def _or_anything(node: Node) -> Node:
    return node if node.op == Op.NUMBER else node.graph.one.apply("when", node, node.graph.entire)


def _width(node: Node) -> Node:
    return node.apply("upper_end") - node.apply("lower_end")


def _evaluated(expansion: _Expansion, center: dict[Node, Node]) -> Node:
    def times_offsets(variables: tuple[Node, ...], coefficient: Node) -> Node:
        offsets = [(x - center[x]) ** n for x, n in Counter(variables).items()]
        return coefficient * math.prod(offsets, start=coefficient.graph.one)

    return next(iter(center)).graph.total(itertools.starmap(times_offsets, expansion.items()))


class _Fit(Fit):
    def __init__(
        self, f: Formula, parts: list[Linear], rows: list[Rows], constant: tuple[float, float], kernels: Kernels
    ) -> None:
        self._f, self._kernels, self.constant, self.rows = f, kernels, constant, sum(each.size for each in rows)
        self._linear = [x for x in f.variables if x in parts[0].basis]
        self.linear = np.array([f.variables.index(x) for x in self._linear], dtype=np.int64)
        self._scales = dict.fromkeys(self._linear, f.graph.one)
        for x in self._linear:
            if len(users := [part for part in parts if part.basis[x] is not f.graph.zero]) == 1:
                self._scales[x], users[0].basis[x] = rescaled(users[0].basis[x])
        self._groups = [_Group(part, own, f.center) for part, own in zip(parts, rows, strict=True)]

    def _total(self, term: Callable[[_Group], Node]) -> Node:
        return self._f.graph.total(summed(term(group), group.rows) for group in self._groups)

    def scales(self, lo: Array, hi: Array) -> Bounds:
        if all(scale is self._f.graph.one for scale in self._scales.values()):
            return (np.ones((len(self.linear), lo.shape[1])),) * 2
        graph = self._f.graph
        return self._kernels.get("scales", lambda: (list(self._scales.values()), self._f.variables))(lo, hi)

    def normal(self, lo: Array, hi: Array, point: Array, only_linear: bool) -> Array:
        f, chosen = self._f, self._linear if only_linear else self._f.variables

        def build() -> tuple[list[Node], list[Node]]:
            columns = {g: [*(g.estimate(g.slopes[x]) for x in chosen), g.estimate(g.residual)] for g in self._groups}
            return self._gram(columns), [*f.variables, *f.center.values()]

        lower, upper = self._kernels.get(("normal", only_linear), build)(np.vstack([lo, point]), np.vstack([hi, point]))
        return _symmetric(0.5 * lower + 0.5 * upper, len(chosen) + 1)

    def _gram(self, columns: dict[_Group, list[Node]]) -> list[Node]:
        places = zip(*np.tril_indices(len(columns[self._groups[0]])), strict=True)
        return [self._total(lambda g, i=i, j=j: columns[g][i] * columns[g][j]) for i, j in places]

    def dual(self, lo: Array, hi: Array, point: Array, step: Array) -> Dual:
        lower, upper = self._kernels.get("dual", self._dual)(np.vstack([lo, point, step]), np.vstack([hi, point, step]))
        count = len(self.linear)
        cuts = np.cumsum([5, count, count, len(lo)])
        (product, size, _, _, _), of_basis, _, _, gram = (
            (zip(a, b, strict=True) if k == 0 else (a, b))
            for k, (a, b) in enumerate(zip(np.split(lower, cuts), np.split(upper, cuts), strict=True))
        )
        (_, _, residual, miss, left_out), _, drift, bending, _ = np.split(upper, cuts)
        matrices = _symmetric(gram[0], count), _symmetric(gram[1], count)
        return Dual(product, of_basis, size, matrices, drift, residual, miss, left_out == 0, np.sqrt(bending))

    def _dual(self) -> tuple[list[Node], list[Node]]:
        f, graph = self._f, self._f.graph
        step = {x: graph.input(f"step of {x.value}") for x in f.variables}
        # Any vector of points would be right, as long as all sums have the same one.
        u = {g: g.estimate(g.residual + graph.total(g.slopes[x] * step[x] for x in f.variables)) for g in self._groups}

        def product(function: Callable[[_Group], Node]) -> _Expansion:
            # The rows are added up before the offsets multiply them, so that what u is orthogonal to cancels.
            sums: _Expansion = {}
            for g in self._groups:
                for key, entry in g.taylor(function(g)).items() if function(g) is not graph.zero else ():
                    sums[key] = sums.get(key, graph.zero) + summed(u[g] * entry, g.rows)
            return sums

        of_basis, at_point = {x: product(lambda g, x=x: g.basis[x]) for x in self._linear}, product(lambda g: g.rest)
        for x, sums in of_basis.items():
            for key, total in sums.items():
                at_point[key] = at_point.get(key, graph.zero) + f.center[x] * total

        def norm(function: Callable[[_Group], Node]) -> Node:
            return self._total(lambda g: g.kept(_or_anything(function(g)) ** 2))

        outputs = [
            _evaluated(at_point, f.center),
            self._total(lambda g: u[g] ** 2),
            norm(lambda g: g.residual),
            norm(lambda g: g.residual - u[g]),
            self._total(lambda g: g.is_kept.apply("when", 0, 1)),
            *(_evaluated(sums, f.center) for sums in of_basis.values()),
            *(
                norm(lambda g, x=x: g.basis[x] - g.at_center(g.basis[x]) if variables_of(g.basis[x]) else graph.zero)
                for x in self._linear
            ),
            *(graph.zero if x in self._scales else norm(lambda g, x=x: _width(g.slopes[x])) for x in f.variables),
            *self._gram(
                {g: [g.kept(_or_anything(g.at_center(g.basis[x]))) for x in self._linear] for g in self._groups}
            ),
        ]
        return outputs, [*f.variables, *f.center.values(), *step.values()]


def _symmetric(entries: Array, size: int) -> Array:
    i, j = np.tril_indices(size)
    matrices = np.empty((entries.shape[1], size, size))
    matrices[:, i, j] = matrices[:, j, i] = entries.T
    return matrices

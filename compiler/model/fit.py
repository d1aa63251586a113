"""The kernels of a least-squares fit. Each is one pass over the rows, and keeps none of them."""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from kantor.compiler.emit.backend import EMITTERS
from kantor.compiler.emit.kernels import Kernels
from kantor.compiler.forms.formula import Formula
from kantor.compiler.ir.loops import summed
from kantor.compiler.ir.nodes import VARYING, Node, Rows, postorder, variables_of
from kantor.compiler.passes.analysis.linear import Linear, linear_parts, with_scales
from kantor.compiler.passes.analysis.squares import squares
from kantor.compiler.passes.analysis.zeros import with_joins
from kantor.runtime.batches import Array, Bounds
from kantor.runtime.model.fit import Dual, Fit

from .residuals import Expansion, Residuals, combined, evaluated, width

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


class _Fit(Fit):
    def __init__(
        self, f: Formula, parts: list[Linear], rows: list[Rows], constant: tuple[float, float], kernels: Kernels
    ) -> None:
        self._f, self._kernels, self.constant, self.rows = f, kernels, constant, sum(each.size for each in rows)
        self._linear = list(parts[0].basis)
        self.linear = np.array([f.variables.index(x) for x in self._linear], dtype=np.int64)
        self._scales, parts = with_scales(parts)
        self._groups = [Residuals(part, own, f.center) for part, own in zip(parts, rows, strict=True)]

    def _total(self, term: Callable[[Residuals], Node]) -> Node:
        return self._f.graph.total(summed(term(group), group.rows) for group in self._groups)

    def scales(self, lo: Array, hi: Array) -> Bounds:
        if all(scale is self._f.graph.one for scale in self._scales):
            return (np.ones((len(self.linear), lo.shape[1])),) * 2
        return self._kernels.get("scales", lambda: (self._scales, self._f.variables))(lo, hi)

    def normal(self, lo: Array, hi: Array, point: Array, only_linear: bool) -> Array:
        f, chosen = self._f, self._linear if only_linear else self._f.variables

        def build() -> tuple[list[Node], list[Node]]:
            columns = {g: [*(g.estimate(g.slopes[x]) for x in chosen), g.estimate(g.value)] for g in self._groups}
            return self._gram(columns), [*f.variables, *f.center.values()]

        lower, upper = self._kernels.get(("normal", only_linear), build)(np.vstack([lo, point]), np.vstack([hi, point]))
        return _symmetric(0.5 * lower + 0.5 * upper, len(chosen) + 1)

    def _gram(self, columns: dict[Residuals, list[Node]]) -> list[Node]:
        places = zip(*np.tril_indices(len(columns[self._groups[0]])), strict=True)
        return [self._total(lambda g, i=i, j=j: columns[g][i] * columns[g][j]) for i, j in places]

    def dual(self, lo: Array, hi: Array, point: Array, step: Array, change: Array) -> Dual:
        given, count = np.vstack([point, step, change.reshape(len(change), -1).T]), len(self.linear)
        ends = np.array(self._kernels.get("dual", self._dual)(np.vstack([lo, given]), np.vstack([hi, given])))
        product, size, norms, of_basis, of_changed, bending, gram = np.split(
            ends, np.cumsum([1, 1, 4, count, count, len(lo)]), axis=1
        )
        residual, miss, drift, left_out = norms[1]
        matrices = _symmetric(gram[0], count), _symmetric(gram[1], count)
        pairs = [(lower, upper) for lower, upper in (product[:, 0], size[:, 0], of_basis, of_changed)]
        return Dual(
            pairs[0], pairs[1], pairs[2], pairs[3], matrices, residual, miss, drift, left_out == 0, np.sqrt(bending[1])
        )

    def _dual(self) -> tuple[list[Node], list[Node]]:
        f, graph, linear = self._f, self._f.graph, self._linear
        step = {x: graph.input(f"step of {x.value}") for x in f.variables}
        change = [[graph.input(f"weight {k} of {x.value}") for x in linear] for k in range(len(linear))]
        # Any vector of points would be right, as long as all sums have the same one.
        u = {g: g.estimate(g.value + graph.total(g.slopes[x] * step[x] for x in f.variables)) for g in self._groups}

        def product(functions: Iterable[Node]) -> Expansion:
            # The rows are added up before the offsets multiply them, so that what u is orthogonal to cancels.
            pairs = zip(self._groups, functions, strict=True)
            sums = [
                {key: summed(u[g] * entry, g.rows) for key, entry in g.taylor(function).items()}
                for g, function in pairs
            ]
            return combined([graph.one] * len(sums), sums)

        def norm(function: Callable[[Residuals], Node]) -> Node:
            return self._total(lambda g: g.kept(function(g)) ** 2)

        def drift(g: Residuals) -> Node:
            moving = (function for function in map(g.along, change) if function.kind == VARYING)
            return g.kept(graph.total((function - g.at_center(function)) ** 2 for function in moving))

        of_rest, of_basis = (
            product(g.rest for g in self._groups),
            [product(g.basis[x] for g in self._groups) for x in linear],
        )
        at_point = combined([graph.one, *(f.center[x] for x in linear)], [of_rest, *of_basis])

        outputs = [
            evaluated(at_point, f.center, graph),
            self._total(lambda g: u[g] ** 2),
            norm(lambda g: g.value),
            norm(lambda g: g.value - u[g]),
            self._total(drift),
            self._total(lambda g: g.is_kept.apply("when", 0, 1)),
            *(evaluated(sums, f.center, graph) for sums in [*of_basis, *(combined(row, of_basis) for row in change)]),
            *(graph.zero if x in linear else norm(lambda g, x=x: width(g.slopes[x])) for x in f.variables),
            *self._gram({g: [g.kept(g.at_center(g.basis[x])) for x in linear] for g in self._groups}),
        ]
        return outputs, [*f.variables, *f.center.values(), *step.values(), *itertools.chain(*change)]


def _symmetric(entries: Array, size: int) -> Array:
    i, j = np.tril_indices(size)
    matrices = np.empty((entries.shape[1], size, size))
    matrices[:, i, j] = matrices[:, j, i] = entries.T
    return matrices

"""Constraints as the solvers see them."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kantor.compiler.emit.backend import resolve
from kantor.compiler.emit.kernels import Kernels
from kantor.compiler.forms.formula import Formula
from kantor.compiler.ir.loops import size_with_rows
from kantor.compiler.ir.nodes import Flat, Graph, Node, flatten, unflatten, variables_of
from kantor.compiler.ir.operation import Level
from kantor.compiler.ir.regularity import guarded
from kantor.compiler.ir.relations import Relation
from kantor.compiler.passes.analysis.implied import implied
from kantor.compiler.passes.bounding.lifting import Lifting
from kantor.compiler.passes.calculus.contraction import contracted
from kantor.runtime.batches import Array, Bounds, Kernel
from kantor.runtime.errors import Unfit
from kantor.runtime.model.constraints import Constraints, Lifted
from kantor.runtime.model.objective import Objective

from .fingerprint import fingerprint
from .lifted import CompiledLifted
from .objective import PYTHON_SLOWDOWN, CompiledObjective


class CompiledConstraints(Constraints):
    def __init__(self, relations: Sequence[Relation], variables: Sequence[str], backend: str, ctol: float) -> None:
        """The relations, of which there may be none, are in one graph. It need not be the objective's."""
        self.relations, self.variables, self.ctol = tuple(relations), tuple(variables), ctol
        self.graph, self.kernels = relations[0].function.graph if relations else Graph(), Kernels(backend)
        self.texts = tuple(relation.text for relation in relations)
        self.is_equality = np.array([relation.is_equality for relation in relations], dtype=bool)

    def __reduce__(self) -> tuple[Any, ...]:
        rows = [(flatten(function), *rest) for function, *rest in self.relations]
        return _restore, (rows, self.variables, self.kernels.backend, self.ctol)

    @property
    def fingerprint(self) -> str:
        def digest() -> str:
            lines = [f"{fingerprint(r.function, self.variables)} {r.is_equality:d}" for r in self.relations]
            return hashlib.sha256(
                "\n".join([*lines, float(self.ctol * self.is_equality.any()).hex()]).encode()
            ).hexdigest()

        return self.kernels.once("fingerprint", digest)

    @property
    def _formulas(self) -> list[Formula]:
        functions = (relation.function for relation in self.relations)
        return self.kernels.once("formulas", lambda: [Formula(f, variables_of(f)) for f in functions])

    def _kernel(self, key: str, outputs: Callable[[Formula], Sequence[Node]]) -> Kernel:
        def build() -> tuple[list[Node], list[Node]]:
            # The 0 at the end spares a kernel without outputs.
            found = [*(node for f in self._formulas for node in outputs(f)), self.graph.zero]
            return found, [*map(self.graph.variable, self.variables)]

        return self.kernels.get(key, build)

    def values(self, lo: Array, hi: Array) -> Bounds:
        kernel = self._kernel("values", lambda f: [guarded(f.condition(Level.DEFINED), f.root, f.graph.entire)])
        lower, upper = kernel(lo, hi)
        return np.fmax(lower[:-1], -np.inf), np.fmin(upper[:-1], np.inf)

    @property
    def incidence(self) -> Array:
        def find() -> Array:
            place = {name: k for k, name in enumerate(self.variables)}
            pairs = [(i, place[x.value]) for i, f in enumerate(self._formulas) for x in f.variables]
            return np.array(pairs, dtype=int).reshape(-1, 2).T

        return self.kernels.once("incidence", find)

    def violating(self, lo: Array, hi: Array) -> Bounds:
        kernel = self._kernel("violating", lambda f: contracted(f.root, f.graph.zero.apply("at_least"), f.variables))
        (i, j), (below, above) = self.incidence, kernel(lo, hi)
        lower, upper = (np.tile(ends, (len(self.texts), 1, 1)) for ends in (lo, hi))
        lower[i, j], upper[i, j] = below[:-1], above[:-1]
        return lower, upper

    def jacobian(self, lo: Array, hi: Array) -> Bounds:
        below, above = self._kernel("jacobian", lambda f: f.guarded_along(Level.LIPSCHITZ, f.raw_gradient))(lo, hi)
        (i, j), (lower, upper) = self.incidence, np.zeros((2, len(self.texts), *lo.shape))
        lower[i, j], upper[i, j] = np.fmax(below[:-1], -np.inf), np.fmin(above[:-1], np.inf)
        return lower, upper

    def lifted(self, objective: Objective | None) -> Lifted:
        if not isinstance(objective, CompiledObjective | None):
            raise Unfit("constraints and integers need a formula as their objective, not a saved module")

        def lift() -> Lifted:
            root = unflatten(flatten(objective.formula.written), self.graph) if objective else self.graph.zero
            variables = [*map(self.graph.variable, self.variables)]
            return CompiledLifted(root, self.relations, variables, self.ctol, self.kernels.backend)

        return self.kernels.once(objective, lift)

    @property
    def is_implied(self) -> Array:
        def find() -> Array:
            lifting, found = Lifting(self.graph), self.is_equality.copy()
            found[found] = implied(
                [lifting.of(relation.function) for relation in self.relations if relation.is_equality]
            )
            return found

        return self.kernels.once("implied", find)

    @property
    def cost(self) -> int:
        slowdown = PYTHON_SLOWDOWN if self.kernels.backend == "python" else 1
        return self.kernels.once("cost", lambda: slowdown * sum(size_with_rows(r.function) for r in self.relations))


def _restore(rows: list[tuple[Flat, bool, str]], variables: Sequence[str], backend: str, ctol: float) -> Constraints:
    graph = Graph()
    relations = [Relation(unflatten(flat, graph), is_equality, text) for flat, is_equality, text in rows]
    return CompiledConstraints(relations, variables, resolve("auto" if backend == "native" else backend), ctol)

"""A formula as the solvers see it."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from kantor.runtime.batches import Array, Bounds, Kernel
from kantor.runtime.objective import Objective, Survey

from .dag import Node, postorder
from .forms import Center, form_named
from .formula import Formula
from .kernels import Kernels
from .passes.regularity import Level, guarded

_PYTHON_SLOWDOWN = 50


def proven_value(f: Formula, value: Node) -> Node:
    """The value, without an upper end where the formula is not proven defined."""
    return guarded(f.condition(Level.DEFINED), value, value.apply("at_least"))


class CompiledObjective(Objective):
    has_hessian = True

    def __init__(self, formula: Formula, backend: str) -> None:
        self.formula, self.kernels = formula, Kernels(backend)
        self.variables = tuple(x.value for x in formula.variables)

    def _kernel(self, key: Hashable, outputs: Callable[[Formula], Sequence[Node]]) -> Kernel:
        return self.kernels.get(key, lambda: (outputs(self.formula), self.formula.variables))

    def value(self, lo: Array, hi: Array) -> Bounds:
        lower, upper = self._kernel("value", lambda f: [proven_value(f, f.root)])(lo, hi)
        return lower[0], np.fmin(upper[0], np.inf)

    def enclosure(self, form: str | Kernel | None) -> Kernel:
        if callable(form):
            return form
        chosen = form_named(form or "best")
        kernel = self._kernel(("form", form or "best"), lambda f: [chosen.build(f, Center.middle(f))])

        def enclose(lo: Array, hi: Array) -> Bounds:
            lower, upper = kernel(lo, hi)
            return lower[0], upper[0]

        return enclose

    def gradient(self, lo: Array, hi: Array) -> Bounds:
        return self._kernel("gradient", lambda f: f.guarded_along(Level.INTERIOR, f.gradient))(lo, hi)

    def hessian(self, lo: Array, hi: Array) -> Bounds:
        lower, upper = self._kernel("hessian", lambda f: [*f.hessian.values(), f.condition(Level.SMOOTH)])(lo, hi)
        rough = ~((lower[-1] > 0) & (lower[:-1] == lower[:-1]).all(axis=0))
        lower, upper = self.symmetric_matrices(lower[:-1]), self.symmetric_matrices(upper[:-1])
        lower[:, :, rough], upper[:, :, rough] = -np.inf, np.inf
        return lower, upper

    def symmetric_matrices(self, entries: Array) -> Array:
        """(n, n, N), from a row for each entry of the formula's sparse Hessian."""
        i, j = self.kernels.once("pattern", lambda: np.array([*self.formula.raw_hessian], dtype=int).reshape(-1, 2).T)
        matrices = np.zeros((len(self.variables), len(self.variables), entries.shape[1]))
        matrices[i, j] = matrices[j, i] = entries
        return matrices

    def lipschitz(self, lo: Array, hi: Array) -> Array:
        return np.asarray(np.fmin(self._kernel("lipschitz", lambda f: f.lipschitz)(lo, hi)[1], np.inf))

    def survey(self, lo: Array, hi: Array) -> Survey:
        raise NotImplementedError

    def negated(self) -> "CompiledObjective":
        f = self.formula
        return self.kernels.once(
            "negated", lambda: CompiledObjective(Formula(f.root.apply("neg"), f.variables), self.kernels.backend)
        )

    @property
    def is_symmetric(self) -> bool:
        from .passes.symmetry import is_symmetric

        return self.kernels.once("symmetric", lambda: is_symmetric(self.formula.root, self.formula.variables))

    @property
    def cost(self) -> int:
        slowdown = _PYTHON_SLOWDOWN if self.kernels.backend == "python" else 1
        return self.kernels.once("cost", lambda: slowdown * len(postorder([self.formula.root])))

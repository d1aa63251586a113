"""Compiled functions."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kantor.boxes import Box, Point, point_of, region_of
from kantor.compiler import forms
from kantor.compiler.dag import Flat, Graph, Node, flatten, unflatten, variables_of
from kantor.compiler.emit.backend import resolve
from kantor.compiler.floats import FloatFunction
from kantor.compiler.forms import Center, form_named
from kantor.compiler.formula import Formula
from kantor.compiler.kernels import COMPILING, Kernels
from kantor.compiler.module import module_source
from kantor.compiler.objective import CompiledObjective
from kantor.compiler.parse import Scope, base_name, natural_order, parse
from kantor.compiler.passes.regularity import Level, condition, guarded
from kantor.runtime.batches import Array, Bounds, Closure, columns
from kantor.runtime.errors import KantorError
from kantor.runtime.interval import Interval

FORMS: tuple[str, ...] = tuple(forms.FORMS)

_VARIABLE = re.compile(r"[^\W\d]\w*(\[[1-9][0-9]*\])*")


class Function:
    """A compiled formula, made by `kantor.compile`. Each form's code is emitted when it is first used."""

    def __init__(self, formula: Formula, text: str, backend: str) -> None:
        self.text = text
        self.backend = resolve(backend)
        self.variables: tuple[str, ...] = tuple(x.value for x in formula.variables)
        self._formula, self._asked_backend = formula, backend
        self._kernels = Kernels(self.backend)
        self._objective = CompiledObjective(formula, self.backend)

    def __repr__(self) -> str:
        return f"kantor.compile({self.text if len(self.text) <= 200 else self.text[:200] + '...'!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (flatten(self._formula.root), self.variables, self.text, self._asked_backend)

    def __call__(self, x: ArrayLike | Mapping[str, Any]) -> Any:
        """The value in ordinary floating point, NaN outside the domain: a float, or N for an (N, n) array."""
        points = self._points(x)
        f = self._formula
        values = self._kernels.once("floats", lambda: FloatFunction(f.root, f.variables))(np.atleast_2d(points).T)
        return values if points.ndim == 2 else float(values[0])

    def _points(self, x: Any) -> Array:
        if isinstance(x, Mapping):
            return np.asarray(np.mean(point_of(x, self.variables, "point"), axis=0)[:, 0])
        try:
            points = np.atleast_1d(np.asarray(x, dtype=np.float64))
        except (TypeError, ValueError, OverflowError) as error:
            raise KantorError(f"a point must be made of numbers: {error}") from None
        if points.ndim > 2 or points.shape[-1] != len(self.variables):
            raise KantorError(f"expected a point of shape ({len(self.variables)},) or rows of them, not {points.shape}")
        return points

    def enclose(self, box: Box, form: str = "best", center: Point | None = None) -> Interval:
        """An interval that holds the formula's value at every point of the box where it is defined."""
        chosen = form_named(form)
        if center is not None and not chosen.takes_center:
            raise KantorError(f"the form '{form}' takes no centre")

        def outputs(f: Formula, c: Center) -> list[Node]:
            defined = f.condition(Level.DEFINED)
            if form in ("single", "best"):
                # The rearranged formula has the same domain, and its arguments are enclosed more tightly.
                defined = defined.apply("either", condition(f.single, Level.DEFINED))
            return [chosen.build(f, c), defined]

        return self._intervals(("form", form), outputs, box, center)[0]

    def range(self, box: Box, atol: float = 1e-6, rtol: float = 1e-9, max_time: float | None = None) -> Interval:
        """The range over the box, each end within the tolerance unless a limit ends the search first."""
        from kantor.optimize import extremes

        return extremes(self, box, atol=atol, rtol=rtol, max_time=max_time)[0]

    def gradient(self, box: Box) -> list[Interval]:
        """Each partial derivative; at a kink the generalised one. `defined` says that f is Lipschitz on the box."""
        return self._intervals("gradient", lambda f, _: _where_defined(f, f.gradient, Level.LIPSCHITZ), box)

    def hessian(self, box: Box) -> list[list[Interval]]:
        """The second derivatives, unbounded at a kink. `defined` says that f is smooth on the box."""

        def outputs(f: Formula, _: Center) -> list[Node]:
            return _where_defined(f, [f.graph.zero, *f.hessian.values()], Level.SMOOTH)

        zero, *entries = self._intervals("hessian", outputs, box)
        rows = [[zero] * len(self.variables) for _ in self.variables]
        for (i, j), entry in zip(self._formula.hessian, entries, strict=True):
            rows[i][j] = rows[j][i] = entry
        return rows

    def slope(self, box: Box, center: Point) -> list[Interval]:
        """A row S such that f(x) - f(center) lies in S . (x - center) for every x in the box."""

        def outputs(f: Formula, c: Center) -> list[Node]:
            (defined,) = c.across(f.condition(Level.DEFINED))
            return [*(guarded(defined, s, f.graph.entire) for s in f.slopes(c.points, c.span)), defined]

        return self._intervals("slope", outputs, box, center)

    def lipschitz(self, box: Box, method: str = "tree") -> list[float]:
        """Constants L with |f(x) - f(y)| <= L . |x - y| on the box, by the "tree" or from the "gradient"."""
        if method not in ("tree", "gradient"):
            raise KantorError(f"unknown method {method!r}; Lipschitz constants come by 'tree' or 'gradient'")

        def outputs(f: Formula, _: Center) -> list[Node]:
            row = f.lipschitz if method == "tree" else f.mean_slopes
            return [*(f.graph.one.apply("when", entry.apply("abs"), f.graph.entire) for entry in row), f.graph.one]

        return [entry.hi for entry in self._intervals(("lipschitz", method), outputs, box)]

    def closure(self, form: str = "natural") -> Closure:
        """g(lo, hi), from two (N, n) arrays to two (N,) arrays. Both ends are NaN where there is no value."""
        form_named(form)
        kernel, size = self._objective.enclosure(form), len(self.variables)

        def enclose(lo: ArrayLike, hi: ArrayLike) -> Bounds:
            return kernel(*columns(lo, hi, size))

        return enclose

    def source(self, form: str = "natural") -> str:
        """A Python module that defines `enclose(lo, hi)`, and that `kantor.minimize` takes once imported."""
        with COMPILING:
            return module_source(self._formula, form)

    def _intervals(
        self, key: Any, outputs: Callable[[Formula, Center], list[Node]], box: Box, center: Point | None = None
    ) -> list[Interval]:
        """Nodes evaluated on one box. The last is the condition that sets `defined`."""
        f, region = self._formula, region_of(box, self.variables)

        def build() -> tuple[Sequence[Node], Sequence[Node]]:
            if center is None:
                return outputs(f, Center.middle(f)), f.variables
            return outputs(f, Center.given(f)), [*f.variables, *f.center.values()]

        ends = [(region.lo, region.hi)] + ([] if center is None else [point_of(center, self.variables, "centre")])
        lo, hi = self._kernels.get((key, center is None), build)(*map(np.vstack, zip(*ends, strict=True)))
        *lower, holds = lo[:, 0].tolist()
        return [Interval(a, b, holds > 0) for a, b in zip(lower, hi[:-1, 0].tolist(), strict=True)]


def _where_defined(f: Formula, derivatives: Iterable[Node], level: Level) -> list[Node]:
    """Derivatives made empty where the formula is, and unbounded where only they have no value; then the level."""
    nothing = f.graph.make("mul", f.graph.zero, f.root)
    total = (f.graph.make("add", f.graph.one.apply("when", entry, f.graph.entire), nothing) for entry in derivatives)
    return [*total, f.condition(level)]


def compile(
    formula: str,
    variables: Iterable[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    backend: str = "auto",
) -> Function:
    """Compile a formula. Without `variables`, every free name is one, in natural order."""
    if isinstance(variables, str):
        raise KantorError(f"variables must be a list of names, such as [{variables!r}]")
    if not isinstance(parameters, Mapping | None):
        raise KantorError("parameters must be a mapping from names to values")
    return compile_in(formula, Scope(None if variables is None else list(variables), parameters or {}), backend)


def compile_in(text: str, scope: Scope, backend: str = "auto") -> Function:
    if not isinstance(text, str):
        raise KantorError(f"a formula must be text, not {type(text).__name__}")
    _check_names(scope)
    graph = Graph()
    root = parse(text, scope, graph)
    names = scope.variables
    if names is None:
        names = sorted((x.value for x in variables_of(root)), key=natural_order)
    return Function(Formula(root, [graph.variable(name) for name in names]), text, backend)


def _check_names(scope: Scope) -> None:
    seen: set[str] = set()
    for name in scope.variables or ():
        if not isinstance(name, str) or not _VARIABLE.fullmatch(name):
            raise KantorError(f"{name!r} is no name for a variable, such as 'x' or 'x[1]'")
        if name in seen:
            raise KantorError(f"the variable '{name}' is declared twice")
        seen.add(name)
    roles = dict.fromkeys(map(base_name, [*seen, *scope.shadowing]), "variable")
    for role, names in (("parameter", scope.parameters), ("definition", scope.definitions)):
        for name in names:
            if not isinstance(name, str) or not _VARIABLE.fullmatch(name) or "[" in name:
                raise KantorError(f"{name!r} is no name for a {role}")
            if roles.setdefault(name, role) != role:
                raise KantorError(f"'{name}' is both a {roles[name]} and a {role}")


def _restore(rows: Flat, variables: Sequence[str], text: str, backend: str) -> Function:
    graph = Graph()
    return Function(Formula(unflatten(rows, graph), [graph.variable(name) for name in variables]), text, backend)

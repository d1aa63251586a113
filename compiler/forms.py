"""The enclosure forms. Each is a short composition of passes, from a formula to one node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from kantor.runtime.errors import KantorError, suggestion

from .dag import Node, substitute
from .formula import Formula, meet
from .passes.lipschitz import magnitude
from .passes.regularity import Level, guarded
from .passes.slope import is_costly
from .passes.sparse import carried_entries

# Each entry of a carried row costs some nodes, and a dense Hessian has n^2 of them.
_MOST_ENTRIES = 100_000
_MOST_COSTLY_SLOPES = 1_000


@dataclass(frozen=True)
class Center:
    points: dict[Node, Node]
    span: dict[Node, Node]
    """Each variable's hull with its centre; empty if the centre is known to lie in the box."""

    @staticmethod
    def middle(f: Formula) -> "Center":
        return Center({x: x.apply("mid") for x in f.variables}, {})

    @staticmethod
    def given(f: Formula) -> "Center":
        return Center(f.center, {x: x.apply("hull", c) for x, c in f.center.items()})

    @staticmethod
    def baumann(f: Formula) -> list["Center"]:
        """The centre for the best lower bound, and that for the best upper bound."""
        pairs = list(zip(f.variables, f.gradient, strict=True))
        return [Center({x: (sign * g).apply("baumann", x) for x, g in pairs}, {}) for sign in (1, -1)]

    def at(self, *nodes: Node) -> list[Node]:
        return substitute(nodes, self.points)

    def across(self, *nodes: Node) -> list[Node]:
        return substitute(nodes, self.span)

    @property
    def offsets(self) -> list[Node]:
        return [x - c for x, c in self.points.items()]


_Row: TypeAlias = Callable[[Formula, Center], list[Node]]


@dataclass(frozen=True)
class Form:
    enclosure: Callable[[Formula, Center], Node]
    needs: Level | None = None
    """What must be proven on the box and its centre. Elsewhere the form falls back to `natural`."""
    takes_center: bool = False
    row: _Row | None = None
    """What multiplies X - c, in a centred form."""

    def applies(self, f: Formula, c: Center) -> Node:
        if self.needs is None:
            return f.graph.one
        return c.across(f.condition(self.needs))[0] if self.takes_center else f.condition(self.needs)

    def build(self, f: Formula, c: Center) -> Node:
        return guarded(self.applies(f, c), self.enclosure(f, c), f.root)


def linear(f: Formula, c: Center, row: Sequence[Node]) -> Node:
    """f(c) + row . (X - c)."""
    return c.at(f.tree)[0] + f.graph.total(g * t for g, t in zip(row, c.offsets, strict=True))


def _lipschitz(f: Formula, c: Center) -> Node:
    # |f(x) - f(c)| <= L . |x - c|, with L for the box and the centre together.
    pairs = zip(c.across(*f.lipschitz), c.offsets, strict=True)
    reach = f.graph.total(constant * magnitude(offset) for constant, offset in pairs)
    return c.at(f.tree)[0] + reach.apply("hull", -reach)


def _derivatives(f: Formula, c: Center) -> list[Node]:
    # The mean value theorem; at kinks, Lebourg's for the generalised gradient.
    return c.across(*f.gradient)


def _slopes(f: Formula, c: Center) -> list[Node]:
    # f(x) - f(c) = S . (x - c) is what defines slopes.
    return f.slopes(c.points, c.span)


def _centered(row: _Row, needs: Level) -> Form:
    return Form(lambda f, c: linear(f, c, row(f, c)), needs, takes_center=True, row=row)


def _bicentered(row: _Row, needs: Level) -> Form:
    return Form(lambda f, _: meet(*(linear(f, c, row(f, c)) for c in Center.baumann(f))), needs, row=row)


def _second_order(f: Formula, c: Center, along: Callable[[Node, Node, Node], Node]) -> Node:
    """Taylor's theorem with Lagrange's remainder. `along(a, b, t)` encloses one variable's a t^2 + b t."""
    t, graph = c.offsets, f.graph
    value, *slope = c.at(f.tree, *f.raw_gradient)
    hessian = dict(zip(f.hessian, c.across(*f.hessian.values()), strict=True))
    own = (along(hessian.get((i, i), graph.zero) * Fraction(1, 2), slope[i], t[i]) for i in range(len(t)))
    mixed = (entry * (t[i] * t[j]) for (i, j), entry in hessian.items() if i != j)
    return value + graph.total(own) + graph.total(mixed)


def _taylor2(f: Formula, c: Center) -> Node:
    return _second_order(f, c, lambda a, b, t: b * t + a * t**2)


def _quadratic(f: Formula, c: Center) -> Node:
    return _second_order(f, c, lambda a, b, t: b * t if a is f.graph.zero else a.apply("parabola", b, t))


def parts_of_best(f: Formula) -> list[str]:
    """Every other form, except those whose derivatives would outgrow the budget."""
    if carried_entries([f.tree]) > _MOST_ENTRIES:
        return ["natural", "horner", "single"]
    beyond = ["best"]
    if carried_entries([f.tree], is_costly) > _MOST_COSTLY_SLOPES:
        beyond += ["slope", "bicentered-slope"]
    if carried_entries(f.raw_gradient) > _MOST_ENTRIES:
        beyond += ["taylor2", "quadratic"]
    return [name for name in FORMS if name not in beyond]


def _best(f: Formula, c: Center) -> Node:
    # Each holds every value, so their intersection does.
    centers = [c, Center.middle(f)] if c.span else [c]
    others = (FORMS[name].build(f, center) for name in parts_of_best(f) for center in centers)
    return reduce(meet, dict.fromkeys(others))


FORMS: dict[str, Form] = {
    "natural": Form(lambda f, _: f.root),
    "horner": Form(lambda f, _: f.horner),
    "single": Form(lambda f, _: f.single),
    "lipschitz": Form(_lipschitz, Level.LIPSCHITZ, takes_center=True),
    "mean-value": _centered(_derivatives, Level.LIPSCHITZ),
    "slope": _centered(_slopes, Level.CONTINUOUS),
    "bicentered": _bicentered(_derivatives, Level.LIPSCHITZ),
    "bicentered-slope": _bicentered(_slopes, Level.CONTINUOUS),
    "taylor2": Form(_taylor2, Level.SMOOTH, takes_center=True),
    "quadratic": Form(_quadratic, Level.SMOOTH, takes_center=True),
    "best": Form(_best, takes_center=True),
}


def form_named(name: object) -> Form:
    if not isinstance(name, str) or name not in FORMS:
        hint = suggestion(str(name), FORMS) or f"; the forms are {', '.join(FORMS)}"
        raise KantorError(f"unknown form {name!r}{hint}")
    return FORMS[name]

"""Every form by name, and `best`, which intersects the others."""

from functools import reduce

from kantor.compiler.ir.nodes import Node
from kantor.compiler.passes.calculus.slope import is_costly
from kantor.compiler.passes.sparse import carried_entries
from kantor.runtime.errors import KantorError, suggestion

from . import centered, second_order
from .form import Center, Form
from .formula import Formula, meet

# Each entry of a carried row costs some nodes, and a dense Hessian has n^2 of them.
_MOST_ENTRIES = 100_000
_MOST_COSTLY_SLOPES = 1_000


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
    return reduce(meet, dict.fromkeys([*others, f.with_limits]))


FORMS: dict[str, Form] = {
    "natural": Form(lambda f, _: f.root),
    "horner": Form(lambda f, _: f.horner),
    "single": Form(lambda f, _: f.single),
    "lipschitz": centered.LIPSCHITZ,
    "mean-value": centered.MEAN_VALUE,
    "slope": centered.SLOPE,
    "bicentered": centered.BICENTERED,
    "bicentered-slope": centered.BICENTERED_SLOPE,
    "taylor2": second_order.TAYLOR2,
    "quadratic": second_order.QUADRATIC,
    "best": Form(_best, takes_center=True),
}


def form_named(name: object) -> Form:
    if not isinstance(name, str) or name not in FORMS:
        hint = suggestion(str(name), FORMS) or f"; the forms are {', '.join(FORMS)}"
        raise KantorError(f"unknown form {name!r}{hint}")
    return FORMS[name]

"""Every form by name, and `best`, which intersects the others."""

import re
from functools import reduce
from importlib import import_module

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
_HIGHEST_DEGREE = 100
_COSTLY = ("affine", "taylor-model", "bernstein", "monotonic")


def parts_of_best(f: Formula) -> dict[str, Form]:
    """The other forms: without those whose derivatives would outgrow the budget, and the costly ones cut down."""
    if carried_entries([f.tree]) > _MOST_ENTRIES:
        return {name: FORMS[name] for name in ("natural", "horner", "single")}
    beyond = ["best", *_COSTLY]
    if carried_entries([f.tree], is_costly) > _MOST_COSTLY_SLOPES:
        beyond += ["slope", "bicentered-slope"]
    if carried_entries(f.raw_gradient) > _MOST_ENTRIES:
        beyond += ["taylor2", "quadratic"]
    from .affordable import affordable_forms

    whole = {name: form for name, form in FORMS.items() if name not in beyond}
    return whole | f.once("affordable", lambda: affordable_forms(f, [form.about_middle(f) for form in whole.values()]))


def _best(f: Formula, c: Center) -> Node:
    # Each holds every value, so their intersection does.
    parts = parts_of_best(f).values()
    others = [form.about_middle(f) for form in parts] + [
        form.build(f, c) for form in parts if c.span and form.takes_center
    ]
    return reduce(meet, dict.fromkeys([*others, f.with_limits]))


def _deferred(module: str) -> Form:
    """The `FORM` of a module that is imported on first use, so that a search without it starts sooner."""

    def form() -> Form:
        loaded: Form = import_module(f"{__package__}.{module}").FORM
        return loaded

    return Form(
        lambda f, c: form().enclosure(f, c),
        fits=lambda f: form().fits(f),
        exact=lambda f, evaluate: exact(f, evaluate) if (exact := form().exact) else "",
    )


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
    **{name: _deferred(name.replace("-", "_")) for name in _COSTLY},
    "best": Form(_best, takes_center=True),
}


def degree_in(name: str) -> int | None:
    """The degree that a name such as "taylor-model:7" gives, if it gives one."""
    stem, colon, digits = name.partition(":")
    if stem != "taylor-model" or not colon:
        return None
    if not re.fullmatch("[0-9]{1,3}", digits) or int(digits) > _HIGHEST_DEGREE:
        raise KantorError(f"the degree in {name!r} must be a whole number from 0 to {_HIGHEST_DEGREE}")
    return int(digits)


def form_named(name: object) -> Form:
    if isinstance(name, str) and (degree := degree_in(name)) is not None:
        from .taylor_model import of_degree

        return of_degree(degree)
    if not isinstance(name, str) or name not in FORMS:
        hint = suggestion(str(name), FORMS) or f"; the forms are {', '.join(FORMS)}"
        raise KantorError(f"unknown form {name!r}{hint}")
    return FORMS[name]

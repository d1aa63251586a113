"""Refusing a problem that a method does not fit, with the name of one that does."""

from kantor.runtime.errors import KantorError
from kantor.runtime.objective import Objective

from .task import Task


class Unfit(KantorError):
    """The problem is sound, but is not one for this method."""


def need_formula(task: Task, method: str, instead: str = "direct") -> Objective:
    if not isinstance(task.function, Objective):
        raise Unfit(
            f"method '{method}' needs a formula, since a plain callable gives only values; "
            f"give the formula as text, or use method '{instead}'"
        )
    return task.function


def need_hessian(task: Task, method: str, instead: str) -> None:
    if not need_formula(task, method).has_hessian:
        raise Unfit(
            f"method '{method}' needs second derivatives, which a saved module does not hold; "
            f"give the formula as text, or use method '{instead}'"
        )


def need_one_variable(task: Task, method: str, instead: str = "auto") -> None:
    if len(task.region) != 1:
        fits = instead if isinstance(task.function, Objective) else "direct"
        raise Unfit(f"method '{method}' takes one variable, not {len(task.region)}; use method '{fits}'")


def need_finite_box(task: Task, method: str) -> None:
    if not task.region.is_bounded:
        formula = "" if isinstance(task.function, Objective) else " on the formula as text"
        raise Unfit(
            f"method '{method}' needs a finite box, and this one is infinite; bound it, or use method 'auto'{formula}"
        )

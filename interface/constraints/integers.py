"""Which variables are integers."""

from collections.abc import Sequence
from typing import Any

from kantor.runtime.errors import KantorError, suggestion
from kantor.sympy_input import plain


def integer_names(given: Sequence[Any], variables: Sequence[str]) -> tuple[str, ...]:
    """In the order of the variables. The name of a vector, or of a matrix's row, stands for all its entries."""
    known, chosen = set(variables), set()
    for name in map(plain, given):
        if not isinstance(name, str):
            example = f", such as {list(variables[:1])}" * bool(variables)
            raise KantorError(f"integers must be names of variables{example}, not {name!r}")
        if not (found := [name] if name in known else [x for x in variables if x.startswith(f"{name}[")]):
            raise KantorError(f"'{name}' is to be an integer, but is no variable{suggestion(name, variables)}")
        chosen.update(found)
    return tuple(name for name in variables if name in chosen)

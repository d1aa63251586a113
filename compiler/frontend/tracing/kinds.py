"""Which of NumPy's types an entry stands for, and how large an integer can be."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

_INTEGERS = (bool, np.bool_, int, np.integer)
LARGEST_INTEGER = 2**63 - 1


def is_condition(entry: Any) -> bool:
    return isinstance(entry, bool | np.bool_)


def is_integer(entry: Any) -> bool:
    """A condition counts as one."""
    return isinstance(entry, _INTEGERS)


def common_type(entries: Iterable[Any]) -> type:
    found: type | None = None
    for entry in entries:
        if not is_integer(entry):
            return float
        found = bool if found is not int and is_condition(entry) else int
    return found or float


def is_narrow(thing: Any) -> bool:
    """Whether it holds integers that wrap around sooner than int64."""
    dtype = getattr(thing, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind in "iu" and dtype != np.int64


def largest(entry: Any) -> int:
    """A bound on the magnitude of an integer."""
    return 1 if is_condition(entry) else entry.largest if hasattr(entry, "largest") else abs(int(entry))


def largest_result(ufunc: np.ufunc, operands: Sequence[Any]) -> int | None:
    """The same of the ufunc's result, or None if that is a float."""
    if not all(map(is_integer, operands)) or not _keeps_integers(ufunc):
        return None
    a, b = largest(operands[0]), largest(operands[-1])
    if ufunc is np.power:
        return int(max(a, 1) ** min(b, 64))
    return a + b if ufunc in (np.add, np.subtract) else a * b if ufunc in (np.multiply, np.square) else max(a, b)


@cache
def _keeps_integers(ufunc: np.ufunc) -> bool:
    return bool(ufunc.resolve_dtypes((*[np.dtype(int)] * ufunc.nin, None))[-1].kind == "i")

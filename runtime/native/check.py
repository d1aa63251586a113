"""Whether native code runs here, and rounds as the rules assume."""

import ctypes
import functools

import numpy as np

from kantor.runtime.arithmetic import RULES, Pair
from kantor.runtime.arithmetic.numpy_lanes import NumpyLanes

from .layout import ARRAY_FIELDS, OPCODES
from .tape import Tape

_PROBES = ("add", "sin", "mul", "div", "sqrt")
"""The sine stands between directed rules, so that the mode must change both ways."""


@functools.cache
def native_fault() -> str | None:
    """Why native code cannot be used, or None if it can."""
    try:
        _check_array_layout()
        _check_rounding()
    except (ImportError, OSError, RuntimeError) as error:
        return str(error)
    return None


def _check_array_layout() -> None:
    array = np.empty((2, 3))
    found = {name: ctypes.c_void_p.from_address(id(array) + offset).value for name, offset in ARRAY_FIELDS.items()}
    # The rank is an int, and whatever follows it is padding.
    if found["data"] != array.ctypes.data or (found["rank"] or 0) % 2**32 != array.ndim:
        raise RuntimeError("NumPy's arrays are not laid out as expected")


def _check_rounding() -> None:
    """Emulators and untried processors may ignore the rounding mode. NumPy's rules never change it."""
    points = np.array([[0.1, np.pi, 7.3], [1e-20, 1 / 3, -0.7]])
    code = [OPCODES["load"], 0, 0, 0, 0, OPCODES["load"], 1, 1, 0, 0]
    for position, name in enumerate(_PROBES):
        code += [OPCODES[name], 2, 0, 1, 0, OPCODES["store"], position, 2, 0, 0]
    results = Tape(code, np.empty((0, 2)), inputs=2, registers=3, outputs=len(_PROBES))(points, points)
    for name, lo, hi in zip(_PROBES, *results, strict=True):
        rule = RULES[name]
        expected = rule.apply(NumpyLanes(), *(Pair(row, row) for row in points[: rule.arity]))
        # Fused products may move an estimate by a step, but not the tightest bounds.
        agrees = (lo == expected.lo) & (hi == expected.hi) if rule.directed else (lo < expected.hi) & (hi > expected.lo)
        if not agrees.all():
            raise RuntimeError(f"this processor gives a wrongly rounded {name}")

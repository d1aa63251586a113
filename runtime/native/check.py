"""Whether native code runs here, and gives what the rules give."""

import ctypes
import functools

import numpy as np

from kantor.runtime.arithmetic import RULES, Pair, Rule
from kantor.runtime.arithmetic.numpy_lanes import NumpyLanes
from kantor.runtime.doubles import EPSILON

from .layout import ARRAY_FIELDS, OPCODES, RARE
from .tape import Tape

_INF = np.inf
_OPERANDS = np.array(
    [
        [(0.1, 0.3), (-0.7, 0.35), (2, 2), (-7.3, -np.pi), (0, 0.9), (1, _INF), (-0.6, -0.2), (1e-20, 1e-20)],
        [(1e-20, 0.2), (0.1, 1.7), (0.35, 0.7), (-5.1, -0.7), (-1, 0.3), (0.6, 2.5), (0, 0), (1.1, 1.3)],
        [(0.7, 2.3), (-1.9, 0.2), (0.1, 9.7), (-0.3, 5.9), (-2, 0.1), (-3, 3), (0.3, 0.4), (-_INF, 0.6)],
    ]
)
"""Three intervals for each of eight lanes. Any two rules differ on them."""
_EXPONENT = 7.0
_TOLERANCE = 16 * EPSILON


@functools.cache
def native_fault(whole: bool = False) -> str | None:
    """Why native code cannot be used, or None if it can."""
    try:
        _check_array_layout()
        _check_rules({name: rule for name, rule in RULES.items() if whole or name not in RARE})
    except (ImportError, OSError, RuntimeError) as error:
        return str(error)
    return None


def _check_array_layout() -> None:
    array = np.empty((2, 3))
    found = {name: ctypes.c_void_p.from_address(id(array) + offset).value for name, offset in ARRAY_FIELDS.items()}
    # The rank is an int, and whatever follows it is padding.
    if found["data"] != array.ctypes.data or (found["rank"] or 0) % 2**32 != 2 or found["dtype"] != id(array.dtype):
        raise RuntimeError("NumPy's arrays are not laid out as expected")


def _check_rules(rules: dict[str, Rule]) -> None:
    """Emulators and untried processors may ignore the rounding mode. NumPy's rules never change it."""
    lo, hi = _OPERANDS.transpose(2, 0, 1)
    code = [field for k in range(3) for field in (OPCODES["load"], k, k, 0, 0)]
    for position, name in enumerate(rules):
        code += [OPCODES[name], 3, 0, ~0 if name == "pown" else 1, 2, OPCODES["store"], position, 3, 0, 0]
    tape = Tape(code, np.array([[_EXPONENT, _EXPONENT]]), inputs=3, registers=4, outputs=len(rules))
    for (name, rule), found in zip(rules.items(), np.stack(tape(lo, hi), axis=1), strict=True):
        a, b, c = map(Pair, lo, hi)
        operands = a, Pair(*np.full_like(found, _EXPONENT)) if name == "pown" else b, c
        with np.errstate(all="ignore"):
            expected = np.array(rule.apply(NumpyLanes(), *operands[: rule.arity]))
            agrees = (found == expected) | (np.isnan(found) & np.isnan(expected))
            # Fused products may move an estimate by a few steps, but not the tightest bounds.
            agrees |= (abs(found / expected - 1.0) < _TOLERANCE) & (not rule.directed)
        if not agrees.all():
            raise RuntimeError(f"the native {name} differs from its rule on this processor")

"""One interval rule, run on the Python back end or on any variant of the native machine."""

import ctypes
import math
import os
import platform
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pytest

from kantor.runtime.arithmetic import RULES, Pair
from kantor.runtime.arithmetic.numpy_lanes import NumpyLanes
from kantor.runtime.native.layout import OPCODES
from kantor.runtime.native.tape import Tape

IS_X86 = platform.machine() in ("x86_64", "AMD64")
EMPTY = (math.nan, math.nan)

SWITCHED_OFF = {"native": ""} | ({"no-avx2-fma": "avx2,fma", "sse2": "sse3"} if IS_X86 else {})
MACHINES = ["python", *SWITCHED_OFF]


def selected(machine):
    """A context in which new tapes are made for this variant."""
    return mock.patch.dict(os.environ, KANTOR_DISABLE_FEATURES=SWITCHED_OFF.get(machine, ""))


def run_rule(machine, name, cases):
    """The rule's result (lo, hi) for each case, which is a tuple of intervals."""
    if name != "pown":
        return _run(machine, name, cases)
    # Its exponent must be the same in every lane.
    results = [None] * len(cases)
    for exponent in {case[1] for case in cases}:
        places = [k for k, case in enumerate(cases) if case[1] == exponent]
        for k, result in zip(places, _run(machine, name, [cases[k] for k in places]), strict=True):
            results[k] = result
    return results


def _run(machine, name, cases):
    lo, hi = np.array(cases, dtype=np.float64).T
    if machine == "python":
        with np.errstate(all="ignore"):
            lower, upper = RULES[name].apply(NumpyLanes(), *map(Pair, lo, hi))
    else:
        lower, upper = (ends[0] for ends in _run_native(machine, name, lo, hi))
    return list(zip(lower.tolist(), upper.tolist(), strict=True))


def _run_native(machine, name, lo, hi):
    # No input may be empty, so each comes with a flag that replaces it by the empty constant.
    arity, given = len(lo), lo == lo
    code = []
    for k in range(arity):
        code += [OPCODES["load"], k, k, 0, 0, OPCODES["load"], 3, arity + k, 0, 0, OPCODES["when"], k, 3, k, ~0]
    code += [OPCODES[name], 0, 0, 1, 2, OPCODES["store"], 0, 0, 0, 0]
    with selected(machine):
        tape = Tape(code, np.array([EMPTY]), inputs=2 * arity, registers=4, outputs=1)
    return tape(*(np.vstack([np.where(given, ends, 0.0), given]) for ends in (lo, hi)))


def steps_between(a, b):
    """How many doubles b lies above a. Infinity is the step after the largest."""
    first, second = (int(np.float64(abs(x)).view(np.int64)) * (-1 if x < 0 else 1) for x in (a, b))
    return second - first


def fault(result, tightest, ulps):
    """What is wrong with a result that should hold `tightest` and exceed it by at most `ulps`; or None."""
    (lo, hi), (least, most) = result, tightest
    if math.isnan(least):
        return None if math.isnan(lo) and math.isnan(hi) else "is not empty"
    if not (lo <= least and most <= hi and lo < math.inf and hi > -math.inf):
        return "IS FALSE"
    if result != tightest and max(steps_between(lo, least), steps_between(most, hi)) > ulps:
        return "is too wide"
    return None


FLOAT_MODES = {"downward": 0x2000, "upward": 0x4000, "towards-zero": 0x6000, "flush-to-zero": 0x8000, "daz": 0x40}
"""Bits of the x86 control register MXCSR, which glibc keeps in the last word of its environment."""


def float_environment():
    if not (IS_X86 and platform.libc_ver()[0] == "glibc"):
        pytest.skip("the floating-point environment is reached through glibc on x86-64")
    libm, words = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    libm.fegetenv(words)
    return libm, words


def control_bits():
    """The control words of both floating-point units, without the flags that operations raise."""
    words = float_environment()[1]
    return words[0] & 0xFFFF, words[7] & ~0x3F


@contextmanager
def float_mode(name):
    libm, saved = float_environment()
    changed = type(saved)(*saved[:7], saved[7] | FLOAT_MODES[name])
    libm.fesetenv(changed)
    try:
        yield
    finally:
        libm.fesetenv(saved)

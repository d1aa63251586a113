"""A tape of instructions, run on batches of boxes."""

import threading
from collections.abc import Sequence

import numpy as np

from kantor.runtime.arithmetic.numpy_lanes import require_standard_floats
from kantor.runtime.batches import Array, Bounds, reject_boxes

from .layout import FIELDS, PAIR_BYTES, WIDTH, needs_whole_machine
from .machine import machine

_CACHE_BYTES = 256 * 1024
_DOUBLE = np.dtype(np.float64)


class _Scratch(threading.local):
    registers: Array = np.empty(0)


_scratch = _Scratch()


class Tape:
    """A kernel in native code. It may be called from several threads at once."""

    def __init__(self, code: Sequence[int], constants: Array, inputs: int, registers: int, outputs: int) -> None:
        """`code` is the instructions end to end, and `constants` has a row (lo, hi) for each constant."""
        require_standard_floats()
        self._run = machine(needs_whole_machine(code)).run
        self._code = np.array(code, dtype=np.int32).reshape(-1, FIELDS)
        self._constants = _aligned(len(constants) * PAIR_BYTES)
        self._constants.reshape(-1, 2, WIDTH)[:] = constants.reshape(-1, 2, 1)
        self._inputs, self._outputs = inputs, outputs
        # Long blocks spread each loop's set-up, which counts for more than staying in the first-level cache.
        shortest = 128 if registers < 1024 else 32 if registers < 16384 else WIDTH
        self._block = min(512, max(shortest, _CACHE_BYTES // (PAIR_BYTES * max(registers, 1)) * WIDTH))
        self._register_bytes = registers * self._block * 16

    def __call__(self, lo: Array, hi: Array) -> Bounds:
        require_standard_floats()
        inputs, boxes = shape = lo.shape
        # The machine reads the arrays' memory as it finds it, so only these checks keep it in bounds.
        if not (isinstance(lo, np.ndarray) and isinstance(hi, np.ndarray) and lo.dtype == hi.dtype == _DOUBLE):
            raise TypeError("a tape takes two arrays of float64")
        if inputs != self._inputs or hi.shape != shape:
            raise TypeError(f"a tape takes two arrays of one shape, with {self._inputs} rows")
        lower, upper = np.empty((self._outputs, boxes)), np.empty((self._outputs, boxes))
        registers = _scratch.registers
        if registers.nbytes < self._register_bytes:
            registers = _scratch.registers = _aligned(self._register_bytes)
        if lower.size and self._run(self._code, self._constants, registers, lo, hi, lower, upper, self._block):
            reject_boxes(lo, hi)
        return lower, upper


def _aligned(size: int) -> Array:
    spare = np.empty((size + PAIR_BYTES) // 8)
    start = -spare.ctypes.data % PAIR_BYTES // 8
    return spare[start : start + size // 8]

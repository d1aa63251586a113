"""A tape of instructions, run on batches of boxes."""

import threading
from collections.abc import Sequence

import numpy as np

from kantor.runtime.arithmetic.numpy_lanes import require_standard_floats
from kantor.runtime.batches import Array, Bounds, reject_boxes

from .layout import FIELDS, PAIR_BYTES, WIDTH
from .machine import machine

_CACHE_BYTES = 32 * 1024
_scratch = threading.local()


class Tape:
    """A kernel in native code. It may be called from several threads at once."""

    def __init__(self, code: Sequence[int], constants: Array, inputs: int, registers: int, outputs: int) -> None:
        """`code` is the instructions end to end, and `constants` has a row (lo, hi) for each constant."""
        self._machine = machine()
        self._code = np.array(code, dtype=np.int32)
        self._constants = _aligned(len(constants) * PAIR_BYTES)
        self._constants.reshape(-1, 2, WIDTH)[:] = constants.reshape(-1, 2, 1)
        self._program = (self._code.ctypes.data, len(code) // FIELDS, self._constants.ctypes.data)
        self._inputs, self._outputs = inputs, outputs
        # Long blocks spread the cost of decoding; short ones keep the registers in the cache.
        shortest = 64 if registers < 512 else 32 if registers < 16384 else WIDTH
        self._block = min(256, max(shortest, _CACHE_BYTES // (PAIR_BYTES * max(registers, 1)) * WIDTH))
        self._register_bytes = registers * self._block * 16

    def __call__(self, lo: Array, hi: Array) -> Bounds:
        require_standard_floats()
        inputs, boxes = lo.shape
        if inputs != self._inputs or hi.shape != lo.shape or not lo.dtype == hi.dtype == np.float64:
            raise TypeError(f"a tape takes two float64 arrays of {self._inputs} rows")
        if lo.strides != hi.strides:
            lo, hi = lo.copy(), hi.copy()
        padded = -(-boxes // WIDTH) * WIDTH
        output = np.empty((2, self._outputs, padded))
        if output.size and self._machine.run(
            *self._program,
            _registers(self._register_bytes),
            self._block,
            lo.ctypes.data,
            hi.ctypes.data,
            *lo.strides,
            boxes,
            output.ctypes.data,
            padded,
            self._outputs,
        ):
            reject_boxes(lo, hi)
        return output[0, :, :boxes], output[1, :, :boxes]


def _aligned(size: int) -> Array:
    spare = np.empty((size + PAIR_BYTES) // 8)
    start = -spare.ctypes.data % PAIR_BYTES // 8
    return spare[start : start + size // 8]


def _registers(size: int) -> int:
    """The address of this thread's registers."""
    if getattr(_scratch, "size", -1) < size:
        memory = _aligned(size)
        _scratch.__dict__.update(memory=memory, address=memory.ctypes.data, size=size)
    address: int = _scratch.address
    return address

"""How tapes and registers lie in memory: what the generated machine and its callers agree on."""

from enum import Enum
from typing import NamedTuple

from kantor.runtime.arithmetic import RULES
from kantor.runtime.batches import Array

WIDTH = 8
"""Lanes in a vector. On narrower hardware LLVM splits it, which gives independent work to overlap."""

PAIR_BYTES = 2 * 8 * WIDTH
"""A register is a run of such pairs: a vector of lower ends, then a vector of upper ends."""

FIELDS = 5
"""An instruction is five int32: opcode, destination and three operands.

An operand is a register's number, or ~k for the k-th constant. `load` reads the input numbered by its
first operand, and `store` writes its first operand to the output numbered by its destination. `load_two` also reads
the next input, into its second operand.

In a tape over rows, each box takes a whole number of vectors, with a row in each lane. `spread` reads an input into
all its box's lanes, `column` reads the data, and `total` adds the lanes up into the output.
"""

FUSED = -1
"""An opcode, followed by the address of a record of int32: a loop's address, the destination and the operands."""

ARRAY_FIELDS = {
    name: object.__basicsize__ + 8 * k for k, name in enumerate(["data", "rank", "shape", "strides", "base", "dtype"])
}
"""Byte offsets in a NumPy array object, fixed by NumPy's C ABI. Asking Python for them costs more than a short tape."""

RARE = ("expm1", "log1p", "asinh", "acosh", "atanh", "cbrt", "hypot", "cot", "sinc", "erf", "erfc", "gamma", "lgamma")
"""Only the whole machine has these rules. They would double the time that every process takes to load its own."""

READING, WRITING = ("load", "load_two", "spread", "column"), {"store": "=", "total": "+="}

OPCODES = {name: code for code, name in enumerate([*READING, *WRITING, *sorted(RULES.keys() - RARE), *RARE])}


class Operand(Enum):
    REGISTER, CONSTANT, POINT, POSITIVE_POINT = range(4)


class Shape(NamedTuple):
    """What a fused loop computes. Its values are numbered: first the operands, and then the steps' results."""

    operands: tuple[Operand, ...]
    steps: tuple[tuple[str, tuple[int, ...]], ...]


def needs_whole_machine(code: Array) -> bool:
    """`code` has a row for each instruction."""
    return bool(max(code[:, 0].tolist(), default=0) >= OPCODES[RARE[0]])

"""The native emitter: a DAG becomes a tape of instructions for the SIMD machine."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from kantor.compiler.ir.evaluation import leaf_interval
from kantor.compiler.ir.lowering import lowered
from kantor.compiler.ir.nodes import Node
from kantor.compiler.ir.op import Op
from kantor.runtime.arithmetic import RULES
from kantor.runtime.batches import Array
from kantor.runtime.doubles import doubles_around
from kantor.runtime.errors import KantorError
from kantor.runtime.native.check import native_fault
from kantor.runtime.native.layout import FIELDS, OPCODES, READING, WRITING, needs_whole_machine
from kantor.runtime.native.tape import Tape
from kantor.runtime.stopping import may_stop

_NO_INPUTS = np.empty((0, 1))


class Program:
    """Instructions, with registers reused as soon as their values are dead."""

    def __init__(self, outputs: Sequence[Node], inputs: Sequence[Node], fold: bool = True, rows: int = 0) -> None:
        """With `rows`, the outputs are sums over so many rows of their columns. Pieces are taken as they are."""
        self.inputs, self.outputs, self.rows = inputs, len(outputs), rows
        steps, outputs, _ = lowered(outputs)
        # With `fold`, constants have no steps; otherwise only the constant leaves have none.
        fixed = {node for node, args in steps.items() if not node.kind and (fold or not args)}
        read = {arg: None for node, args in steps.items() if node not in fixed for arg in args if arg in fixed}
        self.constants = _values(list(read | {node: None for node in outputs if node in fixed}))
        may_stop()
        # An input that nothing uses is still read, so that a side that is no interval is reported.
        self._assemble({node: () for node in inputs if node not in steps} | steps, fixed, outputs)

    def _assemble(self, steps: dict[Node, Sequence[Node]], fixed: set[Node], outputs: Sequence[Node]) -> None:
        """From the end backwards, so that a value takes a register at its last use and frees it where it is made."""
        load, store = (OPCODES[name] for name in (("spread", "total") if self.rows else ("load", "store")))
        self.columns = [node for node in steps if node.op == Op.COLUMN] if self.rows else []
        sources = {node: (k, load) for k, node in enumerate(self.inputs)}
        sources |= {node: (k, OPCODES["column"]) for k, node in enumerate(self.columns)}
        place = {node: ~k for k, node in enumerate(self.constants)}
        factors = {node for node, (lo, hi) in self.constants.items() if (lo > 0 or hi < 0) and hi - lo < math.inf}
        positions: dict[Node, list[int]] = {}
        for position, node in enumerate(outputs):
            positions.setdefault(node, []).append(position)

        free, unused, backwards = list[int](), itertools.count(), list[int]()
        for node, args in reversed(steps.items()):
            if node not in place and node not in fixed:
                place[node] = free.pop() if free else next(unused)
            for position in positions.get(node, ()):
                backwards += (0, 0, place[node], position, store)
            if node in fixed:
                continue
            # A loop reads each vector before it writes it, so an operand may have the result's register.
            free.append(register := place[node])
            for arg in args:
                if arg not in place:
                    place[arg] = free.pop() if free else next(unused)
            if len(args) == 2:
                (a, b), op = args, node.op
                if op == Op.MUL and (a in factors or b in factors):
                    op, a, b = ("scale", a, b) if a in factors else ("scale", b, a)
                backwards += (0, place[b], place[a], register, OPCODES[op])
            elif len(args) == 1:
                backwards += (0, 0, place[args[0]], register, OPCODES[node.op])
            elif args:
                backwards += (*[place[arg] for arg in reversed(args)], register, OPCODES[node.op])
            else:
                port, opcode = sources[node]
                backwards += (0, 0, port, register, opcode)
        self.code, self.registers = backwards[::-1], next(unused)

    def tape(self, checked: bool = True) -> Tape:
        return Tape(*self.parts(), checked)

    def parts(self) -> tuple[list[int], Array, int, int, int]:
        """What a tape is made from."""
        if needs_whole_machine(self.code) and (fault := native_fault(whole=True)):
            raise KantorError(f"native code cannot run this formula here, but the back end 'python' can: {fault}")
        constants = np.array(list(self.constants.values()), dtype=np.float64)
        return self.code, constants, len(self.inputs), self.registers, self.outputs

    def listing(self) -> str:
        """The tape as text."""
        names = list(OPCODES)
        lines = [f"k{k} = [{lo!r}, {hi!r}]" for k, (lo, hi) in enumerate(self.constants.values())]
        for start in range(0, len(self.code), FIELDS):
            opcode, target, *operands = self.code[start : start + FIELDS]
            shown = [f"r{place}" if place >= 0 else f"k{~place}" for place in operands]
            if names[opcode] in READING:
                source = (
                    self.columns[operands[0]].value.label
                    if names[opcode] == "column"
                    else self.inputs[operands[0]].value
                )
                lines.append(f"r{target} = {names[opcode]} {source}")
            elif names[opcode] in WRITING:
                lines.append(f"output {target} {WRITING[names[opcode]]} {shown[0]}")
            else:
                lines.append(f"r{target} = {names[opcode]} {', '.join(shown[: RULES[names[opcode]].arity])}")
        return "\n".join(lines)


def _values(constants: list[Node]) -> dict[Node, tuple[float, float]]:
    """Enclosures of constants. Compound ones are computed once, by a tape of their own."""
    values = {}
    for node in constants:
        if not node.args:
            lo, hi = doubles_around(node.value) if node.op == Op.NUMBER else map(float, leaf_interval(node))
            values[node] = lo, hi
    if compound := [node for node in constants if node.args]:
        lower, upper = Program(compound, (), fold=False).tape()(_NO_INPUTS, _NO_INPUTS)
        values.update(zip(compound, zip(lower[:, 0].tolist(), upper[:, 0].tolist(), strict=True), strict=True))
    return values

"""The native emitter: a DAG becomes a tape of instructions for the SIMD machine."""

import math
from collections.abc import Sequence

import numpy as np

from kantor.compiler.constants import leaf_interval
from kantor.compiler.dag import CONSTANT, Node, postorder, use_counts
from kantor.runtime.arithmetic import RULES
from kantor.runtime.interval import doubles_around
from kantor.runtime.native.layout import FIELDS, OPCODES
from kantor.runtime.native.tape import Tape

from .lowering import lowered

_LOAD, _STORE = OPCODES["load"], OPCODES["store"]
_NO_INPUTS = np.empty((0, 1))


class Program:
    """Instructions, with registers reused as soon as their values are dead."""

    def __init__(self, outputs: Sequence[Node], inputs: Sequence[Node], fold: bool = True) -> None:
        self.inputs, self.outputs = inputs, len(outputs)
        self.code: list[int] = []
        self.registers = 0
        outputs = lowered(outputs) if fold else outputs
        order = postorder(outputs)
        steps = [node for node in order if node.kind != CONSTANT or (node.args and not fold)]
        self._uses = use_counts(steps, outputs)
        computed = set(steps)
        self.constants = _values([node for node in self._uses if node not in computed])
        self._place = {node: ~k for k, node in enumerate(self.constants)}
        self._free: list[int] = []

        positions: dict[Node, list[int]] = {}
        for position, node in enumerate(outputs):
            positions.setdefault(node, []).append(position)
        numbers = {node: k for k, node in enumerate(inputs)}
        # An input that nothing uses is still read, so that a side that is no interval is reported.
        for node in [*(node for node in inputs if node not in computed), *self.constants, *steps]:
            if node in numbers:
                self._define(node, _LOAD, [numbers[node]])
            elif node in computed:
                op, args = self._cheapest(node)
                self._define(node, OPCODES[op], [self._read(arg) for arg in args])
            for position in positions.get(node, ()):
                self.code += (_STORE, position, self._read(node), 0, 0)

    def _cheapest(self, node: Node) -> tuple[str, Sequence[Node]]:
        if node.op == "mul":
            for factor, other in (node.args, node.args[::-1]):
                lo, hi = self.constants.get(factor, (0.0, 0.0))
                if lo > 0 and hi < math.inf:
                    return "scale", (factor, other)
        return node.op, node.args

    def _read(self, node: Node) -> int:
        place = self._place[node]
        self._uses[node] -= 1
        if place >= 0 and not self._uses[node]:
            self._free.append(place)
        return place

    def _define(self, node: Node, opcode: int, operands: list[int]) -> None:
        # A loop reads each vector before it writes it, so the result may take an operand's register.
        if not self._free:
            self._free.append(self.registers)
            self.registers += 1
        register = self._place[node] = self._free.pop() if self._uses[node] else self._free[-1]
        self.code += (opcode, register, *operands, 0, 0)[:FIELDS]

    def tape(self) -> Tape:
        constants = np.array(list(self.constants.values()), dtype=np.float64)
        return Tape(self.code, constants, len(self.inputs), self.registers, self.outputs)

    def listing(self) -> str:
        """The tape as text."""
        names = list(OPCODES)
        lines = [f"k{k} = [{lo!r}, {hi!r}]" for k, (lo, hi) in enumerate(self.constants.values())]
        for start in range(0, len(self.code), FIELDS):
            opcode, target, *operands = self.code[start : start + FIELDS]
            shown = [f"r{place}" if place >= 0 else f"k{~place}" for place in operands]
            if opcode == _LOAD:
                lines.append(f"r{target} = load {self.inputs[operands[0]].value}")
            elif opcode == _STORE:
                lines.append(f"output {target} = {shown[0]}")
            else:
                lines.append(f"r{target} = {names[opcode]} {', '.join(shown[: RULES[names[opcode]].arity])}")
        return "\n".join(lines)


def _values(constants: list[Node]) -> dict[Node, tuple[float, float]]:
    """Enclosures of constants. Compound ones are computed once, by a tape of their own."""
    values = {}
    for node in constants:
        if not node.args:
            lo, hi = doubles_around(node.value) if node.op == "number" else map(float, leaf_interval(node))
            values[node] = lo, hi
    if compound := [node for node in constants if node.args]:
        lower, upper = Program(compound, (), fold=False).tape()(_NO_INPUTS, _NO_INPUTS)
        values.update(zip(compound, zip(lower[:, 0].tolist(), upper[:, 0].tolist(), strict=True), strict=True))
    return values

"""The native emitter: a DAG becomes a tape of instructions for the SIMD machine."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from kantor.compiler.ir.evaluation import leaf_interval
from kantor.compiler.ir.lowering import lowered
from kantor.compiler.ir.nodes import Node
from kantor.compiler.ir.op import Op
from kantor.compiler.passes.calculus.restriction import restricted
from kantor.runtime.arithmetic import RULES
from kantor.runtime.doubles import doubles_around
from kantor.runtime.errors import KantorError
from kantor.runtime.native.check import native_fault
from kantor.runtime.native.layout import FIELDS, OPCODES, needs_whole_machine
from kantor.runtime.native.tape import Tape

_LOAD, _STORE = OPCODES["load"], OPCODES["store"]
_NO_INPUTS = np.empty((0, 1))


class Program:
    """Instructions, with registers reused as soon as their values are dead."""

    def __init__(self, outputs: Sequence[Node], inputs: Sequence[Node], fold: bool = True) -> None:
        self.inputs, self.outputs = inputs, len(outputs)
        every_step, outputs, _ = lowered(restricted(outputs))
        # With `fold`, constants have no steps; otherwise only the constant leaves have none.
        steps = {node: args for node, args in every_step.items() if node.kind or (args and not fold)}
        last_user = {arg: node for node, args in steps.items() for arg in args}
        self.constants = _values([node for node in dict.fromkeys([*last_user, *outputs]) if node not in steps])
        self.code: list[int] = []
        self.registers = 0
        # An input that nothing uses is still read, so that a side that is no interval is reported.
        self._assemble({node: () for node in inputs if node not in steps} | steps, last_user, outputs)

    def _assemble(
        self, steps: Mapping[Node, Sequence[Node]], last_user: dict[Node, Node], outputs: Sequence[Node]
    ) -> None:
        code, numbers = self.code, {node: k for k, node in enumerate(self.inputs)}
        place = {node: ~k for k, node in enumerate(self.constants)}
        factors = {node for node, (lo, hi) in self.constants.items() if (lo > 0 or hi < 0) and hi - lo < math.inf}
        positions: dict[Node, list[int]] = {}
        for position, node in enumerate(outputs):
            if node in place:
                code += (_STORE, position, place[node], 0, 0)
            else:
                positions.setdefault(node, []).append(position)

        free: list[int] = []
        for node, args in steps.items():
            op = node.op
            if op == Op.MUL and (args[0] in factors or args[1] in factors):
                op, args = "scale", args if args[0] in factors else args[::-1]
            operands = [place[arg] for arg in args] if args else [numbers[node]]
            # A loop reads each vector before it writes it, so the result may take an operand's register.
            for arg in args:
                if last_user[arg] is node and place[arg] >= 0:
                    free.append(place[arg])
                    place[arg] = -1  # so that x*x frees its register once
            if not free:
                free.append(self.registers)
                self.registers += 1
            register = place[node] = free.pop() if node in last_user else free[-1]
            code += (OPCODES[op] if args else _LOAD, register, *operands, 0, 0)[:FIELDS]
            for position in positions.get(node, ()):
                code += (_STORE, position, register, 0, 0)

    def tape(self) -> Tape:
        if needs_whole_machine(self.code) and (fault := native_fault(whole=True)):
            raise KantorError(f"native code cannot run this formula here, but the back end 'python' can: {fault}")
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
            lo, hi = doubles_around(node.value) if node.op == Op.NUMBER else map(float, leaf_interval(node))
            values[node] = lo, hi
    if compound := [node for node in constants if node.args]:
        lower, upper = Program(compound, (), fold=False).tape()(_NO_INPUTS, _NO_INPUTS)
        values.update(zip(compound, zip(lower[:, 0].tolist(), upper[:, 0].tolist(), strict=True), strict=True))
    return values

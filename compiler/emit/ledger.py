"""A graph as a table of numbers, on which compiled loops order its nodes and give them registers."""

import threading
from typing import NamedTuple

import numpy as np

from kantor.compiler.ir.lowering import COMPOSED
from kantor.compiler.ir.nodes import CONSTANT, Graph
from kantor.compiler.ir.op import Op
from kantor.runtime.batches import Array, Flags, IntRows, Ints
from kantor.runtime.native.compiled import compiled
from kantor.runtime.native.layout import OPCODES

_OPCODE, _KIND, _ARGS, _MOST_ARGS = 0, 1, 2, 3
_NONE, _NO_RULE, _COMPOSED = -1, -1, -2
_MUL, _SCALE = OPCODES[Op.MUL], OPCODES["scale"]


class Ledger:
    """A row for each node: its opcode, its kind and its arguments. A composed one has the node that stands for it."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._rows, self._count = graph, np.empty((256, _ARGS + _MOST_ARGS), dtype=np.int64), 0
        self.values: dict[int, tuple[float, float]] = {}
        """Of the constants that have been enclosed so far."""

        self._lock = threading.Lock()

    def rows(self) -> Array:
        with self._lock:
            return self._extended()

    def _extended(self) -> Array:
        nodes, fields, opcode = self._graph.nodes, list[int](), OPCODES.get
        count = self._count
        # Composing adds nodes, which the loop then comes to.
        while count < len(nodes):
            node, count = nodes[count], count + 1
            args = node.args
            if len(args) == 2:
                fields += (opcode(node.op, _NO_RULE), node.kind, args[0].index, args[1].index, _NONE)
            elif len(args) == 1 and node.op in COMPOSED:
                fields += (_COMPOSED, node.kind, COMPOSED[node.op](args[0], node.value).index, _NONE, _NONE)
            elif len(args) == 1:
                fields += (opcode(node.op, _NO_RULE), node.kind, args[0].index, _NONE, _NONE)
            elif len(args) == _MOST_ARGS:
                fields += (opcode(node.op, _NO_RULE), node.kind, args[0].index, args[1].index, args[2].index)
            else:
                fields += (_NO_RULE, node.kind, _NONE, _NONE, _NONE)
        if count > len(self._rows):
            self._rows = np.concatenate([self._rows[: self._count], np.empty((count, _ARGS + _MOST_ARGS), np.int64)])
        self._rows[self._count : count].ravel()[:], self._count = fields, count
        return self._rows[:count]


class Steps(NamedTuple):
    """What some outputs need, as nodes by their numbers. No composed node is among them."""

    rows: IntRows
    outputs: Ints
    order: Ints
    """The nodes that are computed or read, each after its arguments."""
    constants: Ints
    """The nodes that those take as they are, in order of their first use."""


def steps_for(rows: Array, outputs: list[int], inputs: list[int], fold: bool) -> Steps:
    """With `fold`, constants have no steps; otherwise only the constant leaves have none."""
    marks, path, order, constants = [np.zeros(len(rows) + 1, dtype=np.int64) for _ in range(4)]
    steps = Steps(rows, np.array(outputs, dtype=np.int64), order, constants)
    # An input that nothing uses is still read, so that a side that is no interval is reported.
    count = _walk(steps, np.array(inputs, dtype=np.int64), fold, marks, path)
    return Steps(rows, steps.outputs, order[:count], constants[: _list_constants(steps, count, marks)])


_UNSEEN, _FIXED, _LISTED, _ENTERED = range(4)
"""A node's mark. That of an entered one goes on to count its arguments that are done."""


def _argument(rows: IntRows, node: int, k: int) -> int:
    return _standing_for(rows, rows[node, _ARGS + k]) if k < _MOST_ARGS else _NONE


def _standing_for(rows: IntRows, node: int) -> int:
    while node != _NONE and rows[node, _OPCODE] == _COMPOSED:
        node = rows[node, _ARGS]
    return node


@compiled
def _walk(steps: Steps, inputs: Ints, fold: bool, marks: Ints, path: Ints) -> int:
    rows, count = steps.rows, 0
    for k in range(len(steps.outputs) + len(inputs)):
        if k < len(steps.outputs):
            steps.outputs[k] = _standing_for(rows, steps.outputs[k])
        node, depth = steps.outputs[k] if k < len(steps.outputs) else inputs[k - len(steps.outputs)], 0
        while node != _NONE or depth > 0:
            if node == _NONE:
                depth -= 1
                steps.order[count], count = path[depth], count + 1
            elif marks[node] == _UNSEEN:
                is_fixed = rows[node, _KIND] == CONSTANT and (fold or rows[node, _ARGS] == _NONE)
                marks[node], path[depth], depth = (
                    _FIXED if is_fixed else _ENTERED,
                    node,
                    depth if is_fixed else depth + 1,
                )
            node = _NONE
            if depth > 0:
                node = _argument(rows, path[depth - 1], marks[path[depth - 1]] - _ENTERED)
                marks[path[depth - 1]] += 1
    return count


@compiled
def _list_constants(steps: Steps, count: int, marks: Ints) -> int:
    found = 0
    for k in range(_MOST_ARGS * count + len(steps.outputs)):
        if k < _MOST_ARGS * count:
            node = _argument(steps.rows, steps.order[k // _MOST_ARGS], k % _MOST_ARGS)
        else:
            node = steps.outputs[k - _MOST_ARGS * count]
        if node != _NONE and marks[node] == _FIXED:
            steps.constants[found], marks[node], found = node, _LISTED, found + 1
    return found


class Ports(NamedTuple):
    """How a tape reads its leaves and writes its outputs."""

    leaves: IntRows
    """Each with its node, its opcode and its number."""
    store: int
    is_factor: Flags
    """For each constant, whether `scale` may multiply by it."""


def assembled(steps: Steps, ports: Ports) -> tuple[Array, int]:
    """The instructions, and their number of registers."""
    code = np.zeros((len(steps.order) + len(steps.outputs), _ARGS + _MOST_ARGS), dtype=np.int64)
    room = _Room._make([np.zeros(length, dtype=np.int64) for length in [len(steps.rows)] * 3 + [len(code) + 2] * 2])
    registers = _assemble(steps, ports, room, code)
    return code.astype(np.int32), registers


class _Room(NamedTuple):
    """The first three have an entry for each node. Each counts from 1, so that 0 means none."""

    place: Ints
    """A register; or for a constant, its operand."""
    leaf: Ints
    last_output: Ints
    earlier_output: Ints
    """For each output, the one before it that has the same node."""
    free: Ints
    """A stack of registers, after its height and the number of all."""


@compiled
def _assemble(steps: Steps, ports: Ports, room: _Room, code: IntRows) -> int:
    """From the end backwards, so that a value takes a register at its last use and frees it where it is made."""
    for k in range(len(steps.constants)):
        room.place[steps.constants[k]] = -1 - k
    for k in range(len(ports.leaves)):
        room.leaf[ports.leaves[k, 0]] = k + 1
    for k in range(len(steps.outputs)):
        room.earlier_output[k], room.last_output[steps.outputs[k]] = room.last_output[steps.outputs[k]], k + 1
    at = len(code)
    for k in range(len(steps.constants)):
        at = _store(ports, room, steps.constants[k], code, at)
    for k in reversed(range(len(steps.order))):
        node = steps.order[k]
        at = _store(ports, room, node, code, at) - 1
        code[at, 0], code[at, 1] = steps.rows[node, _OPCODE], _operand(room, node)
        # A loop reads each vector before it writes it, so an operand may have the result's register.
        room.free[2 + room.free[0]], room.free[0] = room.place[node], room.free[0] + 1
        for position in range(_MOST_ARGS):
            if _argument(steps.rows, node, position) != _NONE:
                code[at, _ARGS + position] = _operand(room, _argument(steps.rows, node, position))
        if code[at, 0] == _NO_RULE:
            # For a node that is no leaf either, the index is out of range.
            leaf = ports.leaves[room.leaf[node] - 1 if room.leaf[node] > 0 else len(ports.leaves)]
            code[at, 0], code[at, _ARGS] = leaf[1], leaf[2]
        elif code[at, 0] == _MUL:
            _cheapen(code[at], ports.is_factor)
    return int(room.free[1])


def _operand(room: _Room, node: int) -> int:
    if room.place[node] == 0:
        if room.free[0] > 0:
            room.place[node], room.free[0] = room.free[1 + room.free[0]], room.free[0] - 1
        else:
            room.place[node] = room.free[1] = room.free[1] + 1
    return int(room.place[node] - 1 if room.place[node] > 0 else room.place[node])


def _store(ports: Ports, room: _Room, node: int, code: IntRows, at: int) -> int:
    output = room.last_output[node]
    while output > 0:
        at -= 1
        code[at, 0], code[at, 1], code[at, _ARGS] = ports.store, output - 1, _operand(room, node)
        output = room.earlier_output[output - 1]
    return at


def _cheapen(product: Ints, is_factor: Flags) -> None:
    first, second = product[_ARGS], product[_ARGS + 1]
    if first < 0 and is_factor[-1 - first]:
        product[0] = _SCALE
    elif second < 0 and is_factor[-1 - second]:
        product[0], product[_ARGS], product[_ARGS + 1] = _SCALE, second, first

"""Native code for plain loops over floats, written in a small part of Python. Without LLVM they run as they stand.

That part has `int`, `float` and `bool`; flat arrays, which can be indexed or sliced from a start; named tuples of
these; `if`, and `for` over a `range`; `abs`, `min`, `max`; and calls of other such functions. A name keeps its
type. No index is checked, and every operation on floats is rounded as written.
"""

import ast
import ctypes
import functools
import inspect
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .machine import machine

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_TYPES: dict[Any, str] = {int: "i64", float: "double", bool: "i1", None: "void"}
_ELEMENTS: dict[Any, type] = {Floats: float, Ints: int}
_ARITHMETIC: dict[type, tuple[str, str]] = {
    ast.Add: ("add nsw", "fadd"),
    ast.Sub: ("sub nsw", "fsub"),
    ast.Mult: ("mul nsw", "fmul"),
    ast.Div: ("", "fdiv"),
}
_COMPARISONS: dict[type, tuple[str, str]] = {
    ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"),
    ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"),
    ast.Eq: ("eq", "oeq"),
    ast.NotEq: ("ne", "une"),
}


def natively(function: Callable[[Any], None]) -> Callable[[Any], None]:
    """A function of one named tuple, compiled. It releases the GIL."""
    address, code = machine(whole=False).optimized(_ir(function), function.__name__)
    run = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)

    def call(record: Any, _code: object = code) -> None:
        kept: list[Ints] = []
        run(_slot(record, type(record), kept))

    return call


def _slot(value: Any, kind: Any, kept: list[Ints]) -> int:
    """Eight bytes that stand for the value. A named tuple is the address of its fields' slots."""
    if kind is int:
        return int(value)
    if kind not in _ELEMENTS:
        slots = [_slot(field, own, kept) for field, own in zip(value, kind.__annotations__.values(), strict=True)]
        kept.append(value := np.array(slots, dtype=np.int64))
    elif not (value.flags.c_contiguous and value.dtype == _ELEMENTS[kind]):
        raise TypeError(f"native code needs {kind} in one piece")
    return int(value.ctypes.data)


@functools.cache
def _ir(entry: Callable[..., Any]) -> str:
    functions = [entry]
    # The list grows by those that each one calls.
    definitions = [_Definition(function, functions).text for function in functions]
    return "\n".join([*definitions, "declare double @llvm.fabs.f64(double)", "!0 = !{}"])


class _Value(NamedTuple):
    kind: Any
    name: str

    def __str__(self) -> str:
        return f"{_type(self.kind)} {self.name}"


def _type(kind: Any) -> str:
    return _TYPES.get(kind, "ptr")


def _constant(value: float) -> _Value:
    if isinstance(value, float):
        return _Value(float, f"0x{struct.pack('>d', value).hex()}")
    return _Value(type(value), str(value).lower())


class _Definition:
    def __init__(self, function: Any, functions: list[Any]) -> None:
        self.known, self.functions = function.__globals__, functions
        self.lines: list[str] = []
        self.locals: dict[str, _Value] = {}
        self.exits: list[tuple[str, str]] = []
        (tree,) = ast.parse(inspect.getsource(function)).body
        assert isinstance(tree, ast.FunctionDef)
        *given, (_, result) = function.__annotations__.items()
        arguments = [_Value(kind, f"%given.{name}") for name, kind in given]
        for (name, _), argument in zip(given, arguments, strict=True):
            self.store(ast.Name(name), argument)
        self.run(tree.body[bool(ast.get_docstring(tree)) :])
        linkage = "" if function is functions[0] else "internal"
        heading = f"define {linkage} {_type(result)} @{function.__name__}({', '.join(map(str, arguments))}) {{"
        places = [f"{place.name} = alloca {_type(place.kind)}" for place in self.locals.values()]
        self.text = "\n".join([heading, *places, *self.lines, "unreachable" if result else "ret void", "}"])

    def emit(self, kind: Any, instruction: str) -> _Value:
        self.lines.append(f"%v{len(self.lines)} = " * bool(kind) + instruction)
        return _Value(kind, f"%v{len(self.lines) - 1}")

    def labels(self, *names: str) -> list[str]:
        self.lines.append("")
        return [f"{name}{len(self.lines)}" for name in names]

    def jump(self, to: str, then: str) -> None:
        self.lines += [f"br label %{to}", f"{then}:"]

    def branch(self, test: _Value, yes: str, no: str) -> None:
        self.lines += [f"br {test}, label %{yes}, label %{no}", f"{yes}:"]

    def run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                    for target, value in zip(targets, list(map(self.value, values)), strict=True):
                        self.store(target, value)
                case ast.Assign([target], right):
                    self.store(target, self.value(right))
                case ast.AugAssign(target, op, right):
                    self.store(target, self.value(ast.BinOp(target, op, right)))
                case ast.Expr(call):
                    self.value(call)
                case ast.If(test, body, otherwise):
                    yes, no, end = self.labels("then", "else", "end")
                    self.branch(self.value(test), yes, no)
                    self.run(body)
                    self.jump(end, no)
                    self.run(otherwise)
                    self.jump(end, end)
                case ast.For(target, ast.Call(ast.Name("range"), [*first, stop]), body, []) if len(first) < 2:
                    self.loop(target, self.value(first[0]) if first else _constant(0), self.value(stop), body)
                case ast.Break() | ast.Continue():
                    self.jump(self.exits[-1][isinstance(statement, ast.Break)], *self.labels("dead"))
                case ast.Return(result):
                    self.lines += [f"ret {self.value(result) if result else 'void'}", f"{self.labels('dead')[0]}:"]
                case _:
                    raise SyntaxError(f"native code cannot run: {ast.unparse(statement)}")

    def loop(self, target: ast.expr, first: _Value, stop: _Value, body: list[ast.stmt]) -> None:
        start, inside, end, counter = self.labels("for", "do", "done", "count")
        self.store(count := ast.Name(counter), first)
        self.jump(start, start)
        self.branch(self.compared(ast.Lt, now := self.value(count), stop), inside, end)
        self.store(target, now)
        self.store(count, self.emit(int, f"add nsw {now}, 1"))
        self.exits.append((start, end))
        self.run(body)
        self.exits.pop()
        self.jump(start, end)

    def store(self, target: ast.expr, value: _Value) -> None:
        if isinstance(target, ast.Name):
            self.locals.setdefault(target.id, _Value(value.kind, f"%local.{target.id}"))
        if (place := self.place(target)).kind != value.kind:
            raise TypeError(f"{ast.unparse(target)} holds {place.kind}, not {value.kind}")
        self.lines.append(f"store {value}, ptr {place.name}")

    def place(self, target: ast.expr) -> _Value:
        """An address, with the kind of what is there."""
        match target:
            case ast.Name(name):
                return self.locals[name]
            case ast.Subscript(array, index):
                base = self.value(array)
                return self.emit(_ELEMENTS[base.kind], f"getelementptr inbounds i64, {base}, {self.value(index)}")
        raise SyntaxError(f"native code cannot assign to {ast.unparse(target)}")

    def value(self, expression: ast.expr) -> _Value:
        match expression:
            case ast.Constant(int() | float() as number):
                return _constant(number)
            case ast.Name(name) if name not in self.locals:
                return _constant(self.known[name])
            case ast.Subscript(array, ast.Slice(ast.expr() as start, None, None)):
                return _Value(self.value(array).kind, self.place(ast.Subscript(array, start)).name)
            case ast.Name() | ast.Subscript():
                place = self.place(expression)
                return self.emit(place.kind, f"load {_type(place.kind)}, ptr {place.name}")
            case ast.Attribute(owner, name):
                fields = (record := self.value(owner)).kind.__annotations__
                slot = self.emit(int, f"getelementptr i64, {record}, i64 {list(fields).index(name)}")
                return self.emit(fields[name], f"load {_type(fields[name])}, ptr {slot.name}, !invariant.load !0")
            case ast.UnaryOp(ast.Not(), operand):
                return self.emit(bool, f"xor {self.value(operand)}, true")
            case ast.UnaryOp(ast.USub(), operand):
                a = self.value(operand)
                return self.emit(a.kind, f"fneg {a}" if a.kind is float else f"sub i64 0, {a.name}")
            case ast.BinOp(left, op, right):
                a, b = self.alike(self.value(left), self.value(right))
                return self.emit(a.kind, f"{_ARITHMETIC[type(op)][a.kind is float]} {a}, {b.name}")
            case ast.Compare(left, [op], [right]):
                return self.compared(type(op), self.value(left), self.value(right))
            case ast.BoolOp(op, [first, *others]):
                rest, is_or = ast.BoolOp(op, others) if others[1:] else others[0], isinstance(op, ast.Or)
                return self.either(first, *[rest, ast.Constant(is_or)][:: -1 if is_or else 1])
            case ast.IfExp(test, body, otherwise):
                return self.either(test, body, otherwise)
            case ast.Call(ast.Name(name), arguments, []):
                return self.called(name, *map(self.value, arguments))
        raise SyntaxError(f"native code cannot compute {ast.unparse(expression)}")

    def alike(self, a: _Value, b: _Value) -> list[_Value]:
        return [
            self.emit(float, f"sitofp {x} to double") if x.kind is int and y.kind is float else x
            for x, y in ((a, b), (b, a))
        ]

    def compared(self, op: type, a: _Value, b: _Value) -> _Value:
        a, b = self.alike(a, b)
        return self.emit(bool, f"{'if'[a.kind is float]}cmp {_COMPARISONS[op][a.kind is float]} {a}, {b.name}")

    def either(self, test: ast.expr, body: ast.expr, otherwise: ast.expr) -> _Value:
        result = ast.Name(self.labels("chosen")[0])
        self.run([ast.If(test, [ast.Assign([result], body)], [ast.Assign([result], otherwise)])])
        return self.value(result)

    def called(self, name: str, *arguments: _Value) -> _Value:
        if name == "bool":
            return arguments[0]
        if name == "abs":
            return self.emit(float, f"call double @llvm.fabs.f64({arguments[0]})")
        if name in ("min", "max"):
            a, b = self.alike(*arguments)
            return self.emit(a.kind, f"select {self.compared(ast.Lt if name == 'min' else ast.Gt, b, a)}, {b}, {a}")
        *wanted, result = (function := self.known[name]).__annotations__.values()
        if wanted != [argument.kind for argument in arguments]:
            raise TypeError(f"{name} is called with arguments of other types than it declares")
        if function not in self.functions:
            self.functions.append(function)
        return self.emit(result, f"call {_type(result)} @{name}({', '.join(map(str, arguments))})")

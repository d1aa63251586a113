"""Lane operations that write LLVM IR instead of computing."""

import re
import struct
from collections.abc import Callable

from kantor.runtime.arithmetic.rule import Lane, Lanes

from .layout import WIDTH

DOUBLES = f"<{WIDTH} x double>"
INTEGERS = f"<{WIDTH} x i64>"
MASK = f"<{WIDTH} x i1>"

_SUFFIX = f"v{WIDTH}f64"
# Constrained operations keep LLVM from rewrites that hold only when rounding to nearest.
_UPWARD = 'metadata !"round.upward", metadata !"fpexcept.ignore"'

DECLARATIONS = "\n".join(
    [
        *(f"declare {DOUBLES} @llvm.{name}.{_SUFFIX}({DOUBLES})" for name in ("sqrt", "fabs")),
        f"declare {DOUBLES} @llvm.fma.{_SUFFIX}({DOUBLES}, {DOUBLES}, {DOUBLES})",
        *(
            f"declare {DOUBLES} @llvm.experimental.constrained.{name}.{_SUFFIX}"
            f"({f'{DOUBLES}, ' * arity}metadata, metadata)"
            for name, arity in (("fadd", 2), ("fmul", 2), ("fdiv", 2), ("sqrt", 1))
        ),
    ]
)


def _operator(instruction: str, swapped: bool = False) -> Callable[["Vector", Lane], Lane]:
    def method(self: "Vector", other: Lane) -> "Vector":
        a, b = (other, self) if swapped else (self, other)
        kind = MASK if instruction in ("and", "or") else DOUBLES
        return self.tracer.emit(f"{instruction} {kind} {operand(a)}, {operand(b)}")

    return method


class Vector:
    """An SSA value, with the operators of a NumPy array."""

    def __init__(self, tracer: "Tracer", name: str) -> None:
        self.tracer, self.name = tracer, name

    __add__ = __radd__ = _operator("fadd")
    __mul__ = __rmul__ = _operator("fmul")
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", swapped=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swapped=True)
    __lt__, __le__ = _operator("fcmp olt"), _operator("fcmp ole")
    __gt__, __ge__ = _operator("fcmp ogt"), _operator("fcmp oge")
    __eq__, __ne__ = _operator("fcmp oeq"), _operator("fcmp une")
    __and__, __or__ = _operator("and"), _operator("or")

    def __neg__(self) -> "Vector":
        return self.tracer.emit(f"fneg {DOUBLES} {self.name}")

    def __abs__(self) -> "Vector":
        return self.tracer.call("fabs", self)

    def __invert__(self) -> "Vector":
        return self.tracer.emit(f"xor {MASK} {self.name}, splat (i1 true)")

    def __bool__(self) -> bool:
        raise TypeError("a rule cannot branch on a lane; use `where`")


def operand(value: Lane) -> str:
    if isinstance(value, Vector):
        return value.name
    if value != value:
        # All bits set is a NaN that one `or` selects.
        return "splat (double 0xFFFFFFFFFFFFFFFF)"
    return f"splat (double 0x{struct.pack('>d', value).hex().upper()})"


class Tracer(Lanes):
    """Collects the body of one function."""

    def __init__(self, has_fma: bool, block: str) -> None:
        self.has_fma = has_fma
        self.block = block
        self.lines: list[str] = []

    def emit(self, instruction: str) -> Vector:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return Vector(self, name)

    def interleave(self) -> None:
        """Order straight-line code by distance from its results, so that the two ends' long chains overlap."""
        if not all(line.startswith("%v") for line in self.lines):
            return
        distance: dict[str, int] = {}
        for line in reversed(self.lines):
            name, *used = re.findall(r"%v\d+", line)
            own = distance.setdefault(name, 0)
            distance.update((other, max(distance.get(other, 0), own + 1)) for other in used)
        self.lines.sort(key=lambda line: -distance[line.split()[0]])

    def call(self, intrinsic: str, *arguments: Lane, upward: bool = False) -> Vector:
        listed = ", ".join(f"{DOUBLES} {operand(argument)}" for argument in arguments)
        if upward:
            name = f"llvm.experimental.constrained.{intrinsic}.{_SUFFIX}"
            return self.emit(f"call {DOUBLES} @{name}({listed}, {_UPWARD}) strictfp")
        return self.emit(f"call {DOUBLES} @llvm.{intrinsic}.{_SUFFIX}({listed})")

    def where(self, mask: Lane, yes: Lane, no: Lane) -> Lane:
        return self.emit(f"select {MASK} {mask.name}, {DOUBLES} {operand(yes)}, {DOUBLES} {operand(no)}")

    def sqrt(self, a: Lane) -> Lane:
        return self.call("sqrt", a)

    def add_up(self, a: Lane, b: Lane) -> Lane:
        return self.call("fadd", a, b, upward=True)

    def mul_up(self, a: Lane, b: Lane) -> Lane:
        return self.call("fmul", a, b, upward=True)

    def div_up(self, a: Lane, b: Lane) -> Lane:
        return self.call("fdiv", a, b, upward=True)

    def sqrt_up(self, a: Lane) -> Lane:
        return self.call("sqrt", a, upward=True)

    def mul_add(self, a: Lane, b: Lane, c: Lane) -> Lane:
        return self.call("fma", a, b, c) if self.has_fma else super().mul_add(a, b, c)

    def product_error(self, a: Lane, b: Lane, product: Lane) -> Lane:
        return self.call("fma", a, b, -product) if self.has_fma else super().product_error(a, b, product)

    def remainder(self, target: Lane, a: Lane, b: Lane) -> Lane:
        return self.call("fma", -a, b, target) if self.has_fma else super().remainder(target, a, b)

    def exponent(self, a: Lane) -> Lane:
        # The exponent field, set into the low bits of 2^52, reads as a double.
        bits = self.emit(f"bitcast {DOUBLES} {a.name} to {INTEGERS}")
        field = self.emit(f"lshr {INTEGERS} {bits.name}, splat (i64 52)")
        shifted = self.emit(f"or {INTEGERS} {field.name}, splat (i64 {1075 << 52})")
        return self.emit(f"bitcast {INTEGERS} {shifted.name} to {DOUBLES}") - (2.0**52 + 1023.0)

    def power_of_two(self, k: Lane) -> Lane:
        bits = self.emit(f"bitcast {DOUBLES} {(k + (2.0**52 + 1023.0)).name} to {INTEGERS}")
        field = self.emit(f"shl {INTEGERS} {bits.name}, splat (i64 52)")
        return self.emit(f"bitcast {INTEGERS} {field.name} to {DOUBLES}")

    def repeat(self, count: Lane, state: tuple[Lane, ...], step: Callable[..., tuple[Lane, ...]]) -> tuple[Lane, ...]:
        entry, label = self.block, f"repeat{len(self.lines)}"
        self.lines += [f"br label %{label}", f"{label}:"]
        first_phi = len(self.lines)
        left, *current = carried = [self.emit("phi") for _ in (count, *state)]
        more = self.emit(f"extractelement {MASK} {(left > 0.0).name}, i32 0")
        self.lines += [f"br i1 {more.name}, label %{label}.step, label %{label}.done", f"{label}.step:"]
        following = (left - 1.0, *step(*current))
        self.lines += [f"br label %{label}", f"{label}.done:"]
        for k, (start, again) in enumerate(zip((count, *state), following, strict=True)):
            sources = f"[{operand(start)}, %{entry}], [{operand(again)}, %{label}.step]"
            self.lines[first_phi + k] = f"{carried[k].name} = phi {DOUBLES} {sources}"
        self.block = f"{label}.done"
        return tuple(current)

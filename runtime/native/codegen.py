"""Loops in LLVM IR: for each rule, and for fused pieces."""

from collections.abc import Sequence

from kantor.runtime.arithmetic import RULES, Pair

from .layout import PAIR_BYTES, Operand, Shape
from .tracing import DECLARATIONS, DOUBLES, Positive, Tracer, operand

HALF = PAIR_BYTES // 2

# Every operation works on one block: `pairs` vectors of boxes. `frame` points to these 64-bit fields.
FRAME = {
    **dict.fromkeys(["lo", "hi", "lower", "upper", "table"], "ptr"),
    **dict.fromkeys(["lo.input_step", "lo.box_step", "hi.input_step", "hi.box_step", "boxes", "first", "bad"], "i64"),
}
SIGNATURE = "ptr %instruction, ptr %registers, ptr %constants, i64 %register_bytes, i64 %pairs, ptr %frame"


def slot(name: str) -> str:
    return f"\n%{name}.at = getelementptr i64, ptr %frame, i64 {list(FRAME).index(name)}"


def fields(*names: str) -> str:
    return "".join(f"{slot(name)}\n%{name} = load {FRAME[name]}, ptr %{name}.at" for name in names)


def number_at(name: str, position: int) -> str:
    return f"""
%{name}.field = getelementptr i32, ptr %instruction, i64 {position}
%{name}.short = load i32, ptr %{name}.field
%{name}.number = sext i32 %{name}.short to i64"""


def locate(name: str, position: int) -> str:
    """Where an operand starts, and its step: a constant is one pair that every vector reads."""
    return f"""{number_at(name, position)}
%{name}.constant = icmp slt i64 %{name}.number, 0
%{name}.k = xor i64 %{name}.number, -1
%{name}.in_constants = getelementptr [{PAIR_BYTES} x i8], ptr %constants, i64 %{name}.k
%{name}.offset = mul i64 %{name}.number, %register_bytes
%{name}.in_registers = getelementptr i8, ptr %registers, i64 %{name}.offset
%{name}.start = select i1 %{name}.constant, ptr %{name}.in_constants, ptr %{name}.in_registers
%{name}.step = select i1 %{name}.constant, i64 0, i64 {PAIR_BYTES}"""


def ends_of(name: str) -> str:
    return f"""
%{name}.skip = mul i64 %i, %{name}.step
%{name}.lo = getelementptr i8, ptr %{name}.start, i64 %{name}.skip
%{name}.hi = getelementptr i8, ptr %{name}.lo, i64 {HALF}"""


def loop_function(name: str, setup: str, body: str, attributes: str = "", linkage: str = "internal") -> str:
    return f"""
define {linkage} void @op.{name}({SIGNATURE}) noinline nounwind {attributes} {{
entry:{setup}
br label %loop
loop:
%i = phi i64 [0, %entry], [%next, %latch]{body}
br label %latch
latch:
%next = add i64 %i, 1
%more = icmp ult i64 %next, %pairs
br i1 %more, label %loop, label %done
done:
ret void
}}"""


def rule_loop(name: str, has_fma: bool) -> str:
    rule = RULES[name]
    names = ["to", *"abc"[: rule.arity]]
    m = Tracer(has_fma, rule.directed, block="loop")
    arguments = [
        Pair(*(m.emit(f"load {DOUBLES}, ptr %{argument}.{end}, align {HALF}") for end in Pair._fields))
        for argument in names[1:]
    ]
    result = rule.apply(m, *arguments)
    for end, value in zip(Pair._fields, result, strict=True):
        m.lines.append(f"store {DOUBLES} {operand(value)}, ptr %to.{end}, align {HALF}")
    setup = "".join(locate(argument, position) for position, argument in enumerate(names, 1))
    body = "\n".join(["".join(map(ends_of, names)), *m.lines])
    return loop_function(name, setup, body, "strictfp" if rule.directed else "")


def fused_loop(name: str, shape: Shape) -> str:
    """It is called with its record for an instruction. Directed rules use no fused multiply-add."""
    m, setup, values = Tracer(has_fma=False, directed=True, block="loop"), locate("to", 2), list[Pair]()
    skip = m.emit(f"mul i64 %i, {PAIR_BYTES}")
    for k, kind in enumerate(shape.operands):
        setup += locate(f"x{k}", 3 + k)
        start = f"%x{k}.in_constants"
        if kind is Operand.REGISTER:
            start = m.emit(f"getelementptr i8, ptr %x{k}.in_registers, i64 {skip.name}").name
        is_point = kind in (Operand.POINT, Operand.POSITIVE_POINT)
        ends = [start] if is_point else [start, m.emit(f"getelementptr i8, ptr {start}, i64 {HALF}").name]
        read = [m.emit(f"load {DOUBLES}, ptr {end}, align {HALF}") for end in ends]
        read = [Positive(m, read[0].name)] if kind is Operand.POSITIVE_POINT else read
        values.append(Pair(read[0], read[-1]))
    for rule, operands in shape.steps:
        values.append(RULES[rule].apply(m, *(values[k] for k in operands)))
    stores = [f"store {DOUBLES} {operand(x)}, ptr %to.{end}, align {HALF}" for end, x in values[-1]._asdict().items()]
    return loop_function(name, setup, "\n".join([ends_of("to"), *m.lines, *stores]), "strictfp", "external")


def fused_ir(shapes: Sequence[Shape]) -> str:
    return "\n".join([DECLARATIONS, *(fused_loop(f"fused{k}", shape) for k, shape in enumerate(shapes))])

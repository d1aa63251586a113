"""Loops in LLVM IR: for each rule, for fused pieces, and for loads and stores."""

from collections.abc import Sequence

from kantor.runtime.arithmetic import RULES, Pair
from kantor.runtime.arithmetic.rule import INF

from .layout import PAIR_BYTES, WIDTH, Operand, Shape
from .tracing import DECLARATIONS, DOUBLES, MASK, Tracer, Vector, operand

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
        ends = [start] if kind is Operand.POINT else [start, m.emit(f"getelementptr i8, ptr {start}, i64 {HALF}").name]
        read = [m.emit(f"load {DOUBLES}, ptr {end}, align {HALF}") for end in ends]
        values.append(Pair(read[0], read[-1]))
    for rule, operands in shape.steps:
        values.append(RULES[rule].apply(m, *(values[k] for k in operands)))
    stores = [f"store {DOUBLES} {operand(x)}, ptr %to.{end}, align {HALF}" for end, x in values[-1]._asdict().items()]
    return loop_function(name, setup, "\n".join([ends_of("to"), *m.lines, *stores]), "strictfp", "external")


def fused_ir(shapes: Sequence[Shape]) -> str:
    return "\n".join([DECLARATIONS, *(fused_loop(f"fused{k}", shape) for k, shape in enumerate(shapes))])


def _gather(block: str, clamp: bool) -> str:
    """Read a vector of each end lane by lane. Clamped lanes past the last box repeat it."""
    lines = [f"{block}:"]
    for lane in range(WIDTH):
        at = f"%{block}.{lane}"
        lines.append(f"{at}.box = add i64 %box, {lane}")
        if clamp:
            lines.append(f"{at}.kept = call i64 @llvm.umin.i64(i64 {at}.box, i64 %last) strictfp")
        for end in Pair._fields:
            so_far = f"%{block}.{lane - 1}.{end}" if lane else "poison"
            lines += [
                f"{at}.{end}.skip = mul i64 {at}.{'kept' if clamp else 'box'}, %{end}.box_step",
                f"{at}.{end}.at = getelementptr i8, ptr %{end}.row, i64 {at}.{end}.skip",
                f"{at}.{end}.value = load double, ptr {at}.{end}.at, align 1",
                f"{at}.{end} = insertelement {DOUBLES} {so_far}, double {at}.{end}.value, i32 {lane}",
            ]
    return "\n".join([*lines, "br label %check"])


def load_loop() -> str:
    def merged(end: str) -> str:
        gathered = ", ".join(f"[%{block}.{WIDTH - 1}.{end}, %{block}]" for block in ("strided", "ragged"))
        return f"%{end}.read = phi {DOUBLES} [%packed.{end}, %packed], {gathered}"

    def row(end: str) -> str:
        return f"""{fields(end, f"{end}.input_step", f"{end}.box_step")}
%{end}.skip = mul i64 %input.number, %{end}.input_step
%{end}.row = getelementptr i8, ptr %{end}, i64 %{end}.skip
%{end}.is_packed = icmp eq i64 %{end}.box_step, 8"""

    m = Tracer(has_fma=False, directed=True, block="check")
    lo, hi = Vector(m, "%lo.read"), Vector(m, "%hi.read")
    wrong = ~((lo <= hi) & (lo < INF) & (hi > -INF))
    check = "\n".join(m.lines)
    setup = f"""{locate("to", 1)}{number_at("input", 2)}{fields("boxes", "first")}{slot("bad")}{row("lo")}{row("hi")}
%last = sub i64 %boxes, 1
%is_packed = and i1 %lo.is_packed, %hi.is_packed"""
    body = f"""{ends_of("to")}
%lane = mul i64 %i, {WIDTH}
%box = add i64 %first, %lane
%stop = add i64 %box, {WIDTH}
%is_whole = icmp ule i64 %stop, %boxes
br i1 %is_whole, label %whole, label %ragged
whole:
br i1 %is_packed, label %packed, label %strided
packed:
%packed.lo.at = getelementptr double, ptr %lo.row, i64 %box
%packed.hi.at = getelementptr double, ptr %hi.row, i64 %box
%packed.lo = load {DOUBLES}, ptr %packed.lo.at, align 1
%packed.hi = load {DOUBLES}, ptr %packed.hi.at, align 1
br label %check
{_gather("strided", clamp=False)}
{_gather("ragged", clamp=True)}
check:
{merged("lo")}
{merged("hi")}
store {DOUBLES} %lo.read, ptr %to.lo, align {HALF}
store {DOUBLES} %hi.read, ptr %to.hi, align {HALF}
{check}
%wrong.bits = bitcast {MASK} {wrong.name} to i{WIDTH}
%any = icmp ne i{WIDTH} %wrong.bits, 0
br i1 %any, label %report, label %loaded
report:
store i64 1, ptr %bad.at
br label %loaded
loaded:"""
    return loop_function("load", setup, body, "strictfp")


def store_loop() -> str:
    def copy(kind: str, lane: str) -> str:
        return "".join(
            f"""
%{lane}.{end}.from = getelementptr double, ptr %a.{end}, i64 %{lane}
%{lane}.{end}.to = getelementptr double, ptr %{output}.vector, i64 %{lane}
%{lane}.{end} = load {kind}, ptr %{lane}.{end}.from, align 8
store {kind} %{lane}.{end}, ptr %{lane}.{end}.to, align 8"""
            for end, output in (("lo", "lower"), ("hi", "upper"))
        )

    setup = f"""{number_at("to", 1)}{locate("a", 2)}{fields("lower", "upper", "boxes", "first")}
%row = mul i64 %to.number, %boxes
%start = add i64 0, 0"""
    body = f"""{ends_of("a")}
%skip = mul i64 %i, {WIDTH}
%box = add i64 %first, %skip
%place = add i64 %row, %box
%lower.vector = getelementptr double, ptr %lower, i64 %place
%upper.vector = getelementptr double, ptr %upper, i64 %place
%left = sub i64 %boxes, %box
%is_whole = icmp uge i64 %left, {WIDTH}
br i1 %is_whole, label %whole, label %ragged
whole:{copy(DOUBLES, "start")}
br label %stored
ragged:
%lane = phi i64 [0, %loop], [%next_lane, %ragged]{copy("double", "lane")}
%next_lane = add i64 %lane, 1
%more_lanes = icmp ult i64 %next_lane, %left
br i1 %more_lanes, label %ragged, label %stored
stored:"""
    return loop_function("store", setup, body, "strictfp")

"""The machine's LLVM IR: a loop for each rule, loads and stores, and the driver that walks a tape."""

from collections.abc import Sequence

from kantor.runtime.arithmetic import RULES, Pair
from kantor.runtime.arithmetic.rule import INF

from .layout import ARRAY_FIELDS, FIELDS, FUSED, OPCODES, PAIR_BYTES, RARE, WIDTH, Operand, Shape
from .tracing import DECLARATIONS, DOUBLES, MASK, Tracer, Vector, operand

_HALF = PAIR_BYTES // 2
_TO_NEAREST, _UPWARD = 1, 2  # as llvm.set.rounding numbers them
_MXCSR_UPWARD, _MXCSR_ROUNDING = 0x4000, 0x6000
_X86_CONTROL = "declare void @llvm.x86.sse.ldmxcsr(ptr)\ndeclare void @llvm.x86.sse.stmxcsr(ptr)"
_READ_X86_CONTROL = f"""
%control = alloca i32
call void @llvm.x86.sse.stmxcsr(ptr %control) strictfp
%found = load i32, ptr %control
%usual = and i32 %found, {~_MXCSR_ROUNDING}"""

# Every operation works on one block: `pairs` vectors of boxes. `frame` points to these 64-bit fields.
_FRAME = {
    **dict.fromkeys(["lo", "hi", "lower", "upper"], "ptr"),
    **dict.fromkeys(["lo.input_step", "lo.box_step", "hi.input_step", "hi.box_step", "boxes", "first", "bad"], "i64"),
}
_SIGNATURE = "ptr %instruction, ptr %registers, ptr %constants, i64 %register_bytes, i64 %pairs, ptr %frame"


def _slot(name: str) -> str:
    return f"\n%{name}.at = getelementptr i64, ptr %frame, i64 {list(_FRAME).index(name)}"


def _fields(*names: str) -> str:
    return "".join(f"{_slot(name)}\n%{name} = load {_FRAME[name]}, ptr %{name}.at" for name in names)


def _array_field(name: str, array: str, field: str, axis: int | None = None) -> str:
    """A pointer from an array object, or one entry of its shape or strides."""
    at = f"\n%{name}.in = getelementptr i8, ptr %{array}.array, i64 {ARRAY_FIELDS[field]}"
    if axis is None:
        return f"{at}\n%{name} = load ptr, ptr %{name}.in"
    return f"""{at}
%{name}.axes = load ptr, ptr %{name}.in
%{name}.axis = getelementptr i64, ptr %{name}.axes, i64 {axis}
%{name} = load i64, ptr %{name}.axis"""


def _number(name: str, position: int) -> str:
    return f"""
%{name}.field = getelementptr i32, ptr %instruction, i64 {position}
%{name}.short = load i32, ptr %{name}.field
%{name}.number = sext i32 %{name}.short to i64"""


def _locate(name: str, position: int) -> str:
    """Where an operand starts, and its step: a constant is one pair that every vector reads."""
    return f"""{_number(name, position)}
%{name}.constant = icmp slt i64 %{name}.number, 0
%{name}.k = xor i64 %{name}.number, -1
%{name}.in_constants = getelementptr [{PAIR_BYTES} x i8], ptr %constants, i64 %{name}.k
%{name}.offset = mul i64 %{name}.number, %register_bytes
%{name}.in_registers = getelementptr i8, ptr %registers, i64 %{name}.offset
%{name}.start = select i1 %{name}.constant, ptr %{name}.in_constants, ptr %{name}.in_registers
%{name}.step = select i1 %{name}.constant, i64 0, i64 {PAIR_BYTES}"""


def _ends(name: str) -> str:
    return f"""
%{name}.skip = mul i64 %i, %{name}.step
%{name}.lo = getelementptr i8, ptr %{name}.start, i64 %{name}.skip
%{name}.hi = getelementptr i8, ptr %{name}.lo, i64 {_HALF}"""


def _operation(name: str, setup: str, body: str, attributes: str = "", linkage: str = "internal") -> str:
    return f"""
define {linkage} void @op.{name}({_SIGNATURE}) noinline nounwind {attributes} {{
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
        Pair(*(m.emit(f"load {DOUBLES}, ptr %{argument}.{end}, align {_HALF}") for end in Pair._fields))
        for argument in names[1:]
    ]
    result = rule.apply(m, *arguments)
    m.interleave()
    for end, value in zip(Pair._fields, result, strict=True):
        m.lines.append(f"store {DOUBLES} {operand(value)}, ptr %to.{end}, align {_HALF}")
    setup = "".join(_locate(argument, position) for position, argument in enumerate(names, 1))
    body = "\n".join(["".join(map(_ends, names)), *m.lines])
    return _operation(name, setup, body, "strictfp" if rule.directed else "")


def fused_loop(name: str, shape: Shape) -> str:
    """It is called with its record for an instruction. Directed rules use no fused multiply-add."""
    m, setup, values = Tracer(has_fma=False, directed=True, block="loop"), _locate("to", 2), list[Pair]()
    skip = m.emit(f"mul i64 %i, {PAIR_BYTES}")
    for k, kind in enumerate(shape.operands):
        setup += _locate(f"x{k}", 3 + k)
        start = f"%x{k}.in_constants"
        if kind is Operand.REGISTER:
            start = m.emit(f"getelementptr i8, ptr %x{k}.in_registers, i64 {skip.name}").name
        ends = [start] if kind is Operand.POINT else [start, m.emit(f"getelementptr i8, ptr {start}, i64 {_HALF}").name]
        read = [m.emit(f"load {DOUBLES}, ptr {end}, align {_HALF}") for end in ends]
        values.append(Pair(read[0], read[-1]))
    for rule, operands in shape.steps:
        values.append(RULES[rule].apply(m, *(values[k] for k in operands)))
    stores = [f"store {DOUBLES} {operand(x)}, ptr %to.{end}, align {_HALF}" for end, x in values[-1]._asdict().items()]
    return _operation(name, setup, "\n".join([_ends("to"), *m.lines, *stores]), "strictfp", "external")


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


def _load() -> str:
    def merged(end: str) -> str:
        gathered = ", ".join(f"[%{block}.{WIDTH - 1}.{end}, %{block}]" for block in ("strided", "ragged"))
        return f"%{end}.read = phi {DOUBLES} [%packed.{end}, %packed], {gathered}"

    def row(end: str) -> str:
        return f"""{_fields(end, f"{end}.input_step", f"{end}.box_step")}
%{end}.skip = mul i64 %input.number, %{end}.input_step
%{end}.row = getelementptr i8, ptr %{end}, i64 %{end}.skip
%{end}.is_packed = icmp eq i64 %{end}.box_step, 8"""

    m = Tracer(has_fma=False, directed=True, block="check")
    lo, hi = Vector(m, "%lo.read"), Vector(m, "%hi.read")
    wrong = ~((lo <= hi) & (lo < INF) & (hi > -INF))
    check = "\n".join(m.lines)
    setup = f"""{_locate("to", 1)}{_number("input", 2)}{_fields("boxes", "first")}{_slot("bad")}{row("lo")}{row("hi")}
%last = sub i64 %boxes, 1
%is_packed = and i1 %lo.is_packed, %hi.is_packed"""
    body = f"""{_ends("to")}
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
store {DOUBLES} %lo.read, ptr %to.lo, align {_HALF}
store {DOUBLES} %hi.read, ptr %to.hi, align {_HALF}
{check}
%wrong.bits = bitcast {MASK} {wrong.name} to i{WIDTH}
%any = icmp ne i{WIDTH} %wrong.bits, 0
br i1 %any, label %report, label %loaded
report:
store i64 1, ptr %bad.at
br label %loaded
loaded:"""
    return _operation("load", setup, body, "strictfp")


def _store() -> str:
    def copy(kind: str, lane: str) -> str:
        return "".join(
            f"""
%{lane}.{end}.from = getelementptr double, ptr %a.{end}, i64 %{lane}
%{lane}.{end}.to = getelementptr double, ptr %{output}.vector, i64 %{lane}
%{lane}.{end} = load {kind}, ptr %{lane}.{end}.from, align 8
store {kind} %{lane}.{end}, ptr %{lane}.{end}.to, align 8"""
            for end, output in (("lo", "lower"), ("hi", "upper"))
        )

    setup = f"""{_number("to", 1)}{_locate("a", 2)}{_fields("lower", "upper", "boxes", "first")}
%row = mul i64 %to.number, %boxes
%start = add i64 0, 0"""
    body = f"""{_ends("a")}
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
    return _operation("store", setup, body, "strictfp")


def _rounding(is_x86: bool, name: str, mode: str | int) -> str:
    """Set the mode. On x86, LLVM's own way sets the x87 unit's too, which takes three times as long."""
    if not is_x86:
        return f"call void @llvm.set.rounding(i32 {mode}) strictfp"
    return f"""%{name}.is_upward = icmp eq i32 {mode}, {_UPWARD}
%{name}.bits = select i1 %{name}.is_upward, i32 {_MXCSR_UPWARD}, i32 0
%{name}.word = or i32 %usual, %{name}.bits
store i32 %{name}.word, ptr %control
call void @llvm.x86.sse.ldmxcsr(ptr %control) strictfp"""


def _driver(operations: list[str], is_x86: bool) -> str:
    """`run`, which takes NumPy array objects and returns whether some input was no interval.

    The rounding mode changes only here, between calls, so no optimisation can move arithmetic across
    a change. Loads and stores run in whichever mode is set, and fused loops in that of `add`.
    """
    modes = [(_UPWARD if RULES[op].directed else _TO_NEAREST) if op in RULES else 0 for op in operations]
    arrays = ("tape", "constants", "registers", "lo", "hi", "lower", "upper")
    reads = [
        *(_array_field(array, array, "data") for array in arrays),
        *(_array_field(f"{end}.input_step", end, "strides", 0) for end in Pair._fields),
        *(_array_field(f"{end}.box_step", end, "strides", 1) for end in Pair._fields),
        _array_field("length", "tape", "shape", 0),
        _array_field("boxes", "lo", "shape", 1),
    ]
    filled = "".join(
        f"{_slot(name)}\nstore {kind} {0 if name in ('first', 'bad') else f'%{name}'}, ptr %{name}.at"
        for name, kind in _FRAME.items()
    )
    return f"""
@operations = internal constant [{len(operations)} x ptr] [{", ".join(f"ptr @op.{op}" for op in operations)}]
@modes = internal constant [{len(operations)} x i32] [{", ".join(f"i32 {mode}" for mode in modes)}]
declare i64 @llvm.umin.i64(i64, i64)
{_X86_CONTROL if is_x86 else "declare void @llvm.set.rounding(i32)"}

define i64 @run({", ".join(f"ptr %{array}.array" for array in arrays)}, i64 %longest_block) nounwind strictfp {{
entry:
%frame = alloca [{len(_FRAME)} x i64]{"".join(reads)}{filled}{_READ_X86_CONTROL * is_x86}
%overfull = add i64 %boxes, {WIDTH - 1}
%padded = and i64 %overfull, -{WIDTH}
%block = call i64 @llvm.umin.i64(i64 %padded, i64 %longest_block) strictfp
%register_bytes = mul i64 %block, 16
br label %next_block
next_block:
%first = phi i64 [0, %entry], [%following, %block_done]
%block_mode = phi i32 [{_TO_NEAREST}, %entry], [%mode, %block_done]
store i64 %first, ptr %first.at
%left = sub i64 %padded, %first
%lanes = call i64 @llvm.umin.i64(i64 %left, i64 %block) strictfp
%pairs = udiv i64 %lanes, {WIDTH}
br label %fetch
fetch:
%k = phi i64 [0, %next_block], [%next, %execute]
%old_mode = phi i32 [%block_mode, %next_block], [%mode, %execute]
%written = getelementptr [{FIELDS} x i32], ptr %tape, i64 %k
%code = load i32, ptr %written
%is_fused = icmp eq i32 %code, {FUSED}
%record.at = getelementptr i32, ptr %written, i64 1
%record = load ptr, ptr %record.at, align 4
%instruction = select i1 %is_fused, ptr %record, ptr %written
%opcode = select i1 %is_fused, i32 {OPCODES["add"]}, i32 %code
%wanted.at = getelementptr i32, ptr @modes, i32 %opcode
%wanted = load i32, ptr %wanted.at
%indifferent = icmp eq i32 %wanted, 0
%mode = select i1 %indifferent, i32 %old_mode, i32 %wanted
%unchanged = icmp eq i32 %mode, %old_mode
br i1 %unchanged, label %execute, label %change
change:
{_rounding(is_x86, "change", "%mode")}
br label %execute
execute:
%in_table = getelementptr ptr, ptr @operations, i32 %opcode
%operation.at = select i1 %is_fused, ptr %record, ptr %in_table
%operation = load ptr, ptr %operation.at, align 4
call void %operation({_SIGNATURE}) strictfp
%next = add i64 %k, 1
%more = icmp ult i64 %next, %length
br i1 %more, label %fetch, label %block_done
block_done:
%following = add i64 %first, %block
%more_boxes = icmp ult i64 %following, %boxes
br i1 %more_boxes, label %next_block, label %done
done:
{_rounding(is_x86, "done", _TO_NEAREST)}
%bad = load i64, ptr %bad.at
ret i64 %bad
}}"""


def machine_ir(is_x86: bool, has_fma: bool, whole: bool) -> str:
    operations = [name for name in OPCODES if whole or name not in RARE]
    loops = (rule_loop(name, has_fma) for name in operations if name in RULES)
    return "\n".join([DECLARATIONS, _load(), _store(), *loops, _driver(operations, is_x86)])

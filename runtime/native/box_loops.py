"""Loops in LLVM IR that load the boxes' sides into registers, and store results."""

from .codegen import HALF, SIGNATURE, ends_of, fields, locate, loop_function, number_at
from .layout import PAIR_BYTES, WIDTH
from .tracing import DOUBLES, MASK

_ALL = "splat (i1 true)"


def _shuffled(name: str, length: int, first: str, second: str, places: list[int]) -> str:
    kind, listed = f"<{length} x double>", ", ".join(f"i32 {k}" for k in places)
    return f"\n%{name} = shufflevector {kind} %{first}, {kind} %{second}, <{len(places)} x i32> <{listed}>"


def _each_box(block: str, boxes: list[str], inputs: int) -> str:
    return "".join(
        f"""
%{block}.{k}.skip = mul i64 {box}, %step
%{block}.{k}.at = getelementptr i8, ptr %{block}.at, i64 %{block}.{k}.skip
%{block}.box{k} = load <{inputs} x double>, ptr %{block}.{k}.at, align 1"""
        for k, box in enumerate(boxes)
    )


def _joined(name: str, parts: list[str], length: int) -> str:
    """One vector of these, each of so many doubles."""
    halves, half = (parts[: len(parts) // 2], parts[len(parts) // 2 :]), length * len(parts) // 2
    names = [own[0] if len(own) == 1 else f"{name}.{k}" for k, own in enumerate(halves)]
    inner = [_joined(each, own, length) for each, own in zip(names, halves, strict=True) if len(own) > 1]
    return "".join(inner) + _shuffled(name, half, names[0], names[1], list(range(2 * half)))


def _one_input(block: str, boxes: list[str]) -> str:
    return _each_box(block, boxes, 1) + _joined(f"{block}.x", [f"{block}.box{k}" for k in range(WIDTH)], 1)


def _two_inputs(block: str) -> str:
    """Neighbours in memory, which take half the reads together."""
    even, odd = f"{block}.even", f"{block}.odd"
    return (
        _each_box(block, list(map(str, range(WIDTH))), 2)
        + _joined(even, [f"{block}.box{k}" for k in range(0, WIDTH, 2)], 2)
        + _joined(odd, [f"{block}.box{k}" for k in range(1, WIDTH, 2)], 2)
        + _shuffled(f"{block}.x", WIDTH, even, odd, [k + side for k in range(0, WIDTH, 2) for side in (0, WIDTH)])
        + _shuffled(f"{block}.y", WIDTH, even, odd, [k + side for k in range(1, WIDTH, 2) for side in (0, WIDTH)])
    )


def _written(block: str, inputs: str, vector: str, end: str, fine: str) -> str:
    """Store the vectors that were read. With upper ends, note which sides are intervals."""
    text = ""
    for name in inputs:
        read = f"%{block}.{name}"
        text += f"""
{read}.lo = getelementptr [{PAIR_BYTES} x i8], ptr %{name}, i64 {vector}
{read}.hi = getelementptr i8, ptr {read}.lo, i64 {HALF}
store {DOUBLES} {read}, ptr {read}.{end}, align {HALF}"""
        if end == "hi":
            # The width is at least 0 for just those, in either rounding mode: inf - inf is NaN.
            text += f"""
{read}.least = load {DOUBLES}, ptr {read}.lo, align {HALF}
{read}.width = fsub {DOUBLES} {read}, {read}.least
{read}.holds = fcmp oge {DOUBLES} {read}.width, zeroinitializer
{read}.fine = and {MASK} {fine}, {read}.holds"""
            fine = f"{read}.fine"
    return f"{text}\n%{block}.fine = and {MASK} {fine}, {_ALL}"


def _copy_function(end: str) -> str:
    """It copies one end of so many boxes, which lie `step` bytes apart, and says whether all are intervals.

    The input goes to the register x, where spare lanes repeat the last box. If y is given, it gets the next input; the
    boxes then fill whole vectors. Each end has a function, as the addresses of both do not fit the processor at once.
    """
    reads = {
        "packed": f"\n%packed.x = load {DOUBLES}, ptr %packed.at, align 1",
        "strided": _one_input("strided", list(map(str, range(WIDTH)))),
        "paired": _two_inputs("paired"),
    }
    loops = "".join(
        f"""
{block}:
%{block}.i = phi i64 [0, %choose], [%{block}.next, %{block}]
%{block}.so_far = phi {MASK} [{_ALL}, %choose], [%{block}.fine, %{block}]
%{block}.at = phi ptr [%from, %choose], [%{block}.following, %{block}]{read}
{_written(block, "xy" if block == "paired" else "x", f"%{block}.i", end, f"%{block}.so_far")}
%{block}.following = getelementptr [{WIDTH} x i8], ptr %{block}.at, i64 %step
%{block}.next = add i64 %{block}.i, 1
%{block}.more = icmp ult i64 %{block}.next, %whole
br i1 %{block}.more, label %{block}, label %rest"""
        for block, read in reads.items()
    )
    clamped = "".join(f"\n%lane{k} = call i64 @llvm.umin.i64(i64 {k}, i64 %last)" for k in range(WIDTH))
    return f"""
define internal i1 @copy.{end}(ptr %x, ptr %y, ptr %from, i64 %step, i64 %boxes) noinline nounwind {{
entry:
%whole = udiv i64 %boxes, {WIDTH}
%has_whole = icmp ne i64 %whole, 0
br i1 %has_whole, label %choose, label %rest
choose:
%is_alone = icmp eq ptr %y, null
%is_packed = icmp eq i64 %step, 8
%alone = select i1 %is_packed, i2 0, i2 1
%way = select i1 %is_alone, i2 %alone, i2 2
switch i2 %way, label %paired [i2 0, label %packed i2 1, label %strided]{loops}
rest:
%rest.fine = phi {MASK} [{_ALL}, %entry], {", ".join(f"[%{block}.fine, %{block}]" for block in reads)}
%left = urem i64 %boxes, {WIDTH}
%is_ragged = icmp ne i64 %left, 0
br i1 %is_ragged, label %ragged, label %done
ragged:
%last = sub i64 %left, 1
%ragged.skip = mul i64 %whole, %step
%ragged.at = getelementptr [{WIDTH} x i8], ptr %from, i64 %ragged.skip{clamped}
{_one_input("ragged", [f"%lane{k}" for k in range(WIDTH)])}
{_written("ragged", "x", "%whole", end, "%rest.fine")}
br label %done
done:
%fine = phi {MASK} [%rest.fine, %rest], [%ragged.fine, %ragged]
%fine.bits = bitcast {MASK} %fine to i{WIDTH}
%all = icmp eq i{WIDTH} %fine.bits, -1
ret i1 %all
}}"""


def load_loops() -> str:
    def copied(end: str) -> str:
        return f"""{fields(end, f"{end}.input_step", f"{end}.box_step")}
%{end}.to_input = mul i64 %input, %{end}.input_step
%{end}.to_box = mul i64 %first, %{end}.box_step
%{end}.skip = add i64 %{end}.to_input, %{end}.to_box
%{end}.from = getelementptr i8, ptr %{end}, i64 %{end}.skip
%{end}.fine = call i1 @copy.{end}(ptr %x, ptr %y, ptr %{end}.from, i64 %{end}.box_step, i64 %count)"""

    start = f"""{locate("x", 1)}{number_at("input", 2)}{fields("boxes", "first")}
%lanes = mul i64 %pairs, {WIDTH}
%left = sub i64 %boxes, %first
%count = call i64 @llvm.umin.i64(i64 %left, i64 %lanes)"""
    return f"""{_copy_function("lo")}{_copy_function("hi")}
define internal void @read(ptr %x, ptr %y, i64 %input, i64 %count, ptr %frame) nounwind {{
entry:{fields("first", "bad")}{copied("lo")}{copied("hi")}
%now_bad = select i1 %hi.fine, i64 %bad, i64 1
store i64 %now_bad, ptr %bad.at
ret void
}}
define internal void @op.load({SIGNATURE}) noinline nounwind {{
entry:{start}
call void @read(ptr %x.start, ptr null, i64 %input.number, i64 %count, ptr %frame)
ret void
}}
define internal void @op.load_two({SIGNATURE}) noinline nounwind {{
entry:{start}{locate("y", 3)}{fields("lo.input_step", "hi.input_step")}
%lo.is_next = icmp eq i64 %lo.input_step, 8
%hi.is_next = icmp eq i64 %hi.input_step, 8
%are_next = and i1 %lo.is_next, %hi.is_next
%is_whole = icmp eq i64 %count, %lanes
%can_pair = and i1 %are_next, %is_whole
br i1 %can_pair, label %together, label %apart
together:
call void @read(ptr %x.start, ptr %y.start, i64 %input.number, i64 %count, ptr %frame)
ret void
apart:
%next = add i64 %input.number, 1
call void @read(ptr %x.start, ptr null, i64 %input.number, i64 %count, ptr %frame)
call void @read(ptr %y.start, ptr null, i64 %next, i64 %count, ptr %frame)
ret void
}}"""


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

"""The machine's LLVM IR as a whole: the driver that walks a tape, and the loops that it calls."""

from kantor.runtime.arithmetic import RULES, Pair

from . import python_api
from .box_loops import load_loops, store_loop
from .codegen import FRAME, SIGNATURE, rule_loop, slot
from .layout import ARRAY_FIELDS, FIELDS, FUSED, OPCODES, RARE, WIDTH
from .row_loops import row_loops
from .tracing import DECLARATIONS

_ARRAYS = ("tape", "constants", "registers", "lo", "hi", "lower", "upper", "table")
_TO_NEAREST, _UPWARD = 1, 2  # as llvm.set.rounding numbers them
_MXCSR_UPWARD, _MXCSR_ROUNDING = 0x4000, 0x6000
_X86_CONTROL = "declare void @llvm.x86.sse.ldmxcsr(ptr)\ndeclare void @llvm.x86.sse.stmxcsr(ptr)"
_READ_X86_CONTROL = f"""
%control = alloca i32
call void @llvm.x86.sse.stmxcsr(ptr %control) strictfp
%found = load i32, ptr %control
%usual = and i32 %found, {~_MXCSR_ROUNDING}"""


def _array_field(name: str, array: str, field: str, axis: int | None = None) -> str:
    """A pointer from an array object, or one entry of its shape or strides."""
    at = f"\n%{name}.in = getelementptr i8, ptr %{array}.array, i64 {ARRAY_FIELDS[field]}"
    if axis is None:
        return f"{at}\n%{name} = load ptr, ptr %{name}.in"
    return f"""{at}
%{name}.axes = load ptr, ptr %{name}.in
%{name}.axis = getelementptr i64, ptr %{name}.axes, i64 {axis}
%{name} = load i64, ptr %{name}.axis"""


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
    modes[OPCODES["total"]] = _UPWARD
    reads = [
        *(_array_field(array, array, "data") for array in _ARRAYS),
        *(_array_field(f"{end}.input_step", end, "strides", 0) for end in Pair._fields),
        *(_array_field(f"{end}.box_step", end, "strides", 1) for end in Pair._fields),
        _array_field("length", "tape", "shape", 0),
        _array_field("boxes", "lo", "shape", 1),
    ]
    filled = "".join(
        f"{slot(name)}\nstore {kind} {0 if name in ('first', 'bad') else f'%{name}'}, ptr %{name}.at"
        for name, kind in FRAME.items()
    )
    return f"""
@operations = internal constant [{len(operations)} x ptr] [{", ".join(f"ptr @op.{op}" for op in operations)}]
@modes = internal constant [{len(operations)} x i32] [{", ".join(f"i32 {mode}" for mode in modes)}]
declare i64 @llvm.umin.i64(i64, i64)
{_X86_CONTROL if is_x86 else "declare void @llvm.set.rounding(i32)"}

define i64 @run({", ".join(f"ptr %{array}.array" for array in _ARRAYS)}, i64 %longest_block) nounwind strictfp {{
entry:
%frame = alloca [{len(FRAME)} x i64]{"".join(reads)}{filled}{_READ_X86_CONTROL * is_x86}
%lanes_a_box = load i64, ptr %table
%all_lanes = mul i64 %boxes, %lanes_a_box
%overfull = add i64 %all_lanes, {WIDTH - 1}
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
call void %operation({SIGNATURE}) strictfp
%next = add i64 %k, 1
%more = icmp ult i64 %next, %length
br i1 %more, label %fetch, label %block_done
block_done:
%following = add i64 %first, %block
%more_boxes = icmp ult i64 %following, %all_lanes
br i1 %more_boxes, label %next_block, label %done
done:
{_rounding(is_x86, "done", _TO_NEAREST)}
%bad = load i64, ptr %bad.at
ret i64 %bad
}}"""


def _entry() -> str:
    """`run` as Python calls it, with the GIL released. It checks nothing."""
    reads = (f"%{name} = call ptr @PyTuple_GetItem(ptr %given, i64 {k})" for k, name in enumerate([*_ARRAYS, "last"]))
    return f"""{python_api.DECLARATIONS}

define ptr @enter(ptr %objects, ptr %given) nounwind {{
{chr(10).join(reads)}
%block = call i64 @PyLong_AsLongLong(ptr %last)
%thread = call ptr @PyEval_SaveThread()
%bad = call i64 @run({", ".join(f"ptr %{name}" for name in _ARRAYS)}, i64 %block)
call void @PyEval_RestoreThread(ptr %thread)
%answer = call ptr @PyBool_FromLong(i64 %bad)
ret ptr %answer
}}"""


def machine_ir(is_x86: bool, has_fma: bool, whole: bool) -> str:
    operations = [name for name in OPCODES if whole or name not in RARE]
    loops = (rule_loop(name, has_fma) for name in operations if name in RULES)
    return "\n".join(
        [DECLARATIONS, load_loops(), store_loop(), *row_loops(), *loops, _driver(operations, is_x86), _entry()]
    )

"""The loops in LLVM IR by which a tape over rows reads and writes. `layout` says how its lanes are used."""

from kantor.runtime.arithmetic import RULES, Pair

from .codegen import HALF, ends_of, fields, locate, loop_function, number_at
from .layout import WIDTH
from .tracing import DOUBLES, INTEGERS, Tracer, Vector

_ROWS_AT_A_TIME = 2048

# The table holds the lanes that a box takes, the number of rows, and then the address of each column.
_START = f"""{fields("table", "first")}
%rows = load i64, ptr %table
%first.box = udiv i64 %first, %rows
%first.row = urem i64 %first, %rows"""

_STEP = f"""
%box = phi i64 [%first.box, %entry], [%next.box, %latch]
%row = phi i64 [%first.row, %entry], [%next.row, %latch]
%further = add i64 %row, {WIDTH}
%is_last = icmp eq i64 %further, %rows
%following = add i64 %box, 1
%next.box = select i1 %is_last, i64 %following, i64 %box
%next.row = select i1 %is_last, i64 0, i64 %further"""


def row_loops() -> list[str]:
    return [_spread(), _column(), _total()]


def _splat(name: str, address: str) -> str:
    return f"""
%{name}.one = load double, ptr {address}, align 1
%{name}.first = insertelement {DOUBLES} poison, double %{name}.one, i32 0
%{name} = shufflevector {DOUBLES} %{name}.first, {DOUBLES} poison, <{WIDTH} x i32> zeroinitializer"""


def _spread() -> str:
    setup, body = locate("to", 1) + number_at("input", 2) + _START, _STEP + ends_of("to")
    for end in Pair._fields:
        setup += f"""{fields(end, f"{end}.input_step", f"{end}.box_step")}
%{end}.skip = mul i64 %input.number, %{end}.input_step
%{end}.inputs = getelementptr i8, ptr %{end}, i64 %{end}.skip"""
        body += f"""
%{end}.offset = mul i64 %box, %{end}.box_step
%{end}.from = getelementptr i8, ptr %{end}.inputs, i64 %{end}.offset{_splat(f"{end}.read", f"%{end}.from")}
store {DOUBLES} %{end}.read, ptr %to.{end}, align {HALF}"""
    return loop_function("spread", setup, body)


def _column() -> str:
    setup = f"""{locate("to", 1)}{number_at("column", 2)}{_START}
%addresses = getelementptr i64, ptr %table, i64 2
%address = getelementptr i64, ptr %addresses, i64 %column.number
%lo.column = load ptr, ptr %address
%hi.column = getelementptr double, ptr %lo.column, i64 %rows"""
    copies = (
        f"""
%{end}.from = getelementptr double, ptr %{end}.column, i64 %row
%{end}.read = load {DOUBLES}, ptr %{end}.from, align 8
store {DOUBLES} %{end}.read, ptr %to.{end}, align {HALF}"""
        for end in Pair._fields
    )
    return loop_function("column", setup, _STEP + ends_of("to") + "".join(copies))


def _total() -> str:
    """Each lane keeps a sum, and now and then they are added to the output. Where a block ends changes nothing.

    An output's row starts at 0, and has one more vector, which keeps the lanes' sums from block to block.
    """
    m, add = Tracer(has_fma=False, directed=True, block="loop"), RULES["add"].apply
    term = Pair(*(m.emit(f"load {DOUBLES}, ptr %a.{end}, align {HALF}") for end in Pair._fields))
    term = m.choose(Vector(m, "%is_row"), term, Pair(0.0, 0.0))
    total = running = add(m, Pair(Vector(m, "%lo.so_far"), Vector(m, "%hi.so_far")), term)
    adding = len(m.lines)
    for distance in (WIDTH >> k for k in range(1, WIDTH.bit_length())):
        partners = f"<{WIDTH} x i32> <{', '.join(f'i32 {lane ^ distance}' for lane in range(WIDTH))}>"
        swapped = (m.emit(f"shufflevector {DOUBLES} {end.name}, {DOUBLES} poison, {partners}") for end in total)
        total = add(m, total, Pair(*swapped))
    total = add(m, total, Pair(Vector(m, "%lo.before"), Vector(m, "%hi.before")))

    setup = f"""{number_at("to", 1)}{locate("a", 2)}{fields("lower", "upper", "boxes")}{_START}
%size.at = getelementptr i64, ptr %table, i64 1
%size = load i64, ptr %size.at
%length = add i64 %boxes, {WIDTH}
%start = mul i64 %to.number, %length"""
    carried = reading = writing = restarted = stored = ""
    for end, output, own, all_lanes in zip(Pair._fields, ("lower", "upper"), running, total, strict=True):
        setup += f"""
%{end}.sums = getelementptr double, ptr %{output}, i64 %start
%{end}.lanes = getelementptr double, ptr %{end}.sums, i64 %boxes
%{end}.kept = load {DOUBLES}, ptr %{end}.lanes, align 8"""
        carried += f"\n%{end}.so_far = phi {DOUBLES} [%{end}.kept, %entry], [%{end}.left, %latch]"
        reading += (
            f"\n%{end}.to = getelementptr double, ptr %{end}.sums, i64 %box{_splat(f'{end}.before', f'%{end}.to')}"
        )
        writing += (
            f"\n%{end}.sum = extractelement {DOUBLES} {all_lanes.name}, i32 0\nstore double %{end}.sum, ptr %{end}.to"
        )
        restarted += f"\n%{end}.left = phi {DOUBLES} [{own.name}, %loop], [zeroinitializer, %hand_over]"
        stored += f"\nstore {DOUBLES} %{end}.left, ptr %{end}.lanes, align 8"
    add_term, add_lanes = "\n".join(m.lines[:adding]), "\n".join(m.lines[adding:])
    body = f"""{carried}{_STEP}{ends_of("a")}
%to_come = sub i64 %size, %row
%to_come.first = insertelement {INTEGERS} poison, i64 %to_come, i32 0
%to_come.all = shufflevector {INTEGERS} %to_come.first, {INTEGERS} poison, <{WIDTH} x i32> zeroinitializer
%is_row = icmp sgt {INTEGERS} %to_come.all, <{", ".join(f"i64 {lane}" for lane in range(WIDTH))}>
{add_term}
%within = and i64 %next.row, {_ROWS_AT_A_TIME - 1}
%is_due = icmp eq i64 %within, 0
br i1 %is_due, label %hand_over, label %added
hand_over:{reading}
{add_lanes}{writing}
br label %added
added:{restarted}{stored}"""
    return loop_function("total", setup, body, "strictfp")

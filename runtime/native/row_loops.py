"""The loops in LLVM IR by which a tape over rows reads and writes. `layout` says how its lanes are used."""

from kantor.runtime.arithmetic import RULES, Pair

from .codegen import HALF, ends_of, fields, locate, loop_function, number_at
from .layout import WIDTH
from .tracing import DOUBLES, Tracer, Vector

# The table holds the lanes that a box takes, and then the address of each column.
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
%addresses = getelementptr i64, ptr %table, i64 1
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
    """Each lane keeps a sum. At the end of a box or of the block, those are added to the output, which starts at 0."""
    m, add = Tracer(has_fma=False, directed=True, block="loop"), RULES["add"].apply
    term = Pair(*(m.emit(f"load {DOUBLES}, ptr %a.{end}, align {HALF}") for end in Pair._fields))
    total = running = add(m, Pair(Vector(m, "%lo.so_far"), Vector(m, "%hi.so_far")), term)
    adding = len(m.lines)
    for distance in (WIDTH >> k for k in range(1, WIDTH.bit_length())):
        partners = f"<{WIDTH} x i32> <{', '.join(f'i32 {lane ^ distance}' for lane in range(WIDTH))}>"
        swapped = (m.emit(f"shufflevector {DOUBLES} {end.name}, {DOUBLES} poison, {partners}") for end in total)
        total = add(m, total, Pair(*swapped))
    total = add(m, total, Pair(Vector(m, "%lo.before"), Vector(m, "%hi.before")))

    setup = f"""{number_at("to", 1)}{locate("a", 2)}{fields("lower", "upper", "boxes")}{_START}
%start = mul i64 %to.number, %boxes
%final = sub i64 %pairs, 1"""
    carried = reading = writing = restarted = ""
    for end, output, own, all_lanes in zip(Pair._fields, ("lower", "upper"), running, total, strict=True):
        carried += f"\n%{end}.so_far = phi {DOUBLES} [zeroinitializer, %entry], [%{end}.left, %latch]"
        reading += (
            f"\n%{end}.to = getelementptr double, ptr %{output}, i64 %place{_splat(f'{end}.before', f'%{end}.to')}"
        )
        writing += (
            f"\n%{end}.sum = extractelement {DOUBLES} {all_lanes.name}, i32 0\nstore double %{end}.sum, ptr %{end}.to"
        )
        restarted += f"\n%{end}.left = phi {DOUBLES} [{own.name}, %loop], [zeroinitializer, %hand_over]"
    add_term, add_lanes = "\n".join(m.lines[:adding]), "\n".join(m.lines[adding:])
    body = f"""{carried}{_STEP}{ends_of("a")}
{add_term}
%is_final = icmp eq i64 %i, %final
%is_due = or i1 %is_last, %is_final
br i1 %is_due, label %hand_over, label %added
hand_over:
%place = add i64 %start, %box{reading}
{add_lanes}{writing}
br label %added
added:{restarted}"""
    return loop_function("total", setup, body, "strictfp")

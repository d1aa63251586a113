"""What is said of a result, the same on a terminal and in a notebook."""

import math
from collections.abc import Sequence
from typing import Any

from kantor.runtime.interval import Interval
from kantor.runtime.solvers.outcome import Outcome

from .tables import Bound, Table

_MOST_BOXES = 20
_MOST_VARIABLES = 100
_MOST_COLUMNS = 3


def optimum_of(result: Outcome) -> str:
    return "maximum" if result.goal == "maximize" else "minimum"


def summary(result: Outcome, with_witness: bool = False) -> dict[str, str]:
    """Labelled lines. The first is the answer, and says whether it is proven."""
    optimum = optimum_of(result)
    if result.bounds is None:
        fields = {"best value": f"{float(result.fun)!r}, not proven to be the global {optimum}"}
    elif result.status == "infeasible":
        fields = {optimum: "none; the problem is proven infeasible"}
    elif result.bounds.is_empty:
        fields = {optimum: "none; the formula is proven to have no value in the box"}
    else:
        fields = {optimum: f"{result.bounds}, proven{'' if result.success else ', but wider than the tolerance'}"}
        fields["gap"] = f"{result.bounds.width:.3g}"
    if point := best_point(result):
        fields["best point"] = point
    if with_witness and result.witness:
        fields["witness"] = _witness(result)
    fields["status"] = outcome(result.status, result.message)
    if result.structure:
        fields["structure"] = result.structure
    fields["search"] = effort([result])
    return fields


def outcome(status: str, message: str) -> str:
    return message if message.startswith(status) else f"{status}: {message}"


def effort(searches: Sequence[Outcome]) -> str:
    evaluations, steps = sum(search.nfev for search in searches), sum(search.nit for search in searches)
    seconds = sum(search.seconds for search in searches)
    return f"{searches[0].method}, {counted(evaluations, 'evaluation')}, {counted(steps, 'step')}, {seconds:.3f} s"


def counted(count: int, one: str, several: str = "") -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {several or one + 's'}"


def boxes_table(result: Outcome) -> Table:
    count = len(result.minimizers)
    optimiser = "maximiser" if result.goal == "maximize" else "minimiser"
    title = f"Every global {optimiser} lies in {'this box' if count == 1 else f'these {count:,} boxes'}"
    return listed_boxes(_names(result), result.minimizers, "box", title)


def listed_boxes(names: Sequence[str], boxes: Sequence[Sequence[Interval]], noun: str, title: str) -> Table:
    """A row for each, or a column for each if there are many variables."""
    count, by_rows = len(boxes), len(names) <= _MOST_COLUMNS
    boxes = boxes[: _MOST_BOXES if by_rows else _MOST_COLUMNS]
    if len(boxes) < count:
        title += f" (the first {len(boxes)} are shown)"
    if len(names) > _MOST_VARIABLES:
        title += f" (the first {_MOST_VARIABLES} of {len(names):,} variables are shown)"
    if by_rows:
        return Table([noun, *names], [[k, *box] for k, box in enumerate(boxes, 1)], f"{title}:")
    rows = [[name, *(box[k] for box in boxes)] for k, name in enumerate(names[:_MOST_VARIABLES])]
    return Table(["variable", *(f"{noun} {k + 1}" for k in range(len(boxes)))], rows, f"{title}:")


def discarded_table(result: Outcome) -> Table:
    return Table(["test", "boxes discarded"], list(result.discarded.items()))


def trace_rows(result: Outcome) -> list[dict[str, Any]]:
    """The trace, without the geometry kept for pictures, and with its bounds marked for outward rounding."""
    upper = {"lower": False, "upper": True} if result.certified else {}
    return [
        {key: Bound(value, upper[key]) if key in upper else value for key, value in row.items() if key[0] != "_"}
        for row in result.trace or ()
    ]


def trace_table(result: Outcome) -> Table:
    rows = trace_rows(result)
    headers = list(dict.fromkeys(key for row in rows for key in row)) or ["step"]
    return Table(headers, [[row.get(key) for key in headers] for row in rows])


def _names(result: Outcome) -> Sequence[str]:
    return result.variables or [f"x[{k + 1}]" for k in range(result.x.size)]


def _witness(result: Outcome) -> str:
    sides = result.witness or ()
    if all(side.lo == side.hi == x for side, x in zip(sides, result.x.tolist(), strict=True)):
        return "the best point, proven feasible"
    shown = [f"{name} in {side}" for name, side in zip(_names(result), sides[:_MOST_VARIABLES], strict=False)]
    return f"{', '.join(shown + ['...'] * (len(sides) > len(shown)))}, proven to hold a feasible point"


def best_point(result: Outcome) -> str:
    """Empty if no point with a value was found."""
    pairs = zip(_names(result), result.x[:_MOST_VARIABLES].tolist(), strict=False)
    shown = [f"{name} = {value + 0.0!r}" for name, value in pairs] + ["..."] * (result.x.size > _MOST_VARIABLES)
    return "" if math.isnan(result.fun) else ", ".join(shown)

"""What is said of roots and pavings, the same on a terminal and in a notebook."""

from collections.abc import Sequence
from typing import TypeAlias

from kantor.runtime.interval import Interval
from kantor.runtime.solvers.sets.outcomes import FoundPaving, FoundRoots

from .html import fields_html, table_html
from .report import counted, listed_boxes, outcome
from .tables import Bound, Table, cell, printable

FoundSet: TypeAlias = FoundRoots | FoundPaving


def summary(result: FoundSet) -> dict[str, str]:
    """Labelled lines. The first is the answer."""
    if isinstance(result, FoundRoots):
        doubt = f"; {counted(len(result.undecided), 'box', 'boxes')} may hold more" * bool(result.undecided)
        fields = {"roots": f"{len(result.roots):,}, proven{doubt}"}
    else:
        fields = {
            "volume": f"{cell(result.volume)}, proven",
            "inner": f"{counted(len(result.inner[0]), 'box', 'boxes')}, proven inside",
            "boundary": f"{counted(len(result.boundary[0]), 'box', 'boxes')}; all else is proven outside",
        }
    effort = f"{counted(result.nfev, 'evaluation')}, {counted(result.nit, 'step')}, {result.seconds:.3f} s"
    return fields | {"status": outcome(result.status, result.message), "search": effort}


def tables(result: FoundSet) -> list[Table]:
    """A paving has too many boxes to read."""
    if isinstance(result, FoundPaving):
        return []
    kinds = [
        (result.roots, "root", "Each box holds exactly one root"),
        (result.undecided, "box", "Undecided boxes, which may hold roots"),
    ]
    return [listed_boxes(result.variables, boxes, noun, title) for boxes, noun, title in kinds if boxes]


def boxes_by_field(result: FoundSet) -> dict[str, Sequence[Sequence[Interval]]]:
    if isinstance(result, FoundRoots):
        return {"roots": result.roots, "undecided": result.undecided}
    return {
        name: [list(map(Interval, *box)) for box in zip(lo.tolist(), hi.tolist(), strict=True)]
        for name, (lo, hi) in (("inner", result.inner), ("boundary", result.boundary))
    }


def full_table(result: FoundSet) -> Table:
    """Every box, with a column for each end."""
    rows = [
        [kind.removesuffix("s"), *(end for side in box for end in (Bound(side.lo, False), Bound(side.hi, True)))]
        for kind, boxes in boxes_by_field(result).items()
        for box in boxes
    ]
    return Table(["kind", *(f"{name} {end}" for name in result.variables for end in ("lo", "hi"))], rows)


def text(result: FoundSet) -> str:
    fields = summary(result)
    width = max(map(len, fields))
    lines = "\n".join(f"{label:{width}}  {printable(value)}" for label, value in fields.items())
    return "\n\n".join([lines, *(table.text() for table in tables(result))])


def html(result: FoundSet) -> str:
    return fields_html(summary(result)) + "".join(map(table_html, tables(result)))

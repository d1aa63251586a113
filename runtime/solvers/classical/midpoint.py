"""The midpoint test: sweep over all boxes, drop those above the best midpoint value, and split the rest."""

import numbers
from dataclasses import dataclass, replace

import numpy as np

from kantor.runtime.errors import KantorError
from kantor.runtime.solvers.certified import certify
from kantor.runtime.solvers.contractors.value import FormBound, FormChoice
from kantor.runtime.solvers.outcome import Outcome
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.branching import WidestSide
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.cuts import cuts
from kantor.runtime.solvers.task import Task

from .search import Classical

_MOST_PARTS = 10_000


def midpoint(task: Task, form: FormChoice = None, parts: int = 2, value: bool = True) -> Outcome:
    if not isinstance(parts, numbers.Integral) or not 2 <= parts <= _MOST_PARTS:
        raise KantorError(f"parts must be a whole number from 2 to {_MOST_PARTS:,}, not {parts!r}")
    result = certify(task, Classical(task, FormBound(form), value, _EqualParts(int(parts), task.xtol)))
    if task.xtol:
        return replace(result, message=result.message.replace("narrowed further", "narrowed further than xtol"))
    return result


@dataclass(frozen=True)
class _EqualParts(WidestSide):
    parts: int
    xtol: float | None

    def batch_size(self, waiting: int, context: Context) -> int:
        most = min(2**14 // self.parts, context.budget.evaluations_left / 4 / self.parts)
        return int(max(1, min(super().batch_size(waiting, context), most)))

    def divide(self, boxes: Boxes, context: Context) -> Boxes:
        count, side = len(boxes), boxes.smear.argmax(axis=0)
        lo, hi = boxes.lo[side, np.arange(count)], boxes.hi[side, np.arange(count)]
        inner = cuts(lo, hi, np.arange(1, self.parts)[:, None] / self.parts)
        inner = np.clip(inner, np.nextafter(lo, np.inf), np.nextafter(hi, -np.inf))
        edges = np.sort(np.vstack([lo, inner, hi]), axis=0)
        pieces = Boxes(np.tile(boxes.data, self.parts))
        across = np.tile(side, self.parts), np.arange(len(pieces))
        pieces.lo[across], pieces.hi[across] = edges[:-1].ravel(), edges[1:].ravel()
        # Where cuts coincide, the point between them lies in its neighbours too.
        return pieces.where(pieces.lo[across] < pieces.hi[across])

    def rate(self, boxes: Boxes) -> None:
        super().rate(boxes)
        if self.xtol is not None:
            # A minimiser may lie in two neighbours, whose hull is still to be within xtol.
            boxes.smear[boxes.smear <= 0.5 * self.xtol] = 0.0

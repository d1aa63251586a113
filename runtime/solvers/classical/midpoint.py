"""The midpoint test: sweep over all boxes, drop those above the best midpoint value, and split the rest."""

import numbers
from dataclasses import replace

import numpy as np

from kantor.runtime.errors import KantorError

from ..boxes import Boxes, cuts
from ..fit import need_formula
from ..result import Result
from ..task import Task
from .search import Classical, Form

_MOST_PARTS = 10_000


def midpoint(task: Task, form: Form = None, parts: int = 2, value: bool = True) -> Result:
    need_formula(task, "midpoint")
    if not isinstance(parts, numbers.Integral) or not 2 <= parts <= _MOST_PARTS:
        raise KantorError(f"parts must be a whole number from 2 to {_MOST_PARTS:,}, not {parts!r}")
    result = _Midpoint(task, form, value, int(parts)).run()
    if task.xtol:
        return replace(result, message=result.message.replace("narrowed further", "narrowed further than xtol"))
    return result


class _Midpoint(Classical):
    def __init__(self, task: Task, form: Form, value: bool, parts: int) -> None:
        super().__init__(task, form, value)
        self.parts = self.options["parts"] = parts

    def batch_size(self) -> int:
        return int(
            max(1, min(super().batch_size(), 2**14 // self.parts, self.budget.evaluations_left / 4 / self.parts))
        )

    def divide(self, boxes: Boxes) -> Boxes:
        count, side = len(boxes), boxes.effect.argmax(axis=0)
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
        if self.task.xtol is not None:
            # A minimiser may lie in two neighbours, whose hull is still to be within xtol.
            boxes.effect[boxes.effect <= 0.5 * self.task.xtol] = 0.0

"""Moore and Skelboe's method: always bisect the box of lowest lower bound, across its widest side."""

from typing import Any

from kantor.runtime.interval import Interval

from ..fit import need_formula
from ..result import Result
from ..task import Task
from .search import Classical, Form


def moore_skelboe(task: Task, form: Form = None, value: bool = True) -> Result:
    need_formula(task, "moore-skelboe")
    return _MooreSkelboe(task, form, value).run()


class _MooreSkelboe(Classical):
    def batch_size(self) -> int:
        return super().batch_size() if self.tidying else 1

    def trace_row(self) -> dict[str, Any]:
        leading = self.taken
        sides = tuple(map(Interval, leading.lo[:, 0], leading.hi[:, 0]))
        enclosure = Interval(leading.lower[0], leading.upper[0])
        return {
            "x": super().trace_row()["x"],
            "box": sides[0] if len(sides) == 1 else sides,
            "enclosure": enclosure if self.task.sign > 0 else -enclosure,
        }

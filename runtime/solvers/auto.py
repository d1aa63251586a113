"""The method `auto`."""

import numpy as np

from kantor.runtime import outward

from .boxes import Boxes
from .branch_and_bound import BoxSearch
from .certified import certify
from .pruning import monotonicity_test, record, value_test
from .result import Result
from .task import Task


def auto(task: Task, form: str | None = None) -> Result:
    def bound(search: BoxSearch, boxes: Boxes) -> Boxes:
        record(boxes, *search.objective.enclosure(form)(boxes.lo, boxes.hi))
        search.best.offer(outward.middle(boxes.lo, boxes.hi))
        return boxes.where(~np.isnan(boxes.lower))

    steps = {"domain": bound, "value": value_test, "monotonicity": monotonicity_test}
    return certify(task, BoxSearch(task.objective, task.region, task.budget, steps))

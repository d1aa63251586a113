"""What a worker does for a search: it works on some boxes for a while, and returns what is left of them."""

import contextlib
import functools
import pickle
import threading
import time
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.objective import Objective

from .allocator import keeping_freed_memory
from .boxes import Boxes
from .branch_and_bound import Recipe
from .budget import Budget, Stopped
from .pool import Pool
from .task import Task

MEMORY = 2**26
"""The most bytes that an errand uses, which also keeps its report small."""

_UNPACKING = threading.Lock()


@dataclass(frozen=True)
class Report:
    boxes: Array
    """The data of boxes that hold every global minimiser that the errand's boxes held."""
    best: tuple[float, Array]
    evaluations: int
    steps: int
    discarded: Counter[str]
    recipe: Recipe


@dataclass(frozen=True)
class Errand:
    """It changes nothing but its own search, so it may be run again after a worker is lost."""

    function: bytes
    """From `packed`."""
    task: Callable[..., Task]
    """Makes the task, given the function and a budget."""
    recipe: Recipe
    boxes: Array
    best: tuple[float, Array]
    tolerance: float
    seconds: float
    max_evals: int | None
    memory: int


def run(errand: Errand) -> Report:
    budget = Budget(max_evals=errand.max_evals)
    budget.memory = errand.memory
    with _UNPACKING:
        objective = _unpacked(errand.function)
    deadline, steps = time.monotonic() + errand.seconds, 0
    with np.errstate(all="ignore"), keeping_freed_memory():
        search = errand.recipe(errand.task(function=objective, budget=budget))
        search.best.adopt(*errand.best)
        search.waiting, search.started = Pool(), True
        search.waiting.put(Boxes(errand.boxes))
        with contextlib.suppress(Stopped):
            while search.step(errand.tolerance):
                steps += 1
                if time.monotonic() > deadline:
                    break
        search.sweep()
    best = search.best.value, search.best.x
    return Report(search.all_boxes().data, best, budget.evaluations, steps, search.discarded, search.recipe())


def packed(objective: Objective) -> bytes:
    return zlib.compress(pickle.dumps(objective), 1)


@functools.lru_cache(maxsize=16)
def _unpacked(function: bytes) -> Objective:
    """Kept with its kernels, so that a worker compiles a function once."""
    objective: Objective = pickle.loads(zlib.decompress(function))
    return objective

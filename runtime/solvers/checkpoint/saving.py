"""When a search is saved, and what happens if it cannot be."""

import contextlib
import math
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kantor.runtime.atomic import drafts
from kantor.runtime.errors import KantorError
from kantor.runtime.solvers.search.state import SearchState
from kantor.runtime.solvers.task import Task

from . import file
from .file import Unusable

# A crash loses about a quarter of the time so far, within these limits in seconds.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.1, 60.0
_SEARCHING_PER_SAVING = 20


class Checkpoint:
    def __init__(self, path: Path, task: Task) -> None:
        self.name, self._path, self._problem = path, Path(os.path.realpath(path)), _problem(task)
        self._budget, self._is_formula = task.budget, task.objective.is_known_by
        self.failure = ""
        """Why the last save failed, if it did."""
        self._started = time.monotonic()
        self._due = -math.inf

    def resume(self, take_up: Callable[[SearchState], None]) -> bool:
        """Hand over what the file holds, if there is one."""
        try:
            if not self._path.parent.is_dir():
                raise Unusable(f"cannot be written: there is no folder {self.name.parent}")
            if found := os.path.lexists(self._path):
                if not self._path.is_file():
                    raise Unusable("is no ordinary file")
                self._budget.measure_memory()
                take_up(file.read(self._path, self._problem, self._is_formula))
                self._rest(time.monotonic() - self._started)
        except Unusable as reason:
            raise KantorError(f"the checkpoint {self.name} {reason}") from None
        except OSError as error:
            raise KantorError(f"the checkpoint {self.name} cannot be read: {error.strerror or error}") from None
        with contextlib.suppress(OSError):
            for draft in drafts(self._path):
                draft.unlink()
        return found

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: SearchState) -> None:
        before, failed_before = time.monotonic(), bool(self.failure)
        try:
            file.write(self._path, self._problem, state)
            self.failure = ""
        except OSError as error:
            self.failure = f"the checkpoint {self.name} could not be written ({error.strerror or error})"
            if not failed_before:
                warnings.warn(f"{self.failure}; any earlier one is kept, and the search goes on", stacklevel=1)
        self._rest(time.monotonic() - before)

    def _rest(self, seconds_taken: float) -> None:
        now = time.monotonic()
        period = min(max(_SHORTEST_PERIOD, (now - self._started) / 4), _LONGEST_PERIOD)
        self._due = now + max(period, _SEARCHING_PER_SAVING * seconds_taken)


def _problem(task: Task) -> dict[str, Any]:
    """What a file must agree on. Adding 0 makes one number of both zeros."""
    model, region = task.model, task.region
    sides = np.hstack([region.lo, region.inner_lo, region.inner_hi, region.hi]) + 0.0
    problem: dict[str, Any] = {
        "goal": "minimize" if task.sign > 0 else "maximize",
        "formula": task.objective.fingerprint,
        "box": [[end.hex() for end in side] for side in sides.tolist()],
        "own_form": task.own_form or False,
    }
    if model.integers:
        problem["integers"] = sorted(model.integers)
    if model.constraints and model.constraints.texts:
        problem["constraints"] = model.constraints.fingerprint
    return problem

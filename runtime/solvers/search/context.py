"""What the steps of a search share, besides the boxes."""

import copy
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from kantor.runtime.model.constraints import Constraints, Lifted
from kantor.runtime.model.fit import Fit
from kantor.runtime.model.model import Model
from kantor.runtime.model.objective import Objective
from kantor.runtime.solvers.bounding.incumbent import Found, Incumbent
from kantor.runtime.solvers.budget import Budget, metered
from kantor.runtime.stopping import stoppable


@dataclass
class Course:
    """How far a search has come, by which its costlier steps pace themselves."""

    bounded: int = 0
    """Boxes so far."""
    resting_until: Mapping[str, float] = field(default_factory=dict)
    polished: float = math.inf
    """The best value after the last descent."""
    is_narrowing: bool = False
    """The proof is done, and only the boxes around the answer are being made smaller."""


class Context:
    """Contractors and branching rules hold no state. It is all here, and each thread has a fork of its own."""

    def __init__(self, model: Model, budget: Budget, best: Incumbent | None = None) -> None:
        self.model, self.region, self.budget = model, model.region, budget
        self.best, self.course = best or _incumbent(model, budget), Course()
        self.discarded: Counter[str] = Counter()
        self.remarks: dict[str, Any] = {}
        """What a contractor has found out for the result or the trace. No proof may rest on it."""

    @cached_property
    def objective(self) -> Objective:
        return metered(self.model.objective, self.budget)

    @cached_property
    def fit(self) -> Fit:
        return metered(self.model.fit, self.budget)

    @cached_property
    def constraints(self) -> Constraints:
        return metered(self.model.relations, self.budget)

    @cached_property
    def lifted(self) -> Lifted:
        objective = None if self.model.function is None else self.model.objective
        return metered(stoppable(self.budget.check, self.model.relations.lifted, objective), self.budget)

    def fork(self) -> "Context":
        other = copy.copy(self)
        other.best, other.course = copy.copy(self.best), replace(self.course)
        other.discarded, other.remarks = Counter(), {}
        return other

    def merge(self, best: Found, discarded: Counter[str]) -> None:
        """Take over what another thread or process has found."""
        self.best.adopt(*best)
        self.discarded.update(discarded)


def _incumbent(model: Model, budget: Budget) -> Incumbent:
    if not (model.constraints and model.function):
        return Incumbent(model, budget)
    from kantor.runtime.solvers.bounding.feasible import FeasibleIncumbent

    return FeasibleIncumbent(model, budget)

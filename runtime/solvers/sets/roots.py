"""Every root of a system. The search only narrows and drops boxes; `isolation` proves what those that are left hold."""

from dataclasses import dataclass

import numpy as np

from kantor.runtime import outward
from kantor.runtime.batches import Array
from kantor.runtime.doubles import two_to
from kantor.runtime.errors import KantorError
from kantor.runtime.interval import as_intervals
from kantor.runtime.model.model import Model
from kantor.runtime.solvers.contractors.equations import NewtonOnEquations
from kantor.runtime.solvers.contractors.propagation import Shaving
from kantor.runtime.solvers.contractors.relaxation import Relaxation
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.branching import ForProgrammes
from kantor.runtime.solvers.search.context import Context
from kantor.runtime.solvers.search.contractor import InTurn, Paced
from kantor.runtime.solvers.search.cuts import divisible
from kantor.runtime.solvers.search.goal import Goal
from kantor.runtime.solvers.search.loop import Loop, Strategy
from kantor.runtime.solvers.search.merging import merged
from kantor.runtime.solvers.task import Task

from .blocks import depths
from .isolation import Isolated, isolated
from .outcomes import FoundRoots
from .run import exhaust
from .singular import seem_singular

_ORDINARY = -2.0
"""The rank of a box, as its lower bound. Those that seem singular come last, from -1 up, the largest first."""
_MOST_SINGULAR, _FINEST, _FINEST_RELATIVE = 500, two_to(-40), two_to(-46)


@dataclass(frozen=True)
class AllRoots(Goal):
    finest: Array
    """The width of each side at which it is not divided further."""
    depths: Array

    def inspect(self, pieces: Boxes, context: Context) -> None:
        course, region = context.course, context.region
        pieces.lower[:] = _ORDINARY
        if len(pieces) and course.bounded >= course.resting_until.get("singular", 64):
            if (found := seem_singular(pieces.lo, pieces.hi, context)).any():
                size = np.fmin((pieces.hi - pieces.lo) / (region.hi - region.lo + 1e-300), 1.0).mean(axis=0)
                pieces.lower[found] = -size[found]
            else:
                course.resting_until = {**course.resting_until, "singular": 1.25 * course.bounded}

    def rate(self, boxes: Boxes) -> None:
        boxes.smear[is_fine(boxes, self.finest)] = 0.0
        # A later block depends on the earlier ones, and is divided when they are solved.
        depth = np.where(boxes.smear > 0, self.depths[:, None], len(self.depths))
        boxes.smear[depth > depth.min(axis=0)] *= 1e-3


def is_fine(boxes: Boxes, finest: Array) -> Array:
    width = boxes.hi - boxes.lo
    return np.asarray(
        (width <= finest + _FINEST_RELATIVE * np.abs(outward.middle(boxes.lo, boxes.hi)))
        | ~divisible(boxes.lo, boxes.hi)
    )


def find_roots(task: Task) -> FoundRoots:
    model, region = task.model, task.region
    if not model.relations.is_equality.any():
        raise KantorError("there is no equation; for the set that inequalities describe, use pave")
    finest = np.minimum(_FINEST * np.minimum(region.hi - region.lo, 1.0), (task.xtol or 0.0) / 2)
    contractor = InTurn(Shaving(), Paced(Relaxation(), 0, least_gain=0.5, unpaced=32), NewtonOnEquations())
    goal = AllRoots(finest, depths(model.relations, len(region)))
    boxes, stop, steps, notes = exhaust(task, Strategy(contractor, ForProgrammes(2)), goal, _is_hopeless)
    with np.errstate(all="ignore"):
        done, left = boxes.where(~boxes.smear.any(axis=0)), boxes.where(boxes.smear.any(axis=0))
        found = isolated(model, done.lo, done.hi)
        lo, hi = map(np.hstack, zip(found.on_an_edge, found.unproven, (left.lo, left.hi), strict=True))
        lo, hi = merged(np.clip(lo, region.lo, region.hi), np.clip(hi, region.lo, region.hi))
        proven = _counted(found.roots[0].shape[1], "root")
        if not lo.shape[1]:
            held = f"{proven}, and no other" if found.roots[0].size else "no root"
            status, message = "solved", f"it is proven that the box holds {held}"
        elif stop:
            status, message = stop.status, f"{stop.reason}, with {proven} proven; any others are in the undecided boxes"
        else:
            status, cause = "undecided", _likely_cause(model, found, lo, hi)
            message = f"{proven} proven, and {_counted(lo.shape[1], 'box', 'es')} undecided: {cause}"
    return FoundRoots(
        roots=sorted(as_intervals(*found.roots), key=lambda box: [side.lo for side in box]),
        undecided=as_intervals(lo, hi),
        status=status,
        message=message + notes,
        variables=model.variables,
        nfev=task.budget.evaluations,
        nit=steps,
        seconds=task.budget.seconds,
    )


def _is_hopeless(loop: Loop) -> bool:
    return loop.waiting.lower > _ORDINARY and len(loop.waiting) > _MOST_SINGULAR


def _counted(count: int, noun: str, ending: str = "s") -> str:
    return f"{count} {noun}{ending * (count != 1)}"


def _likely_cause(model: Model, found: Isolated, lo: Array, hi: Array) -> str:
    constraints, size = model.relations, len(lo)
    if (count := int(constraints.is_equality.sum())) != size:
        return f"the system is not square, with {_counted(count, 'equation')} in {_counted(size, 'unknown')}"
    if found.on_an_edge[0].shape[1] >= lo.shape[1]:
        return "a root lies within rounding of the edge of the box or of an inequality"
    if (hi - lo > 1e-3 * np.minimum(model.region.hi - model.region.lo, 1 + np.abs(outward.middle(lo, hi)))).any():
        return "it looks like a curve or a surface of roots"
    if not np.isfinite(np.subtract(*constraints.jacobian(lo, hi))[constraints.is_equality]).all():
        return "it looks like a jump, a pole or the edge of the domain"
    return "it looks like a multiple root, or roots too close to tell apart"

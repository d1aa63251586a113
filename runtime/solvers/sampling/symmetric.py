"""DIRECT for a function that no permutation of its variables changes: only x1 >= ... >= xn is searched."""

import itertools

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.objective import Objective

from ..fit import Unfit, need_finite_box
from ..result import Result
from ..task import Task
from .cells import Cell
from .direct import SIDE, Point, Rectangles
from .search import EPS, explore


def sym_direct(task: Task, size: str = "diagonal", eps: float = EPS) -> Result:
    """Grbić, Nyarko and Scitovski."""
    need_symmetry(task, "sym-direct")
    return explore(_Ordered(task, size), eps)


def sym_transform(task: Task, size: str = "diagonal", eps: float = EPS) -> Result:
    """Scitovski."""
    need_symmetry(task, "sym-transform")
    return explore(_Differences(task, size), eps)


def asymmetry(task: Task) -> str | None:
    """What stands against symmetry. For a plain callable, only the box can."""
    region = task.region
    if any((ends != ends[:1]).any() for ends in (region.lo, region.inner_lo, region.inner_hi, region.hi)):
        return "the variables' bounds differ"
    if len(region) > 1 and isinstance(task.function, Objective) and not task.function.is_symmetric:
        return "the formula is not proven to stay the same when its variables are permuted"
    return None


def need_symmetry(task: Task, method: str) -> None:
    need_finite_box(task, method)
    if reason := asymmetry(task):
        raise Unfit(f"method '{method}' needs a symmetric problem, but {reason}; use method 'direct'")


class _Remembering(Rectangles):
    """Rectangles of which several may stand for one point, which is then evaluated once."""

    def __init__(self, task: Task, size: str) -> None:
        super().__init__(task, size)
        self._known: dict[Point, float] = {}

    def ordered(self, center: Point) -> Point:
        """The point with x1 >= ... >= xn that a centre stands for."""
        raise NotImplementedError

    def values_at(self, centers: list[Point]) -> list[float]:
        points = [self.ordered(center) for center in centers]
        if new := [point for point in dict.fromkeys(points) if point not in self._known]:
            self._known.update(zip(new, super().values_at(new), strict=True))
        return [self._known[point] for point in points]

    @property
    def cell_bytes(self) -> int:
        return super().cell_bytes + 150 + 48 * self.dimension


class _Ordered(_Remembering):
    def is_needed(self, center: Point, radii: Point) -> bool:
        # A rectangle that only touches x1 >= ... >= xn adds nothing to those that reach into it.
        ceiling = SIDE
        for middle, radius in zip(center, radii, strict=True):
            if middle - radius >= ceiling:
                return False
            ceiling = min(ceiling, middle + radius)
        return True

    def ordered(self, center: Point) -> Point:
        return tuple(sorted(center, reverse=True))


class _Differences(_Remembering):
    """Rectangles in z, where x[j] = z[j] + ... + z[n]. The box is where the sum of z is at most 1."""

    def is_needed(self, center: Point, radii: Point) -> bool:
        return sum(center) - sum(radii) < SIDE

    def ordered(self, center: Point) -> Point:
        # A centre outside the box, of a rectangle that reaches into it, stands for the boundary on its way to 0.
        scale = max(SIDE, sum(center))
        return tuple(total * SIDE // scale for total in _tails(center))

    def extent(self, cell: Cell) -> Array:
        return np.cumsum(super().extent(cell)[::-1])[::-1]

    def corners(self, cell: Cell) -> Array:
        return np.cumsum(super().corners(cell)[::-1], axis=0)[::-1]


def _tails(z: Point) -> Point:
    return tuple(itertools.accumulate(reversed(z)))[::-1]

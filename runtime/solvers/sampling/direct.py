"""DIRECT: dividing rectangles (Jones, Perttunen and Stuckman)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from kantor.runtime.batches import Array
from kantor.runtime.errors import KantorError

from ..fit import need_finite_box
from ..result import Result
from ..task import Task
from .cells import Cell
from .search import EPS, Partition, explore

SIDE = 2 * 3**40
"""The unit cube's side. In such units every centre and every side is a whole number, so none is rounded."""

Point = tuple[int, ...]


class Rectangle(NamedTuple):
    center: Point
    radii: Point


def direct(task: Task, size: str = "diagonal", eps: float = EPS) -> Result:
    need_finite_box(task, "direct")
    return explore(Rectangles(task, size), eps)


class Rectangles(Partition):
    def __init__(self, task: Task, size: str) -> None:
        if size not in ("diagonal", "side"):
            raise KantorError(f"size must be 'diagonal' or 'side', not {size!r}")
        super().__init__(task)
        self._size = functools.cache(_half_diagonal if size == "diagonal" else lambda radii: max(radii) / SIDE)

    def first(self) -> list[Cell]:
        middle = (SIDE // 2,) * self.dimension
        return [Cell(self.values_at([middle])[0], self._size(middle), Rectangle(middle, middle))]

    def divide(self, cells: list[Cell]) -> list[Cell]:
        thirds = [self._thirds(cell.shape) for cell in cells]
        wanted = [center for sides in thirds for centers in sides.values() for center in centers]
        value = dict(zip(wanted, self.values_at(wanted), strict=True))
        pieces = []
        for cell, sides in zip(cells, thirds, strict=True):
            center, radii = cell.shape
            # The side with the best sample is cut first, which leaves that sample in the largest piece.
            for side in sorted(sides, key=lambda side: min(map(value.__getitem__, sides[side]), default=math.inf)):
                radii = _with(radii, side, radii[side] // 3)
                pieces += [Cell(value[outer], self._size(radii), Rectangle(outer, radii)) for outer in sides[side]]
            pieces.append(Cell(cell.value, self._size(radii), Rectangle(center, radii)))
        return [piece for piece in pieces if self.is_needed(*piece.shape)]

    def _thirds(self, rectangle: Rectangle) -> dict[int, list[Point]]:
        """For each longest side, the centres of the outer thirds that may be needed."""
        center, radii = rectangle
        longest, thirds = max(radii), {}
        for side, radius in enumerate(radii):
            if radius == longest:
                narrow, shift = _with(radii, side, radius // 3), 2 * radius // 3
                outer = _with(center, side, center[side] - shift), _with(center, side, center[side] + shift)
                thirds[side] = [point for point in outer if self.is_needed(point, narrow)]
        return thirds

    def is_needed(self, center: Point, radii: Point) -> bool:
        """Whether a rectangle meets the part of the cube to be searched."""
        return True

    def values_at(self, centers: list[Point]) -> list[float]:
        return self.sample(self.columns(centers))

    def columns(self, points: list[Point]) -> Array:
        return np.array(points, dtype=np.float64).reshape(-1, self.dimension).T / float(SIDE)

    def extent(self, cell: Cell) -> Array:
        return 2.0 * self.columns([cell.shape.radii])[:, 0]

    def corners(self, cell: Cell) -> Array:
        (x, y), (dx, dy) = cell.shape
        return self.columns([(x - dx, y - dy), (x + dx, y - dy), (x + dx, y + dy), (x - dx, y + dy)])

    @property
    def cell_bytes(self) -> int:
        return 450 + 16 * self.dimension


def _half_diagonal(radii: Point) -> float:
    return math.sqrt(sum(radius * radius for radius in radii)) / SIDE


def _with(point: Point, side: int, entry: int) -> Point:
    return (*point[:side], entry, *point[side + 1 :])

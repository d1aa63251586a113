"""Cells grouped by size, and which of them are potentially optimal."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple


class Cell(NamedTuple):
    value: float
    size: float
    """Cells of equal size form a group."""
    shape: Any


class Cells:
    """A heap for each size, so that a step costs by the number of sizes and not of cells."""

    def __init__(self) -> None:
        self._groups: defaultdict[float, list[tuple[float, int, Cell]]] = defaultdict(list)
        self._ages = itertools.count()
        self._worst = -math.inf
        self.count = 0

    def add(self, cells: Iterable[Cell]) -> None:
        for cell in cells:
            heapq.heappush(self._groups[cell.size], (cell.value, next(self._ages), cell))
            self.count += 1
            if self._worst < cell.value < math.inf:
                self._worst = cell.value

    def best(self) -> Cell:
        """The cell of lowest value, and among those the smallest."""
        _, size = min((group[0][0], size) for size, group in self._groups.items())
        return self._groups[size][0][2]

    def take(self, size: float) -> Cell:
        """Remove the lowest cell of a size."""
        group = self._groups[size]
        cell = heapq.heappop(group)[2]
        self.count -= 1
        if not group:
            del self._groups[size]
        return cell

    def potentially_optimal(self, target: float) -> list[float]:
        """The sizes whose lowest cell, for some rate of change K > 0, promises the most and at least `target`."""
        # A cell with no value competes as the worst that has one, so it is put off but never forgotten.
        worst = self._worst if self._worst > -math.inf else 0.0
        lowest = [(size, min(self._groups[size][0][0], worst)) for size in sorted(self._groups, reverse=True)]
        hull = lower_right_hull(lowest)
        # The steepest K that favours a cell is the slope to its larger neighbour on the hull.
        return [hull[0][0]] + [
            size
            for (larger, above), (size, value) in itertools.pairwise(hull)
            if value - (above - value) / (larger - size) * size <= target
        ]


def lower_right_hull(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Of (size, value) pairs in falling order of size: the convex chain from the largest to the lowest."""
    hull: list[tuple[float, float]] = []
    for size, value in points:
        if hull and value >= hull[-1][1]:
            continue
        while len(hull) > 1:
            (far_size, far_value), (near_size, near_value) = hull[-2:]
            if (near_value - value) * (far_size - size) <= (far_value - value) * (near_size - size):
                break
            hull.pop()
        hull.append((size, value))
    return hull

"""Cells grouped by size, and which of them are potentially optimal."""

import bisect
import heapq
import itertools
import math
from collections.abc import Iterable
from typing import Any, TypeAlias

Cell: TypeAlias = tuple[float, Any, Any]
"""The sampled value, a key that no other cell has, and a shape with a `size`. A plain tuple is fastest."""


class Cells:
    """A heap for each size, so that a step costs by the number of sizes and not of cells."""

    def __init__(self) -> None:
        self._groups: dict[float, list[Cell]] = {}
        self._sizes: list[float] = []
        self._worst = -math.inf
        self.count = 0

    def add(self, cells: list[Cell]) -> None:
        groups, worst = self._groups, self._worst
        for cell in cells:
            if (size := cell[2].size) in groups:
                heapq.heappush(groups[size], cell)
            else:
                groups[size] = [cell]
                bisect.insort(self._sizes, size)
            if worst < cell[0] < math.inf:
                worst = cell[0]
        self._worst = worst
        self.count += len(cells)

    def best(self) -> Cell:
        """The cell of lowest value, and among those the smallest."""
        return min((self._groups[size][0] for size in self._sizes), key=lambda cell: cell[0])

    def take(self, size: float) -> Cell:
        """Remove the lowest cell of a size."""
        cell = heapq.heappop(group := self._groups[size])
        self.count -= 1
        if not group:
            del self._groups[size]
            self._sizes.remove(size)
        return cell

    def potentially_optimal(self, target: float) -> list[float]:
        """The sizes whose lowest cell, for some rate of change K > 0, promises the most and at least `target`."""
        groups, largest = self._groups, self._sizes[-1]
        lowest = [(size, groups[size][0][0]) for size in reversed(self._sizes)]
        if lowest[0][1] == math.inf and self._worst > -math.inf:
            # A cell with no value competes as the worst that has one, so it is put off but never forgotten.
            lowest[0] = largest, self._worst
        # The steepest K that favours a cell is the slope to its larger neighbour on the hull.
        return [largest] + [
            size
            for (larger, above), (size, value) in itertools.pairwise(lower_right_hull(lowest))
            if value - (above - value) / (larger - size) * size <= target
        ]


def lower_right_hull(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Of (size, value) pairs in falling order of size: the convex chain from the largest to the lowest."""
    hull: list[tuple[float, float]] = []
    lowest = math.inf
    for point in points:
        size, value = point
        if value < lowest:
            lowest = value
            while len(hull) > 1:
                far, near = hull[-2], hull[-1]
                if (near[1] - value) * (far[0] - size) <= (far[1] - value) * (near[0] - size):
                    break
                hull.pop()
            hull.append(point)
    return hull

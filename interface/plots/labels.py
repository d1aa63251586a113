"""Names beside points, placed so that they cover neither each other nor a point."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from .scene import GREY, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

# In typographic points.
_MARKER, _NEAREST, _FARTHEST, _STEP = 4.5, 6, 140, 6
_DIRECTIONS = [math.radians(degrees) for degrees in (0, 180, 90, 270, 30, 330, 150, 210, 60, 300, 120, 240)]


def label_points(axes: "Axes", points: Mapping[str, tuple[float, float]]) -> None:
    """The figure must have been laid out. A name that cannot stand next to its point gets a line to it."""
    from matplotlib.path import Path
    from matplotlib.transforms import Bbox

    scale = axes.figure.dpi / 72
    places = axes.transData.transform(list(points.values()))
    markers = [Bbox([place, place]).padded(_MARKER * scale) for place in places]
    names: list[Bbox] = []
    lines: list[Path] = []

    def faults(box: Bbox, line: Path, own: Bbox) -> int:
        covered = box.count_overlaps([*markers, *names]) + (axes.bbox.count_contains(box.corners()) < 4)
        # A line cannot help starting among the markers that touch its own.
        obstacles = [*names, *(marker for marker in markers if not marker.overlaps(own))]
        crossed = sum(map(line.intersects_bbox, obstacles)) + sum(other.intersects_bbox(box) for other in lines)
        return int(10 * covered + crossed)

    # Points in a crowd have the fewest choices, so they choose first.
    neighbours = [marker.padded(25 * scale).count_overlaps(markers) for marker in markers]
    for k in np.argsort(neighbours, kind="stable")[::-1]:
        (name, point), place = list(points.items())[k], places[k]
        text = axes.annotate(name, point, (0, 0), textcoords="offset points", ha="center", va="center", color=INK)
        text.set_in_layout(False)
        size = np.array(text.get_window_extent().padded(scale).size)
        tried = []
        for box, end in _candidates(place, size, scale):
            tried.append((faults(box, line := Path([place, end]), markers[k]), box, line))
            if not tried[-1][0]:
                break
        _, box, line = min(tried, key=lambda candidate: candidate[0])
        text.xyann = tuple((box.get_points().mean(axis=0) - place) / scale)
        names.append(box)
        lines.append(line)
        offset = (np.asarray(line.vertices)[1] - place) / scale
        if neighbours[k] > 1 or math.hypot(*offset) > _NEAREST + 1:
            style = {"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3}
            axes.annotate("", point, tuple(offset), textcoords="offset points", arrowprops=style).set_in_layout(False)


def _candidates(place: np.ndarray, size: np.ndarray, scale: float) -> Iterator[tuple["Bbox", np.ndarray]]:
    """Boxes of this size around a place, the nearest first, each with the point at which it faces the place."""
    from matplotlib.transforms import Bbox

    for distance in range(_NEAREST, _FARTHEST, _STEP):
        for angle in _DIRECTIONS:
            direction = np.array([math.cos(angle), math.sin(angle)])
            end = place + distance * scale * direction
            middle = end + np.sign(direction.round(6)) * size / 2
            yield Bbox([middle - size / 2, middle + size / 2]), end

"""Where the constraints fail, drawn over a graph or over contours. It is sampled, and proves nothing."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from kantor.compiler.emit.floats import FloatFunction
from kantor.compiler.emit.kernels import COMPILING
from kantor.runtime.batches import Array

from .scene import GREY, ORANGE, VAST, Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = (2401, 400)
"""Along each axis, in one and in two variables."""
_MOST_INTEGERS = 60
_VEIL: dict[str, Any] = {"facecolor": "#e3e5e8d8", "edgecolor": GREY, "hatch": "//", "linewidth": 0, "zorder": 1.5}
_EQUALITY: dict[str, Any] = {"color": ORANGE, "linewidth": 1.8, "zorder": 3}


def shade(axes: "Axes", scene: Scene) -> None:
    """An equality would shade everything, so it is a line."""
    free = range(len(scene.free))
    grid = np.meshgrid(*(np.linspace(*scene.span(axis), _POINTS[free[-1]]) for axis in free))
    points, excess, has_equalities = scene.rows(scene.lo, *grid).T, np.full(grid[0].shape, -VAST), False
    for function, is_equality, _ in scene.constraints:
        with COMPILING:
            evaluate = FloatFunction(function, [*map(function.graph.variable, scene.function.variables)])
        values = np.clip(evaluate(points), -VAST, VAST).reshape(excess.shape)
        excess = np.maximum(excess, np.where(np.isnan(values), VAST, -VAST if is_equality else values))
        has_equalities |= is_equality and _zeros(axes, grid, values)
    if has_equalities:
        axes.plot([], [], label="equality", **_EQUALITY)
    if (excess > 0).any():
        _veil(axes, grid, excess)
    for axis, line in zip(free, (axes.axvline, axes.axhline), strict=False):
        lo, hi = scene.span(axis)
        if scene.names[axis] in scene.integers and hi - lo <= _MOST_INTEGERS:
            for k in range(math.ceil(lo), math.floor(hi) + 1):
                line(k, color=GREY, linestyle=":", linewidth=1, zorder=2, label="integers")


def _zeros(axes: "Axes", grid: tuple[Array, ...], values: Array) -> bool:
    """Whether there are any to draw."""
    if not ((values <= 0).any() and (values >= 0).any() and np.nan_to_num(values).any()):
        return False
    if len(grid) == 2:
        axes.contour(*grid, values, [0], colors=ORANGE, linewidths=_EQUALITY["linewidth"], zorder=_EQUALITY["zorder"])
    else:
        crossings = grid[0][1:][np.sign(values[1:]) * np.sign(values[:-1]) <= 0]
        axes.vlines(crossings, 0, 1, transform=axes.get_xaxis_transform(), **_EQUALITY)
    return True


def _veil(axes: "Axes", grid: tuple[Array, ...], excess: Array) -> None:
    axes.fill([], [], label="infeasible", **_VEIL)
    if len(grid) == 1:
        axes.fill_between(grid[0], 0, 1, where=(excess > 0).tolist(), transform=axes.get_xaxis_transform(), **_VEIL)
        return
    region = axes.contourf(*grid, excess, [1 / VAST, 2 * VAST], colors=[_VEIL["facecolor"]], hatches=[_VEIL["hatch"]])
    region.set(edgecolor=GREY, linewidth=0.8, zorder=_VEIL["zorder"])

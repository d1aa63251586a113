"""Pictures of roots on their curves, and of pavings."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from kantor.compiler.emit.kernels import COMPILING
from kantor.compiler.forms.formula import Formula
from kantor.function import Function
from kantor.problem import Problem
from kantor.render.sets import FoundSet, summary
from kantor.runtime.batches import Bounds
from kantor.runtime.errors import KantorError
from kantor.runtime.interval import Interval
from kantor.runtime.solvers.sets.outcomes import FoundPaving, FoundRoots

from .feasible import shade
from .scene import BLUE, GREEN, GREY, INK, ORANGE, RED, Scene, add_polygons, legend_below, rectangles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GRID, _LONGEST_LABEL, _MOST_LABELS = 400, 36, 4
_MARK: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "none", "markeredgewidth": 1.6, "zorder": 5}


def scene_of(problem: Problem) -> Scene:
    """Refuses what cannot be drawn, before any search."""
    scene = Scene(problem.function, problem.box, problem.constraints)
    if not scene.finite:
        raise KantorError("a picture needs finite bounds")
    if len(scene.free) not in (1, 2):
        advice = "; fix the others, as in z=1" * bool(scene.free)
        raise KantorError(f"a picture takes one or two variables, not {len(scene.free)}{advice}")
    return scene


def draw(figure: "Figure", scene: Scene, result: FoundSet) -> None:
    is_line = len(scene.free) == 1
    figure.set_size_inches(7.0, 6.0 if not is_line else 4.6 if isinstance(result, FoundRoots) else 2.4)
    label, answer = next(iter(summary(result).items()))
    scene.title(figure, f"{label}: {answer}" + f" ({result.status})" * (not result.success), has_objective=False)
    axes = figure.add_subplot(xlabel=scene.names[0], xlim=scene.span(0))
    if not is_line:
        axes.set(ylabel=scene.names[1], ylim=scene.span(1))
        axes.spines[:].set_visible(True)
    if isinstance(result, FoundRoots):
        _roots(axes, scene, result)
    else:
        _paving(axes, scene, result)
    legend_below(figure, columns=3)


def _paving(axes: "Axes", scene: Scene, result: FoundPaving) -> None:
    if len(scene.free) == 1:
        axes.set(yticks=[])
        axes.spines["left"].set_visible(False)
    _boxes(axes, scene, result.inner, facecolor=f"{BLUE}50", edgecolor=BLUE, linewidth=0.3, label="proven inside")
    _boxes(axes, scene, result.boundary, facecolor=ORANGE, edgecolor=ORANGE, linewidth=0.8, label="boundary")


def _roots(axes: "Axes", scene: Scene, result: FoundRoots) -> None:
    equations = [each for each in scene.constraints if each.is_equality]
    for equation, colour in zip(equations, cycle((BLUE, GREEN, INK, GREY))):
        label = equation.text if len(equation.text) <= _LONGEST_LABEL else f"{equation.text[: _LONGEST_LABEL - 3]}..."
        _curve(axes, _scene_of_equation(equation, scene), colour, label * (len(equations) <= _MOST_LABELS))
    if len(scene.free) == 1:
        axes.axhline(0, color=GREY, linewidth=0.8)
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, -0.05 * high), max(high, -0.05 * low))
    if inequalities := [each for each in scene.constraints if not each.is_equality]:
        shade(axes, Scene(scene.function, scene.box, inequalities))
    undecided = _ends(result.undecided, scene)
    _boxes(axes, scene, undecided, facecolor=f"{ORANGE}40", edgecolor=ORANGE, linewidth=0.8)
    _marks(axes, scene, undecided, marker="s", markeredgecolor=ORANGE, label="undecided")
    _marks(axes, scene, _ends(result.roots, scene), marker="o", markeredgecolor=RED, label="proven root")


def _scene_of_equation(equation: Any, scene: Scene) -> Scene:
    with COMPILING:
        formula = Formula(equation.function, [*map(equation.function.graph.variable, scene.function.variables)])
    return Scene(Function(formula, equation.text, scene.function.backend), scene.box)


def _curve(axes: "Axes", scene: Scene, colour: str, label: str) -> None:
    """In one variable, the graph of the difference of the sides; in two, where that is 0."""
    if len(scene.free) == 1:
        scene.curve(axes)
        axes.lines[-1].set_color(colour)
    else:
        grid = np.meshgrid(*(np.linspace(*scene.span(axis), _GRID) for axis in (0, 1)))
        if ((values := scene.values(*grid)) < 0).any() and (values > 0).any():
            axes.contour(*grid, values, [0], colors=colour, linewidths=1.4, zorder=3)
    # matplotlib would hide a label that starts with an underscore.
    axes.plot([], [], color=colour, linewidth=1.4, label=label and f" {label}")


def _ends(boxes: Sequence[Sequence[Interval]], scene: Scene) -> Bounds:
    ends = np.array([[[side.lo, side.hi] for side in box] for box in boxes]).reshape(-1, len(scene.lo), 2)
    return ends[:, :, 0], ends[:, :, 1]


def _boxes(axes: "Axes", scene: Scene, boxes: Bounds, **style: Any) -> None:
    lo, hi = (ends[:, scene.free].T for ends in boxes)
    if count := lo.shape[1]:
        bottom, top = (lo[1], hi[1]) if len(lo) == 2 else np.outer(axes.get_ylim(), np.ones(count))
        add_polygons(axes, rectangles(lo[0], hi[0], bottom, top), **style)


def _marks(axes: "Axes", scene: Scene, boxes: Bounds, **style: Any) -> None:
    if len(middles := ((boxes[0] + boxes[1]) / 2)[:, scene.free]):
        heights = middles[:, 1] if len(scene.free) == 2 else np.zeros(len(middles))
        axes.plot(middles[:, 0], heights, markersize=9, clip_on=False, **_MARK, **style)

"""Pictures of the enclosure forms: over subintervals, and as the box shrinks."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kantor.boxes import Point
from kantor.comparison import Comparison, FormRow
from kantor.runtime.batches import Array
from kantor.runtime.interval import Interval
from kantor.study.forms import compare

from . import PIECES
from .scene import BLUE, INK, ORANGE, Scene, add_polygons, between_parabolas, legend_below, log_axis, panels, rectangles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SWEEP_SECONDS = 3.0


def enclosures(figure: "Figure", scene: Scene, forms: Sequence[str], pieces: int = PIECES) -> None:
    """A panel for each form: the graph inside the form's enclosures of equal subintervals."""
    scene.require("enclosures", most=1)
    shown = panels(figure, len(forms), 2.75, 2.2)
    scene.title(figure, f"enclosures over {pieces} subintervals" if pieces > 1 else "enclosures over the whole box")
    cuts = np.linspace(*scene.span(), pieces + 1)
    lo, hi = scene.rows(scene.lo, cuts[:-1]), scene.rows(scene.hi, cuts[1:])
    found = {form: scene.function.closure(form)(lo, hi) for form in forms}
    ends = np.concatenate([end for pair in found.values() for end in pair])
    for axes, (form, (lower, upper)) in zip(shown, found.items(), strict=True):
        scene.curve(axes)
        bottom, top = _widened(axes, ends)
        has_value, far = ~np.isnan(lower), top - bottom
        corners = rectangles(cuts[:-1], cuts[1:], *np.clip([lower, upper], bottom - far, top + far))[has_value]
        add_polygons(
            axes, corners, facecolor=f"{BLUE}30", edgecolor=BLUE, linewidth=0.7 * (pieces <= 64), label="enclosure"
        )
        if form == "quadratic" and pieces <= 64:
            for box_lo, box_hi in zip(lo, hi, strict=True):
                _parabolas(axes, scene, box_lo, box_hi)
        whole = Interval(lower[has_value].min(initial=math.inf), upper[has_value].max(initial=-math.inf))
        axes.set_title(f"{form}  {whole.text(4)}")
        axes.set_xlabel(scene.names[0], labelpad=0)
    legend_below(figure)


def _widened(axes: "Axes", ends: Array) -> tuple[float, float]:
    """Make room for the enclosures, but not so much that the graph becomes flat."""
    bottom, top = axes.get_ylim()
    height = top - bottom
    near = np.clip(ends[np.isfinite(ends)], bottom - 0.6 * height, top + 0.6 * height)
    return axes.set_ylim(near.min(initial=bottom) - 0.03 * height, near.max(initial=top) + 0.03 * height)


def _parabolas(axes: "Axes", scene: Scene, lo: Array, hi: Array) -> None:
    """Skorik's two parabolas about the middle of a box, where the function is smooth."""
    f, k, middle = scene.function, scene.free[0], (lo + hi) / 2
    curvature = f.hessian(list(zip(lo, hi, strict=True)))[k][k]
    if curvature.defined and curvature.width < math.inf:
        slope = f.gradient(list(zip(middle, middle, strict=True)))[k].lo
        x = np.linspace(lo[k], hi[k], 40)
        between_parabolas(axes, x, middle[k], curvature.lo / 2, curvature.hi / 2, slope, f(middle), f"{ORANGE}70")


def swept(scene: Scene, forms: Sequence[str], center: Point | None) -> Comparison:
    return compare(scene.function, scene.box, forms, center, sweep=True, max_time=_SWEEP_SECONDS)


def excess(figure: "Figure", scene: Scene, comparison: Comparison) -> None:
    """Excess against width on logarithmic axes, where a form's order is the slope of its line."""
    scene.require("excess")
    if not comparison.sweep_widths:
        comparison = swept(scene, [row.form for row in comparison], comparison.center)
    figure.set_size_inches(7.6, 4.6)
    scene.title(figure, f"as the box shrinks towards {'its middle' if comparison.center is None else 'the centre'}")
    widths = comparison.sweep_widths
    axes = figure.add_subplot()
    # Forms often coincide, so the markers are hollow and of different shapes and sizes.
    markers = zip(itertools.cycle("osD^v<>ph*"), itertools.cycle([8, 6, 4]), strict=False)
    for row, (marker, size) in zip(comparison, markers, strict=False):
        over = np.array(row.sweep, dtype=np.float64)
        label = f"{row.form} ({_trend(row)})"
        if np.isnan(over).all():
            axes.plot([], [], linestyle="none", label=label)
        elif row.form == "best":
            axes.plot(widths, over, color=INK, linestyle="--", marker=".", linewidth=1.2, label=label)
        else:
            axes.plot(widths, over, marker=marker, markersize=size, markerfacecolor="none", linewidth=1, label=label)
    if not any(any(row.sweep) for row in comparison):
        axes.set_ylim(1e-16, 1)
    axes.set(xlim=(widths[-1] / 1.5, widths[0] * 1.5), xlabel="width of the box", ylabel="excess over the true range")
    log_axis(axes, "x")
    log_axis(axes, "y")
    axes.grid()
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def _trend(row: FormRow) -> str:
    if row.order == math.inf:
        return "then exact" if any(row.sweep) else "exact"
    if row.order is not None:
        return f"order {row.order:.1f}"
    return "then too small" if any(row.sweep) else "not measurable"

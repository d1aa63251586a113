"""Pictures of the enclosure forms: over subintervals, and as the box shrinks."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from kantor.boxes import Point, point_of
from kantor.optimize import extremes
from kantor.runtime.batches import Array
from kantor.runtime.interval import Interval

from . import PIECES
from .scene import BLUE, INK, ORANGE, Scene, add_polygons, legend_below, log_axis, rectangles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HALVINGS = 12
_SECONDS_FOR_A_RANGE = 0.3


def enclosures(figure: "Figure", scene: Scene, forms: Sequence[str], pieces: int = PIECES) -> None:
    """A panel for each form: the graph inside the form's enclosures of equal subintervals."""
    scene.require("enclosures", most=1)
    columns = len(forms) if len(forms) <= 3 else 2 if len(forms) == 4 else 3 if len(forms) <= 9 else 4
    rows = math.ceil(len(forms) / columns)
    figure.set_size_inches(max(6.0, 2.75 * columns), max(3.6, 2.2 * rows + 1.0))
    scene.title(figure, f"enclosures over {pieces} subintervals" if pieces > 1 else "enclosures over the whole box")
    cuts = np.linspace(*scene.span(), pieces + 1)
    lo, hi = scene.rows(scene.lo, cuts[:-1]), scene.rows(scene.hi, cuts[1:])
    found = {form: scene.function.closure(form)(lo, hi) for form in forms}
    ends = np.concatenate([end for pair in found.values() for end in pair])
    for k, (form, (lower, upper)) in enumerate(found.items()):
        axes = figure.add_subplot(rows, columns, k + 1)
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
        axes.tick_params(labelleft=k % columns == 0)
        if k + columns >= len(forms):
            axes.set_xlabel(scene.names[0])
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
        t = np.linspace(lo[k], hi[k], 40) - middle[k]
        below, above = (f(middle) + slope * t + second / 2 * t**2 for second in curvature)
        style = {"facecolor": f"{ORANGE}70", "edgecolor": ORANGE, "linewidth": 0.8, "zorder": 2}
        axes.fill_between(middle[k] + t, below, above, label="between Skorik's parabolas", **style)


def measure_excess(scene: Scene, forms: Sequence[str], center: Point | None) -> tuple[Array, dict[str, Array]]:
    """The widths of a box that shrinks towards a point, and by how much each form is wider than the range.

    An excess is NaN where it is lost in the uncertainty of the range itself.
    """
    f = scene.function
    target = (scene.lo + scene.hi) / 2 if center is None else point_of(center, f.variables, "centre")[0][:, 0]
    scales = 0.5 ** np.arange(_HALVINGS + 1)[:, None]
    lo, hi = target + scales * (scene.lo - target), target + scales * (scene.hi - target)
    widths, doubts = np.full((2, len(scales)), np.nan)
    for k, box in enumerate(np.stack([lo, hi], axis=2).tolist()):
        outer, searches = extremes(f, box, atol=0, rtol=1e-14, max_time=_SECONDS_FOR_A_RANGE, max_evals=200_000)
        if any(search.status == "interrupted" for search in searches):
            raise KeyboardInterrupt
        if not outer.is_empty and outer.width < math.inf:
            widths[k] = outer.width
            doubts[k] = outer.width - (searches[-1].fun - searches[0].fun) + 1e-14 * max(map(abs, outer))
    excesses = {}
    for form in forms:
        lower, upper = f.closure(form)(lo, hi)
        with np.errstate(all="ignore"):
            over = upper - lower - widths
        excesses[form] = np.where((over > 10 * np.abs(doubts)) & np.isfinite(over), over, np.nan)
    return (hi - lo).max(axis=1), excesses


def excess(figure: "Figure", scene: Scene, forms: Sequence[str], center: Point | None = None) -> None:
    """Excess against width on logarithmic axes, where a form's order is the slope of its line."""
    scene.require("excess")
    figure.set_size_inches(7.6, 4.6)
    scene.title(figure, f"as the box shrinks towards {'its middle' if center is None else 'the centre'}")
    widths, excesses = measure_excess(scene, forms, center)
    axes = figure.add_subplot()
    # Forms often coincide, so the markers are hollow and of different shapes and sizes.
    markers = zip(itertools.cycle("osD^v<>ph*"), itertools.cycle([8, 6, 4]), strict=False)
    for (form, over), (marker, size) in zip(excesses.items(), markers, strict=False):
        label = f"{form}{_order_note(widths, over)}"
        if np.isnan(over).all():
            axes.plot([], [], linestyle="none", label=label)
        elif form == "best":
            axes.plot(widths, over, color=INK, linestyle="--", marker=".", linewidth=1.2, label=label)
        else:
            axes.plot(widths, over, marker=marker, markersize=size, markerfacecolor="none", linewidth=1, label=label)
    if np.isnan(list(excesses.values())).all():
        axes.set_ylim(1e-16, 1)
    axes.set(xlim=(widths[-1] / 1.5, widths[0] * 1.5), xlabel="width of the box", ylabel="excess over the true range")
    log_axis(axes, "x")
    log_axis(axes, "y")
    axes.grid()
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def _order_note(widths: Array, over: Array) -> str:
    shown = np.flatnonzero(~np.isnan(over))
    if not shown.size:
        return " (no measurable excess)"
    if shown.size < 4:
        return ""
    first, last = shown[-3], shown[-1]
    return f" (order {math.log(over[first] / over[last]) / math.log(widths[first] / widths[last]):.1f})"

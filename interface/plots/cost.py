"""What each form's tightness costs, over many problems."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from kantor.render.report import counted
from kantor.runtime.errors import KantorError
from kantor.study.summary import FormSummary, Summary

from .labels import label_points
from .scene import BLUE, GREY, VAST, legend_below, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def excess_against_cost(figure: "Figure", summary: Summary) -> None:
    """Each form's median excess against its median time. Good forms share a median of 0, so a count follows."""
    if not (rows := summary.rows):
        raise KantorError("there is no excess to draw against cost, since no problem counts in the summary")
    figure.set_size_inches(11, 5.2)
    figure.suptitle(f"Excess against cost: medians over {counted(count := len(summary.used), 'problem')}")
    left = figure.add_subplot(1, 2, 1, ylabel="median excess, in widths of the true range")
    right = figure.add_subplot(1, 2, 2, ylabel="problems on which the excess is over 1%")
    right.set_ylim(0, count)
    right.locator_params("y", integer=True)
    # With room for names above the forms that always miss.
    right.set(yticks=[tick for tick in right.get_yticks() if 0 <= tick <= count], ylim=(-0.06 * count, 1.16 * count))
    shown = {
        left: _scatter(left, rows, _excess_axis(left, [row.median_excess for row in rows])),
        right: _scatter(right, rows, [count - row.within_1_percent for row in rows]),
    }
    legend_below(figure)
    figure.draw_without_rendering()
    for axes, points in shown.items():
        label_points(axes, points)


def _scatter(axes: "Axes", rows: Sequence[FormSummary], heights: Sequence[float]) -> dict[str, tuple[float, float]]:
    """A point for each form, filled unless another lies to its left and no higher."""
    from matplotlib.ticker import LogLocator

    costs = [row.median_seconds * 1e9 for row in rows]
    points = list(zip(costs, heights, strict=True))
    axes.set(xlim=(min(costs) / 3, max(costs) * 3), xlabel="nanoseconds for each box")
    log_axis(axes, "x")
    if max(costs) < 100 * min(costs):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    kinds = {False: (BLUE, BLUE, "tightest for its cost"), True: ("white", GREY, "a cheaper form is as tight")}
    for beaten, (face, edge, label) in kinds.items():
        if chosen := [(x, y) for x, y in points if any(a < x and b <= y for a, b in points) == beaten]:
            xs, ys = zip(*chosen, strict=True)
            axes.scatter(xs, ys, 36, facecolor=face, edgecolor=edge, label=label, zorder=4 - beaten)
    axes.grid()
    return {row.form: point for row, point in zip(rows, points, strict=True)}


def _excess_axis(axes: "Axes", excesses: list[float]) -> list[float]:
    """A logarithmic axis, with bands beyond it for 0 and for infinity. Returns where each excess goes."""
    finite = [math.log10(excess) for excess in excesses if 0 < excess < VAST] or [0.0]
    low, high = math.floor(min(finite) - 0.1), math.ceil(max(finite) + 0.1)
    band = (high - low) / 6
    ticks = {float(power): f"{10.0**power:g}" for power in range(low, high + 1, 1 + (high - low) // 9)}
    limits = [low - band / 5, high + band / 5]
    for side, sign, name, is_used in ((0, -1, "0", 0 in excesses), (1, 1, "infinite", max(excesses) >= VAST)):
        if is_used:
            edge, limits[side] = limits[side], limits[side] + sign * band
            axes.axhspan(10**edge, 10 ** limits[side], color="#f1f3f5", linewidth=0, zorder=0)
            ticks[edge + sign * band / 2] = name
    axes.set(yscale="log", ylim=[10**limit for limit in limits])
    axes.set_yticks([10**power for power in ticks], list(ticks.values()))
    axes.set_yticks([], minor=True)
    return [10 ** min(ticks) if x == 0 else 10 ** max(ticks) if x >= VAST else x for x in excesses]

"""What each form's tightness costs, over many problems."""

import math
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
    """A point for each form, at its median time and its median excess."""
    from matplotlib.ticker import LogLocator

    if not (rows := summary.rows):
        raise KantorError("there is no excess to draw against cost, since no problem counts in the summary")
    figure.set_size_inches(7.6, 5.2)
    figure.suptitle(f"Excess against cost: medians over {counted(len(summary.used), 'problem')}")
    axes = figure.add_subplot(xlabel="nanoseconds for each box", ylabel="excess, in widths of the true range")
    costs = [row.median_seconds * 1e9 for row in rows]
    axes.set_xlim(min(costs) / 3, max(costs) * 3)
    log_axis(axes, "x")
    if max(costs) < 300 * min(costs):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    heights = _excess_axis(axes, [row.median_excess for row in rows])
    points = dict(zip((row.form for row in rows), zip(costs, heights, strict=True), strict=True))
    kinds = {False: (BLUE, BLUE, "tightest for its cost"), True: ("white", GREY, "a cheaper form is as tight")}
    for beaten, (face, edge, label) in kinds.items():
        if chosen := [points[row.form] for row in rows if any(_beats(other, row) for other in rows) == beaten]:
            x, y = zip(*chosen, strict=True)
            axes.scatter(x, y, 36, facecolor=face, edgecolor=edge, label=label, zorder=4 - beaten)
    axes.grid()
    legend_below(figure)
    label_points(figure, axes, points)


def _beats(first: FormSummary, second: FormSummary) -> bool:
    return first.median_seconds < second.median_seconds and first.median_excess <= second.median_excess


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

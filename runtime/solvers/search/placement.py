"""Where a loop runs."""

from typing import TYPE_CHECKING

from .boxes import Boxes
from .context import Context
from .goal import Goal
from .loop import Loop, Strategy

if TYPE_CHECKING:
    from kantor.runtime.solvers.parallel.cluster import Cluster


def loop_for(
    cluster: "Cluster | None", strategy: Strategy, goal: Goal, context: Context, start: Boxes | None = None
) -> Loop:
    if cluster is None:
        return Loop(strategy, goal, context, start)
    from .coordinator import Coordinator

    return Coordinator(cluster, strategy, goal, context, start)

"""Running one search for a command: with live progress, and with its picture if one is wanted."""

from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from typing import Any

from kantor import optimize
from kantor.plots import Drawing
from kantor.problem import Problem
from kantor.runtime.errors import KantorError
from kantor.runtime.solvers.result import Progress, Result

from .problems import box_of
from .progress import live_progress


def searched(problem: Problem, goal: str, settings: Mapping[str, Any], args: Namespace, record: Any = None) -> Result:
    if problem.goal not in (None, goal):
        raise KantorError(
            f"the file says to {problem.goal} this formula, not to {goal} it; run `kantor {problem.goal}`, "
            "or write 'formula' in the file, which sets no goal"
        )
    with live_progress(args) as show:
        observers = [observer for observer in (show, record) if observer]

        def observe(progress: Progress) -> None:
            for observer in observers:
                observer(progress)

        solve = optimize.minimize if goal == "minimize" else optimize.maximize
        return solve(problem, box_of(problem), callback=observe if observers else None, **settings)


def drawn_search(
    problem: Problem, goal: str, settings: Mapping[str, Any], args: Namespace, kind: str = ""
) -> tuple[Result, Drawing]:
    """Without a kind, the search itself is drawn where it fits on paper, and otherwise its bounds."""
    from kantor.plots import search
    from kantor.plots.history import History
    from kantor.plots.scene import Scene

    scene = Scene(problem.function, box_of(problem))
    kind = kind or ("search" if scene.finite and len(scene.free) in (1, 2) else "bounds")
    if kind != "bounds":
        scene.require(kind, most=2 if kind == "search" else 1)
    history = History(with_boxes=kind == "search")
    result = searched(problem, goal, settings, args, history)
    history.close(result)
    return result, partial(getattr(search, kind), scene=scene, result=result, history=history)

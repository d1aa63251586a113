"""Problem files."""

import os
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from kantor.compiler import minibex
from kantor.compiler.dag import Graph, Node
from kantor.compiler.emit.text import formula
from kantor.compiler.formula import Formula
from kantor.compiler.parse import Scope
from kantor.compiler.source import Source
from kantor.function import Function, compile_in
from kantor.problem import Problem
from kantor.runtime.errors import KantorError

_GOALS = ("minimize", "maximize", "formula")


def load(path: str | os.PathLike[str]) -> list[Problem]:
    """The problems in a file."""
    path = Path(path)
    if path.suffix.lower() in (".bch", ".mbx"):
        return [_minibex(path.stem, Source(path.read_text(), str(path)), "auto")]
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Decimal)
        return [_problem(name, entry) for name, entry in table.get("problems", {path.stem: table}).items()]
    except (OSError, ValueError) as error:
        raise KantorError(f"{path}: {error}") from None


def _problem(name: str, table: dict[str, Any]) -> Problem:
    goals = [key for key in _GOALS if key in table]
    if len(goals) != 1:
        raise KantorError("a problem needs exactly one of minimize, maximize and formula")
    box: dict[str, Any] = {}
    for variable, entry in table.get("variables", {}).items():
        if isinstance(entry, dict):
            box |= {f"{variable}[{k}]": tuple(entry["bounds"]) for k in range(1, entry["size"] + 1)}
        else:
            box[variable] = tuple(entry)
    scope = Scope(list(box), table.get("parameters", {}), table.get("definitions", {}))
    goal = None if goals[0] == "formula" else goals[0]
    return Problem(name, compile_in(table[goals[0]], scope), box, goal, table.get("solver", {}))


def _minibex(name: str, source: Source, backend: str) -> Problem:
    graph = Graph()
    goal, sides = minibex.read(source, graph)
    exact = {side: (_exact(side[0]), _exact(side[1])) for side in set(sides.values())}
    function = Function(Formula(goal, [graph.variable(x) for x in sides]), formula(goal), backend)
    return Problem(name, function, {x: exact[side] for x, side in sides.items()}, "minimize")


def _exact(bound: Node | float) -> Any:
    return bound if isinstance(bound, float) else bound.value if bound.op == "number" else formula(bound)

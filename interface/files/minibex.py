"""The problem in a Minibex file."""

from collections.abc import Mapping
from typing import Any

from kantor.boxes import exact_bound, region_of
from kantor.compiler.emit.text import formula
from kantor.compiler.forms.formula import Formula
from kantor.compiler.frontend import minibex
from kantor.compiler.frontend.source import Source
from kantor.compiler.ir.nodes import Graph
from kantor.function import Function
from kantor.problem import Problem
from kantor.runtime.errors import KantorError

from .document import Document


def problem(document: Document, overrides: Mapping[str, Any], backend: str) -> Problem:
    """`overrides` replace the values of constants."""
    graph = Graph()
    goal, sides = minibex.read(Source(document.text, document.name), graph, overrides)
    exact = {side: (exact_bound(side[0]), exact_bound(side[1])) for side in set(sides.values())}
    box = {name: exact[side] for name, side in sides.items()}
    try:
        region_of(box, list(box))
    except KantorError as error:
        raise KantorError(f"{document.name}: {error}") from None
    function = Function(Formula(goal, [graph.variable(name) for name in box]), formula(goal), backend)
    return Problem(document.stem, function, box, "minimize")

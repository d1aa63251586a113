"""The problem in a Minibex file."""

from collections.abc import Mapping
from typing import Any

from kantor.compiler.frontend import minibex
from kantor.compiler.frontend.source import Source
from kantor.compiler.ir.nodes import Graph
from kantor.problem import Problem
from kantor.runtime.errors import KantorError

from .document import Document
from .exact import compiled


def problem(document: Document, overrides: Mapping[str, Any], backend: str) -> Problem:
    """`overrides` replace the values of constants."""
    goal, sides = minibex.read(Source(document.text, document.name), Graph(), overrides)
    try:
        return Problem(document.stem, *compiled(goal, sides, backend), "minimize")
    except KantorError as error:
        raise KantorError(f"{document.name}: {error}") from None

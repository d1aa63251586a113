"""A problem: a function, its box, and what to do with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kantor.function import Function


@dataclass(frozen=True)
class Problem:
    name: str
    function: "Function"
    box: Mapping[str, tuple[Any, Any]]
    """The exact bounds of each variable."""
    goal: str | None = None
    """One of "minimize" and "maximize", or None for a bare formula."""
    solver: Mapping[str, Any] = field(default_factory=dict)
    """Settings that apply where the caller gives none."""


def function_and_box(f: Any, box: Any) -> tuple[Any, Any]:
    """A problem stands for its function, and brings its box unless one is given."""
    return (f.function, f.box if box is None else box) if isinstance(f, Problem) else (f, box)

"""A constraint, in the one shape that every way of writing it comes to."""

from typing import NamedTuple

from .nodes import Node


class Relation(NamedTuple):
    """function == 0, or function <= 0. It fails wherever the function has no value."""

    function: Node
    is_equality: bool
    text: str
    """How messages name it."""

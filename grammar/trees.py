"""Syntax trees, and the tokens at their leaves."""

from collections.abc import Iterator
from typing import Any


class Token(str):
    __slots__ = ("start", "type", "value")

    type: str
    """The name of its terminal."""
    value: str
    """Its text as a plain string."""
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self)


def token_at(start: int, terminal: str, text: str) -> Token:
    token = Token(text)
    token.start, token.type, token.value = start, terminal, text
    return token


class Tree:
    __slots__ = ("children", "data")

    def __init__(self, data: str, children: list[Any]) -> None:
        """`data` is the name of the rule or its alias. The children are trees and tokens."""
        self.data, self.children = data, children

    def subtrees(self) -> Iterator["Tree"]:
        """From left to right, each after its own, and so itself last."""
        found, stack = [], [self]
        while stack:
            found.append(tree := stack.pop())
            stack += [child for child in tree.children if type(child) is Tree]
        return reversed(found)

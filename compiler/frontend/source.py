"""Text that is being read, and errors that point into it."""

import re
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from kantor.runtime.errors import KantorError

_SHOWN = 70


class SourceError(KantorError):
    """Keeps its place, so that a formula's error can be shown in the file that holds the formula."""

    source: "Source"
    message: str
    offset: int


class Source(NamedTuple):
    """Text, and what to call it in a message."""

    text: str
    name: str = ""

    def positions(self) -> Callable[[int], str]:
        """For many offsets: a function from one to its line and column, in words."""
        starts = [0, *(found.end() for found in re.finditer("\n", self.text))]

        def position(offset: int) -> str:
            line = bisect_right(starts, offset)
            return f"line {line}, column {offset - starts[line - 1] + 1}"

        return position

    def error(self, message: str, offset: int) -> SourceError:
        """An error with the line, the column and a caret."""
        start = self.text.rfind("\n", 0, offset) + 1
        column = offset - start
        left = max(0, column - _SHOWN // 2)
        line = self.text[start + left : start + left + _SHOWN].partition("\n")[0]
        shown = "".join(char if char.isprintable() else " " for char in line).rstrip()
        number = self.text.count("\n", 0, offset) + 1
        place = f"{self.name}{', ' if self.name else ''}line {number}, column {column + 1}"
        error = SourceError(f"{place}: {message}\n    {shown}\n    {' ' * (column - left)}^")
        error.source, error.message, error.offset = self, message, offset
        return error

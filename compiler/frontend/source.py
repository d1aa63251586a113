"""Text that is being read, and errors that point into it."""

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

    def position(self, offset: int) -> str:
        line, column = self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)
        return f"line {line}, column {column}"

    def error(self, message: str, offset: int) -> SourceError:
        """An error with the line, the column and a caret."""
        start = self.text.rfind("\n", 0, offset) + 1
        column = offset - start
        left = max(0, column - _SHOWN // 2)
        line = self.text[start + left : start + left + _SHOWN].partition("\n")[0]
        shown = "".join(char if char.isprintable() else " " for char in line).rstrip()
        place = f"{self.name}{', ' if self.name else ''}{self.position(offset)}"
        error = SourceError(f"{place}: {message}\n    {shown}\n    {' ' * (column - left)}^")
        error.source, error.message, error.offset = self, message, offset
        return error

"""From text to a syntax tree, with errors that point at their cause."""

import re
from dataclasses import dataclass

from lark import Token, Tree, UnexpectedCharacters, UnexpectedToken

from kantor.grammar import parser
from kantor.runtime.errors import KantorError

from .functions import FUNCTIONS

_SHOWN = 70
_CLOSERS = {"RPAR": ")", "RSQB": "]"}
_DECIMAL_COMMA = re.compile(r"([0-9]+),([0-9]+)")


@dataclass(frozen=True)
class Source:
    """Text, and what to call it in a message."""

    text: str
    name: str = ""

    def error(self, message: str, offset: int) -> KantorError:
        """An error with the line, the column and a caret."""
        start = self.text.rfind("\n", 0, offset) + 1
        column = offset - start
        left = max(0, column - _SHOWN // 2)
        line = self.text[start + left : start + left + _SHOWN].partition("\n")[0]
        shown = "".join(char if char.isprintable() else " " for char in line).rstrip()
        number = self.text.count("\n", 0, offset) + 1
        place = f"{self.name}{', ' if self.name else ''}line {number}, column {column + 1}"
        return KantorError(f"{place}: {message}\n    {shown}\n    {' ' * (column - left)}^")

    def comma_hint(self, start: int, stop: int) -> str:
        """Advice for a decimal comma between the offsets, if there is one."""
        found = _DECIMAL_COMMA.search(self.text, max(0, start), stop)
        return f"; a decimal number takes a point: write {found[1]}.{found[2]}" if found else ""


def syntax_tree(source: Source) -> Tree[Token]:
    try:
        return parser("formula").parse(source.text)
    except UnexpectedCharacters as error:
        raise source.error(f"unexpected character {error.char!r}", error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        raise _explain(source, error) from None


def _explain(source: Source, error: UnexpectedToken) -> KantorError:
    token = error.token
    if token.type == "$END":
        if not re.sub(r"#[^\r\n]*", "", source.text).strip():
            return KantorError(f"{source.name or 'the formula'} is empty")
        missing = [closer for name, closer in _CLOSERS.items() if name in error.accepts]
        message = f"a '{missing[0]}' is missing" if missing else "the formula ends too early"
        return source.error(message, token.end_pos or 0)
    offset = token.start_pos or 0
    message = f"unexpected '{token[:40]}'"
    before = re.search(r"([\w.]+|\S)\s*$", source.text[max(0, offset - 40) : offset])
    if token.type == "COMMA":
        digits = re.search(r"[0-9]*$", source.text[max(0, offset - 40) : offset])
        if digits and digits[0] and source.text[offset + 1 : offset + 2].isdigit():
            message += source.comma_hint(offset - len(digits[0]), offset + 40)
    elif before and (token.type in ("NAME", "NUMBER", "LPAR") or token == "√") and "_TIMES" in error.accepts:
        if before[1].lower() in FUNCTIONS:
            message += f"; a function's argument takes parentheses: write {before[1].lower()}({token[:40]})"
        else:
            message += f"; a product needs its sign: write {before[1]}*{token[:40]}"
    return source.error(message, offset)

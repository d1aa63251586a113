"""The lark grammars and their loader."""

import functools
from pathlib import Path

from lark import Lark


@functools.cache
def parser(name: str) -> Lark:
    """The LALR parser of the grammar `name`.lark."""
    text = Path(__file__).with_name(f"{name}.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer="basic", maybe_placeholders=False)

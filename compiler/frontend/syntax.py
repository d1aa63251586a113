"""From text to a syntax tree, with errors that point at their cause."""

import re
from collections.abc import Callable

from lark import Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from kantor.grammar import parser
from kantor.runtime.cache import cached
from kantor.runtime.errors import KantorError

from . import limits
from .source import Source


def syntax_tree(
    grammar: str, source: Source, comment: re.Pattern[str], advice: Callable[[str, int, UnexpectedInput], str]
) -> Tree[Token]:
    """`advice(text, offset, error)` gives the end of a syntax error's message."""
    limits.check_text(source, comment)
    try:
        return parser(grammar, cached).parse(source.text)
    except UnexpectedCharacters as error:
        offset = error.pos_in_stream or 0
        message = f"unexpected character {error.char!r}{advice(source.text, offset, error)}"
    except UnexpectedToken as error:
        if not comment.sub("", source.text).strip():
            raise KantorError(f"{source.name or 'the formula'} is empty") from None
        ended = error.token.type == "$END"
        offset = (error.token.end_pos if ended else error.token.start_pos) or 0
        message = "the text ends too early" if ended else f"unexpected '{error.token[:40].split()[0]}'"
        message += advice(source.text, offset, error)
    raise source.error(message, offset)


def tokens_of(grammar: str, text: str) -> list[Token]:
    """Of text that has been parsed. They hold the signs and brackets that its tree leaves out."""
    return list(parser(grammar, cached).lex(text))

"""The lark grammars and their loader."""

import functools
import io
from collections.abc import Callable
from pathlib import Path

import lark

_EXTENDS = "// Extends "


def _text(file: str) -> str:
    """Lark's own imports would rename the rules."""
    text = Path(__file__).with_name(file).read_text(encoding="utf-8")
    return _text(text.partition("\n")[0].removeprefix(_EXTENDS)) + text if text.startswith(_EXTENDS) else text


@functools.cache
def parser(name: str, cached: Callable[[str, Callable[[], bytes]], bytes]) -> lark.Lark:
    """The LALR parser of the grammar `name`.lark. Its tables are slow to make, so `cached(key, build)` keeps them."""
    text = _text(f"{name}.lark")

    def build() -> bytes:
        tables = io.BytesIO()
        lark.Lark(text, parser="lalr", lexer="basic", maybe_placeholders=False).save(tables)
        return tables.getvalue()

    loaded: lark.Lark = lark.Lark.load(io.BytesIO(cached(f"lark {lark.__version__}\n{text}", build)))
    return loaded

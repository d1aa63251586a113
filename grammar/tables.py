"""From a grammar to the tables of its lexer and its LALR parser. Only this needs lark, and the result is cached."""

import pickle
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

_FORMAT = 1
"""To be raised whenever a grammar's tables come out differently."""
_EXTENDS = "// Extends "


class Reduction(NamedTuple):
    symbol: str
    length: int
    kept: tuple[tuple[int, bool], ...] | None
    """The places of its children, each with whether a list of them stands there. None if it passes its one part on."""
    name: str
    """Of the tree that it makes. Without one, it makes a list for its parent to take in."""
    is_skipped: bool
    """Whether a single child stands for the tree."""


class Tables(NamedTuple):
    terminals: str
    """A pattern with a named group after each, in order of precedence."""
    ignored: frozenset[str]
    words: str
    """The same for the literal terminals, which win over a pattern that matches just their text."""
    may_be_words: frozenset[str]
    """The terminals that are such patterns."""
    actions: list[dict[str, Any]]
    """For each state and symbol, the next state or a reduction."""
    first: int
    last: int


def tables_of(name: str, cached: Callable[[str, Callable[[], bytes]], bytes]) -> Tables:
    """Of the grammar `name`.lark. They are slow to make, so `cached(key, build)` keeps them."""
    text = text_of(f"{name}.lark")
    tables: Tables = pickle.loads(cached(f"tables {_FORMAT}\n{text}", lambda: pickle.dumps(_made(text))))
    return tables


def text_of(file: str) -> str:
    """Lark's own imports would rename the rules."""
    text = Path(__file__).with_name(file).read_text(encoding="utf-8")
    return text_of(text.partition("\n")[0].removeprefix(_EXTENDS)) + text if text.startswith(_EXTENDS) else text


def _made(text: str) -> Tables:
    import lark

    parser = lark.Lark(text, parser="lalr", lexer="basic", maybe_placeholders=False)
    terminals = sorted(
        parser.terminals, key=lambda t: (-t.priority, -t.pattern.max_width, -len(t.pattern.value), t.name)
    )
    words = [terminal for terminal in terminals if terminal.pattern.type == "str"]
    may_be_words = frozenset(
        str(terminal.name)
        for terminal in terminals
        for word in words
        if terminal.pattern.type == "re" and terminal.priority == word.priority
        if re.fullmatch(terminal.pattern.to_regexp(), word.pattern.value)
    )
    table = parser.parse_interactive("").parser_state.parse_conf
    reductions = {rule: _reduction(rule) for rule in parser.rules}
    actions = [
        {str(symbol): reductions.get(target, target) for symbol, (_, target) in table.states[state].items()}
        for state in range(len(table.states))
    ]
    ignored = frozenset(map(str, parser.ignore_tokens))
    return Tables(
        _any_of(terminals), ignored, _any_of(words), may_be_words, actions, table.start_state, table.end_state
    )


def _any_of(terminals: Iterable[Any]) -> str:
    """A group at the start of each choice would keep `re` from passing over those with another first character."""
    return "|".join(f"(?:{terminal.pattern.to_regexp()})(?P<{terminal.name}>)" for terminal in terminals)


def _reduction(rule: Any) -> Reduction:
    symbol, parts = str(rule.origin.name), rule.expansion
    kept = tuple(
        (place, not part.is_term and part.name.startswith("_"))
        for place, part in enumerate(parts)
        if not (part.is_term and part.filter_out)
    )
    is_skipped = bool(rule.options.expand1 and not rule.alias)
    is_passed_on = is_skipped and len(parts) == 1 and kept == ((0, False),)
    name = "" if symbol.startswith("_") else str(rule.alias or symbol)
    return Reduction(symbol, len(parts), None if is_passed_on else kept, name, is_skipped)

"""Running a grammar's tables. It gives lark's trees in under half the time, and spares each process lark's import."""

import re
from collections.abc import Iterator
from typing import Any

from .tables import Reduction, Tables
from .trees import Token, Tree, token_at

END, UNKNOWN = "$END", "$UNKNOWN"
"""The terminals of the end of the text, and of a character that starts no token."""


class Unexpected(Exception):
    """A token that cannot stand where it does. `expected` are the terminals that could."""

    def __init__(self, token: Token, expected: set[str]) -> None:
        super().__init__(token, expected)
        self.token, self.expected = token, expected


class Parser:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._terminals, self._words = re.compile(rf"{tables.terminals}|[\s\S]"), re.compile(tables.words)

    def tokens(self, text: str) -> Iterator[Token]:
        """The last is the end, which stands just after the one before it."""
        ignored, may_be_words, end = self._tables.ignored, self._tables.may_be_words, 0
        for found in self._terminals.finditer(text):
            if (terminal := found.lastgroup) not in ignored:
                if terminal in may_be_words and (word := self._words.fullmatch(found[0])):
                    terminal = word.lastgroup
                start, end = found.span()
                yield token_at(start, terminal or UNKNOWN, found[0])
        yield token_at(end, END, "")

    def tree(self, text: str) -> Tree:
        """Raises Unexpected."""
        actions, last = self._tables.actions, self._tables.last
        states, values = [self._tables.first], list[Any]()
        for token in self.tokens(text):
            terminal = token.type
            while type(action := actions[states[-1]].get(terminal)) is Reduction:
                symbol, length, kept, name, is_skipped = action
                first = len(values) - length
                if kept is not None:
                    children = _children(values, first, kept)
                    is_tree = name and not (is_skipped and len(children) == 1)
                    values[first:] = [Tree(name, children) if is_tree else children[0] if name else children]
                states[first + 1 :] = [actions[states[first]][symbol]]
            if action is not None:
                states.append(action)
                values.append(token)
            elif terminal != END or states[-1] != last:
                raise Unexpected(token, {each for each in actions[states[-1]] if self._accepts(states, each)})
        root: Tree = values[0]
        return root

    def _accepts(self, states: list[int], terminal: str) -> bool:
        """A state may reduce before a terminal that only another way into it allows."""
        actions, states = self._tables.actions, states.copy()
        while type(action := actions[states[-1]].get(terminal)) is Reduction:
            del states[len(states) - action.length :]
            states.append(actions[states[-1]][action.symbol])
        return action is not None and terminal.isupper()


def _children(values: list[Any], first: int, kept: tuple[tuple[int, bool], ...]) -> list[Any]:
    children: list[Any] = []
    for place, is_list in kept:
        if not is_list:
            children.append(values[first + place])
        elif children:
            children += values[first + place]
        else:
            # Taking the list over keeps a long repetition from being copied at each of its items.
            children = values[first + place]
    return children

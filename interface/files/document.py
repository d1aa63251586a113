"""A problem file's text and entries, with errors that say where an entry stands."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from kantor.compiler.frontend.source import Source, SourceError
from kantor.runtime.errors import KantorError, suggestion

from .encoding import Guess

_TOKENS = re.compile(
    r'''#.*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\''''
    r"""|("[^"\n]*+"|'[^'\n]*+'|[\w-]++)([ \t]*+[=:]|(?<![0-9])\.|\](?=[ \t]*(?:#|$)))?""",
    re.MULTILINE,
)
_KEY_SPELLINGS = {"minimise": "minimize", "maximise": "maximize"}


class Refusal(KantorError):
    """An entry of an FPCore file that is not read. Such files are collections, and few are read in full."""


class Pairs(tuple[tuple[str, Any], ...]):
    """Keys and values as written, so that a repeated key can be reported."""


@dataclass(frozen=True)
class Document:
    text: str
    name: str
    stem: str
    folder: Path
    guess: Guess | None

    @cached_property
    def _keys(self) -> list[tuple[str, int]]:
        return [(found[1].strip("\"'"), found.start()) for found in _TOKENS.finditer(self.text) if found[2]]

    def offset(self, path: tuple[str, ...]) -> int | None:
        """Where an entry stands. The TOML and JSON parsers do not tell, so its keys are looked for in turn."""
        keys, offset = iter(self._keys), None
        for step in path:
            if (offset := next((start for key, start in keys if key == step), None)) is None:
                break
        return offset

    def error(self, message: str, path: tuple[str, ...]) -> KantorError:
        offset = self.offset(path)
        line = "" if offset is None else ", line " + str(self.text.count("\n", 0, offset) + 1)
        if self.guess and not message.isascii():
            message += f"\n(the file is not UTF-8, and was read as {self.guess.code_page}; save it as UTF-8)"
        return KantorError(f"{self.name}{line}: {'.'.join(path)}{': ' * bool(path)}{message}")


@dataclass(frozen=True)
class Entry:
    """A value, and the keys that lead to it."""

    value: Any
    path: tuple[str, ...]
    document: Document

    def error(self, message: str) -> KantorError:
        return self.document.error(message, self.path)

    def relocated(self, error: KantorError, is_listed: bool = False) -> KantorError:
        """An error in this entry's formula, at its line and column in the file if the formula stands there as it is."""
        start = self.document.offset(self.path)
        if isinstance(error, SourceError) and start is not None and not self.document.guess:
            found = self.document.text.find(error.source.text.rstrip(), start + len(self.path[-1]))
            if found >= 0 and (is_listed or self.document.text.count("\n", start, found) <= 1):
                source = Source(self.document.text, self.document.name)
                return source.error(f"{'.'.join(self.path)}: {error.message}", found + error.offset)
        return self.error(str(error))

    def pairs(self) -> list[tuple[str, "Entry"]]:
        if not isinstance(self.value, Pairs | None):
            raise self.error("this must be a table of names and values")
        return [(key.strip(), Entry(value, (*self.path, key), self.document)) for key, value in self.value or ()]

    def names(self) -> dict[str, "Entry"]:
        """A table whose keys are the user's own names."""
        return _unique(self.pairs())

    def fields(self, known: Collection[str]) -> dict[str, "Entry"]:
        """A table whose keys are fixed, in any letter case."""
        pairs = [(keyword(key), entry) for key, entry in self.pairs()]
        for key, entry in pairs:
            if key not in known:
                raise entry.error(f"unknown key{suggestion(key, known) or '; the keys here are ' + ', '.join(known)}")
        return _unique(pairs)

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            raise self.error(f"this must be {what}, as text")
        return self.value


def chosen(problems: Collection[str], only: str | None) -> Collection[str]:
    """The names of all the file's problems, or only the one that is asked for."""
    if only is not None and only not in problems:
        hint = suggestion(only, problems) or f"; it has {', '.join(problems)}"
        raise KantorError(f"the file has no problem named {only!r}{hint}")
    return problems if only is None else [only]


def keyword(key: str) -> str:
    word = key.strip().lower().replace("-", "_").replace(" ", "_")
    return _KEY_SPELLINGS.get(word, word)


def _unique(pairs: list[tuple[str, Entry]]) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for key, entry in pairs:
        if entries.setdefault(key, entry) is not entry:
            raise entry.error("this key is given twice")
    return entries

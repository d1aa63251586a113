"""Printing: well set on a terminal, plain in a pipe, and as strict JSON."""

import os
import re
import shutil
import sys
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TextIO

from kantor.render.tables import Table, json_text, printable

if TYPE_CHECKING:
    from rich.console import Console

# rich takes about a millisecond a row.
_MOST_ROWS_TO_SET = 500


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def console(stream: TextIO) -> "Console":
    """A console that takes all text as it is, never as markup."""
    from rich.console import Console

    return Console(file=stream, markup=False, emoji=False, highlight=False)


def print_heading(text: str, first: bool = True, comment: str = "") -> None:
    """With `comment`, as a comment of the language that follows."""
    heading = f"== {printable(text)} =="
    if comment:
        # Python would take "coding: NAME" in a comment for the encoding of the file.
        heading = f"{comment} {re.sub('coding(?=[:=])', 'coding ', heading)}"
    print("" if first else "\n", _styled(heading, "1"), sep="", flush=True)


def print_fields(fields: Mapping[str, str], sound: bool | None = None) -> None:
    """Labelled lines. The first is the answer, which a terminal colours by whether it is `sound`."""
    width = max(map(len, fields))
    for k, (label, text) in enumerate(fields.items()):
        style = "" if k or sound is None else "1;32" if sound else "1;33"
        lines = _wrapped(printable(text), indent=width + 2)
        print(_styled(printable(label).ljust(width), "2"), _styled(lines, style), sep="  ")


def print_table(table: Table) -> None:
    if not is_terminal(sys.stdout) or not 0 < len(table.rows) <= _MOST_ROWS_TO_SET:
        print(table.text())
        return
    from .terminal_tables import print_fitted

    if table.title:
        print(printable(table.title))
    print_fitted(table, console(sys.stdout))


def print_json(fields: Mapping[str, Any]) -> None:
    print(json_text(fields))


def _wrapped(text: str, indent: int) -> str:
    """On a terminal, broken between words, so never inside a number."""
    if not is_terminal(sys.stdout):
        return text
    room = max(20, shutil.get_terminal_size().columns - indent)
    glued = text.replace(" = ", "\0=\0")
    lines = textwrap.wrap(glued, room, break_long_words=False, break_on_hyphens=False)
    return f"\n{' ' * indent}".join(lines).replace("\0", " ")


def _styled(text: str, code: str) -> str:
    plain = not code or os.environ.get("NO_COLOR") or not is_terminal(sys.stdout)
    return text if plain else f"\x1b[{code}m{text}\x1b[0m"

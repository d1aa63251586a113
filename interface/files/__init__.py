"""Problem files: TOML, JSON, YAML, Minibex, FPCore and AMPL's .nl."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kantor.compiler.frontend import limits
from kantor.problem import Problem
from kantor.runtime.errors import KantorError

from . import formats, schema
from .document import Document, Refusal, chosen
from .encoding import decode, read_bytes

_SUFFIXES = {
    ".toml": "TOML",
    ".json": "JSON",
    ".yaml": "YAML",
    ".yml": "YAML",
    ".bch": "Minibex",
    ".mbx": "Minibex",
    ".fpcore": "FPCore",
}
_NL_OPENING = re.compile(rb"[gb][0-9]+[ \t]+[0-9]")
_FILE_NAME = re.compile(r"[^#]*(?<!\.)(?<!\bnp)(?<!\bnumpy)(?<!\bmath)\.(?i:[a-z]{2,5}|fpcore)")


def load(path: str | os.PathLike[str]) -> list[Problem]:
    """The problems in a TOML, JSON, YAML, Minibex, FPCore or .nl file.

    An FPCore entry that is refused gets a warning, unless all are, which is an error.
    """
    entries = load_each(path)
    problems = [entry for entry in entries if isinstance(entry, Problem)]
    errors = [entry for entry in entries if isinstance(entry, KantorError)]
    for error in errors:
        if not isinstance(error, Refusal):
            raise error
        if not problems:
            raise KantorError("\n".join(map(str, errors)))
        warnings.warn(str(error), stacklevel=2)
    return problems


def load_each(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    backend: str = "auto",
    only: str | None = None,
) -> list[Problem | KantorError]:
    """Each problem in a file, or what is wrong with it. A fault of the whole file is the only entry.

    The path "-" is standard input. `overrides` replace parameters, definitions and solver settings by
    text, or by lists of text. `only` names the one problem to compile.
    """
    try:
        file = _file(path)
        content, name, stem = read_bytes(file), str(file or "standard input"), file.stem if file else "stdin"
        suffix = file.suffix.lower() if file else ""
        if suffix == ".nl" or (suffix not in _SUFFIXES and _NL_OPENING.match(content)):
            from . import nl

            chosen([stem], only)
            return [nl.problem(nl.stream_of(content, name), file, overrides or {}, backend)]
        text, guess = decode(content, name)
        if len(text) > limits.MAX_CHARACTERS:
            raise KantorError(f"{name}: {limits.TOO_LONG}")
        document = Document(text, name, stem, file.parent if file else Path(), guess)
        language = _SUFFIXES.get(suffix) or formats.guess(text)
        if language == "Minibex":
            from .minibex import problem

            chosen([stem], only)
            return [problem(document, overrides or {}, backend)]
        if language == "FPCore":
            from .fpcore import problems

            return problems(document, overrides or {}, backend, only)
        return schema.problems(formats.parse(document, language), document, overrides or {}, backend, only)
    except KantorError as error:
        return [error]


def is_problem_file(text: str) -> bool:
    """Whether a command's argument names a file, even a missing one, rather than being a formula."""
    if text == "-" or _FILE_NAME.fullmatch(text) or text.startswith(("/", "./", "../")):
        return True
    # A file called x does not take over the formula x.
    return len(text) > 2 and os.path.isfile(text)


def _file(path: str | os.PathLike[str]) -> Path | None:
    """None for standard input."""
    if not isinstance(path, str | os.PathLike):
        raise KantorError(f"a problem file is given by its path, not by a {type(path).__name__}")
    return None if path == "-" else Path(path)

"""The problem in a .nl file, with the names from the .col and .row files beside it."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kantor.compiler.frontend import limits
from kantor.compiler.frontend.names import NAME, base_name
from kantor.compiler.frontend.nl import reader
from kantor.compiler.frontend.nl.stream import Binary, Stream, Text
from kantor.compiler.frontend.relations import caption
from kantor.problem import Problem
from kantor.runtime.errors import KantorError

from .encoding import decode, read_bytes
from .exact import problem_of

CTOL = 1e-8
"""The file's numbers have been rounded, so its equalities are seldom meant exactly."""


def stream_of(content: bytes, name: str) -> Stream:
    if len(content) > limits.MAX_CHARACTERS:
        raise KantorError(f"{name}: {limits.TOO_LONG}")
    return Binary(content, name) if content.startswith(b"b") else Text(decode(content, name)[0], name)


def problem(stream: Stream, file: Path | None, overrides: Mapping[str, Any], backend: str) -> Problem:
    """Without a file, it comes from standard input."""
    header, shown = stream.header, str(file or "standard input")
    for name in overrides:
        raise KantorError(f"{shown} has no parameter '{name}' to set")
    if header.variables > limits.MAX_VARIABLES:
        raise KantorError(f"{shown}: {limits.TOO_MANY_VARIABLES}")
    if header.objectives > 1:
        warnings.warn(f"{shown} has {header.objectives} objectives; as in AMPL, only the first counts", stacklevel=1)
    columns = _names(file, ".col", header.variables)
    rows = _names(file, ".row", header.constraints, header.constraints + header.objectives)
    variables = _as_variables(columns) if columns else [f"x[{k + 1}]" for k in range(header.variables)]
    model = reader.read(stream, variables, lambda k: caption(rows[k]) if rows else f"constraint {k + 1}")
    parts = model.objective, model.box, backend, model.goal, model.relations, model.integers
    try:
        return problem_of(file.stem if file else "stdin", *parts, {"ctol": CTOL})
    except KantorError as error:
        raise KantorError(f"{shown}: {error}") from None


def _names(file: Path | None, suffix: str, *counts: int) -> list[str]:
    """None if the file is missing, or was left by another model."""
    if file is None or not (path := file.with_suffix(suffix)).is_file():
        return []
    names = [line.strip() for line in decode(read_bytes(path), str(path))[0].split("\n") if line.strip()]
    if len(names) not in counts:
        warnings.warn(f"{path} has {len(names)} names, not {counts[-1]}, so it is not used", stacklevel=1)
        return []
    return names


def _as_variables(names: list[str]) -> list[str]:
    """Names that a formula can use: flow['a',2] becomes flow_a_2, and where there is an x[0], x[1] becomes x_1."""
    ranks = {base_name(name): name.count("[") for name in names}
    unfit = {
        base_name(name)
        for name in names
        if not re.fullmatch(NAME + r"(\[[1-9][0-9]*\])*", name) or name.count("[") != ranks[base_name(name)]
    }
    taken, found = set(ranks) - unfit, dict[str, None]()
    for name in names:
        if base_name(name) in unfit or name in found:
            name = "_".join(re.findall(r"\w+", name, re.ASCII))
            name = name if re.fullmatch(NAME, name) else f"_{name}"
            while name in taken:
                name += "_"
            taken.add(name)
        found[name] = None
    return list(found)

"""How large a formula may be. Each limit is checked before the work that it bounds is done."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np

from kantor.runtime.errors import KantorError

from .source import Source

MAX_CHARACTERS = 10 * 2**20
MAX_NODES = 1_000_000
MAX_ROWS = 10_000_000
MAX_DEPTH = 5_000
MAX_VARIABLES = 10_000
MAX_DIGITS = 4_000

TOO_LONG = "the text is longer than 10 MB, the limit"
TOO_MANY_NODES = f"the formula has more than {MAX_NODES:,} nodes once sums are expanded, the limit"
TOO_MANY_ROWS = f"a sum has more than {MAX_ROWS:,} rows, the limit"
TOO_DEEP = f"brackets are nested more than {MAX_DEPTH:,} deep, the limit"
TOO_MANY_VARIABLES = f"there are more than {MAX_VARIABLES:,} variables, the limit"

# The sign of an operator, but not of an exponent, or what opens a call or an index.
_OPERATION = re.compile(r"\*\*|[-+−–—‐‑](?<![0-9.][eEdD].)|[*×·⋅∙∗/÷∕^√,;|²³<>≤≥⩽⩾]|[(\[](?<=[\w\]].)|not(?=\s+not\b)")
_NAME = re.compile(r"(?<![\w.])([^\W\d][^\W¹²³⁰-⁹]*+)((?:\[[1-9][0-9]*\])*+)(?!\s*[(\[])")
_BOUND_NAME = re.compile(r"\b(\w++)\s*+(?:=|in\b)")
_WORDS = {"for", "in", "e", "pi", "Pi", "PI", "π", "𝜋", "ℯ", "np", "numpy", "math"}
_WORDS |= {"if", "else", "and", "or", "not"}


def check_free_names(source: Source, comment: re.Pattern[str], known: Collection[str]) -> None:
    """Refuse a long formula that spells out too many variables, before it is parsed."""
    if not 20 * MAX_VARIABLES < len(source.text) <= MAX_CHARACTERS:
        return
    code = comment.sub("", source.text)
    taken = {*known, *_WORDS, *(_BOUND_NAME.findall(code) if "=" in code or "for" in code else ())}
    free = set()
    for found in islice(_NAME.finditer(code), MAX_NODES):
        if found[1] not in taken:
            free.add(found[0])
            if len(free) > MAX_VARIABLES:
                raise KantorError(TOO_MANY_VARIABLES)


def check_text(source: Source, comment: re.Pattern[str]) -> None:
    """Refuse text that is past a limit as it stands. This is much faster than parsing it."""
    if len(source.text) > MAX_CHARACTERS:
        raise source.error(TOO_LONG, MAX_CHARACTERS)
    if len(source.text) <= MAX_DEPTH:
        return
    code = comment.sub(lambda found: " " * len(found[0]), source.text)
    letters = np.frombuffer(code.encode("ascii", "replace"), np.uint8)
    opens, closes = (np.isin(letters, list(pair)).view(np.int8) for pair in (b"([", b")]"))
    if (too_deep := np.cumsum(opens - closes, dtype=np.int32) > MAX_DEPTH).any():
        raise source.error(TOO_DEEP, int(too_deep.argmax()))
    if len(code) > MAX_NODES and (excess := next(islice(_OPERATION.finditer(code), MAX_NODES, None), None)):
        raise source.error(TOO_MANY_NODES, excess.start())

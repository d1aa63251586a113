"""What an unknown name may have been meant to be."""

import re
import unicodedata
from collections.abc import Collection

from kantor.runtime.errors import suggestion

_LONGEST = 40
_LOOKALIKES = str.maketrans("аеорсухіАВЕКМНОРСТХανορµ", "aeopcyxiABEKMHOPCTXavopμ")
_SYNONYMS = {
    "sine": "sin",
    "cosine": "cos",
    "tangent": "tan",
    "sgn": "sign",
    "signum": "sign",
    "ceiling": "ceil",
    "tgamma": "gamma",
    "product": "prod",
    "ifelse": "where",
    "alog10": "log10",
} | {f"d{name}": name for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan")}


def on_name(name: str, declared: Collection[str], constants: Collection[str]) -> str:
    """A clause naming the nearest declared name. But x3 is no slip for x2, nor is phi for pi."""
    stem = re.sub("[0-9]+", "0", name)
    near = [other for other in sorted(declared) if re.sub("[0-9]+", "0", other) != stem]
    near += [constant for constant in constants if constant == name.lower()]
    return _on_lookalike(name, [*sorted(declared), *constants]) or suggestion(name[:_LONGEST], near)


def on_function(name: str, known: Collection[str]) -> str:
    """A clause naming the function of which `name` is a slip or a synonym.

    Nearness is no guide: sind, coth, erfi, expm and exp1 are each one letter from a different function.
    """
    meant = (other for other in known if other == _SYNONYMS.get(name) or name.lower() in _slips(other.lower()))
    return _on_lookalike(name, known) or next((f"; did you mean '{other}'?" for other in meant), "")


def _slips(word: str) -> set[str]:
    """The word, and the word with two letters swapped, one doubled or, if it is long, one dropped from its middle."""
    if len(word) > _LONGEST:
        return set()
    slips = {word[:k] + word[k + 1] + word[k] + word[k + 2 :] for k in range(len(word) - 1)}
    slips |= {word[: k + 1] + word[k:] for k, letter in enumerate(word) if letter.isalpha()}
    if len(word) > 3 and word.isalpha():
        slips |= {word[:k] + word[k + 1 :] for k in range(2, len(word) - 1)}
    return {word, *slips}


def _on_lookalike(name: str, known: Collection[str]) -> str:
    for other in known:
        if other != name and other.translate(_LOOKALIKES) == name.translate(_LOOKALIKES):
            pairs = (pair for pair in zip(name, other, strict=True) if pair[0] != pair[1])
            mine, theirs = (unicodedata.name(letter).lower() for letter in next(pairs))
            return f"; it has a {mine} where '{other}' has a {theirs}"
    return ""

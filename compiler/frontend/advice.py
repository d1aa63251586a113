"""What to write instead, for the mistakes that people make in formulas."""

import re
import unicodedata
from collections.abc import Collection

from lark import UnexpectedInput, UnexpectedToken

from kantor.runtime.errors import suggestion

from .calls import ARITIES, function_name

_NEARBY = 40
_CLOSERS = {"RPAR": ")", "RSQB": "]", "VBAR": "|"}
_LOOKALIKES = str.maketrans("аеорсухіАВЕКМНОРСТХανορµ", "aeopcyxiABEKMHOPCTXavopμ")

# A pattern for the text around the error, which is marked by a NUL, and the advice as its replacement.
_MISTAKES = [
    (r"(?i)\b(max|min|log|arctan|power)\[[^\[\]]*\0,", r"a function's arguments take parentheses: write \1(a, b)"),
    (r"([^\W\d]\w*)\[[^\[\]()]*\0,", r"each index takes its own brackets: write \1[i][j]"),
    (r"(?<![\w.])([0-9]+)\0,([0-9]+)", r"a decimal number takes a point: write \1.\2"),
    (r"(?<![\w.])([0-9]{1,3})\s?\0[_']?([0-9]{3})\b", r"a number has no separators: write \1\2"),
    (r"\b((?:sin|cos|tan)h?|log|ln)(?:\^|\*\*)([0-9]+) ?\0", r"the power follows the argument: write \1(x)^\2"),
    (r"\bin\s+range\(.*\0", "a range includes both its ends: write for i in 1..n"),
    (r"\bfor\s+\w+\s*\0=|\bin\b.*\0:", "a range includes both its ends: write for i in 1..n"),
    (r"\0[<>≤≥]|=\0=", "a formula holds no comparisons; bounds belong to the box"),
    (r"\0=|^\s*\w+\s*=[^;]*\0$", "write only the right-hand side, or end a definition with ';'"),
    (r"\0[{}]|[-+*/^(]\s*\0\[|^\0\[", "group with parentheses"),
    (r"\0\\", "LaTeX is not read: write sqrt(x), a/b and pi"),
    (r"\0[ⁱⁿʰ-ˤᴬ-ᵡᶛ-ᶿ⁽⁺⁻]", "write this power with ^, as in x^n"),
    (r"\0[¼-¾⅐-⅟]", "write a fraction with /, as in 1/2"),
    (r"\0°", "angles are in radians: write 30*pi/180"),
    (r"\0[∑∏]", "write sum(x[i] for i in 1..n) or prod(...)"),
]


def on_syntax(text: str, offset: int, error: UnexpectedInput) -> str:
    before, after = text[max(0, offset - _NEARBY) : offset], text[offset : offset + _NEARBY]
    for pattern, advice in _MISTAKES:
        if found := re.search(pattern, f"{before}\0{after}"):
            return f"; {found.expand(advice)}"
    if not isinstance(error, UnexpectedToken):
        return ""
    token = error.token
    if token.type == "$END":
        is_complete = re.search(r"[\w.)\]]\s*$", before)
        missing = [closer for name, closer in _CLOSERS.items() if is_complete and name in error.accepts]
        return f"; a '{missing[0]}' is missing" if missing else ""
    last = re.search(r"([\w.]*\w|[0-9]+\.|[)\]|])\s*$", before)
    if not last or last[1] in ("for", "in") or not (token.type in ("NAME", "NUMBER", "LPAR", "VBAR") or token == "√"):
        return ""
    factor = {"(": "(...)", "|": "|...|", "√": "√..."}.get(token, token[:_NEARBY])
    if (name := function_name(stem := last[1].rstrip("²³"))) in ARITIES:
        is_whole = token.type in ("NAME", "NUMBER") and not after[len(token) : len(token) + 1].isalpha()
        argument, power = factor if is_whole else "...", last[1][len(stem) :]
        return f"; a function's argument takes parentheses: write {name}({argument}){power}"
    return f"; a product needs its sign: write {'(...)' if last[1] == ')' else last[1]}*{factor}"


def on_decimal_comma(text: str) -> str:
    found = re.search(r"(?<![\w.])([0-9]+),([0-9]+)", text)
    return f"; a decimal number takes a point: write {found[1]}.{found[2]}" if found else ""


def on_unknown(name: str, known: Collection[str]) -> str:
    """The nearest known name. One that only looks the same is told apart."""
    for other in known:
        if other != name and other.translate(_LOOKALIKES) == name.translate(_LOOKALIKES):
            mine, theirs = next((a, b) for a, b in zip(name, other, strict=True) if a != b)
            return (
                f"; it has a {unicodedata.name(mine).lower()} where '{other}' has a {unicodedata.name(theirs).lower()}"
            )
    return suggestion(name[:_NEARBY], known)

"""What to write instead, for the mistakes that people make in formulas."""

import re
import unicodedata
from collections.abc import Collection

from lark import UnexpectedInput, UnexpectedToken

from kantor.runtime.errors import suggestion

from .walk import ARITIES, function_name

_NEARBY = 40
_CLOSERS = {"RPAR": ")", "RSQB": "]", "VBAR": "|"}
_LOOKALIKES = str.maketrans("аеорсухіАВЕКМНОРСТХανορµ", "aeopcyxiABEKMHOPCTXavopμ")

# A pattern for the text around the error, which is marked by a NUL, and the advice as its replacement.
_MISTAKES = [
    (r"(?<![\w.])([0-9]+)\0,([0-9]+)", r"a decimal number takes a point: write \1.\2"),
    (r"(?<![\w.])([0-9]{1,3})[\s_']?\0[_']?([0-9]{3})\b", r"a number has no separators: write \1\2"),
    (r"([^\W\d]\w*)\[[^\[\]()]*\0,", r"write \1[i][j] for two indices, or \1(a, b) for a function"),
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
        return next((f"; a '{closer}' is missing" for name, closer in _CLOSERS.items() if name in error.accepts), "")
    last = re.search(r"([\w.]+|\S)\s*$", before)
    starts_factor = token.type in ("NAME", "NUMBER", "LPAR", "VBAR") or token == "√"
    if not (last and starts_factor and "_TIMES" in error.accepts):
        return ""
    if (name := function_name(last[1].rstrip("²³"))) in ARITIES:
        power = "²" if last[1].endswith("²") else "³" if last[1].endswith("³") else ""
        argument = token[:_NEARBY] if token.type in ("NAME", "NUMBER") else "x"
        return f"; a function's argument takes parentheses: write {name}({argument}){power}"
    return f"; a product needs its sign: write {last[1]}*{token[:_NEARBY]}"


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

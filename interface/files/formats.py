"""TOML, JSON and YAML, read to the same values: Pairs, lists, text, integers and exact Decimals."""

import re
from decimal import Decimal
from typing import Any

from kantor.compiler.frontend.advice import on_decimal_comma
from kantor.compiler.frontend.source import Source
from kantor.runtime.errors import KantorError

from .document import Document, Pairs
from .encoding import BACKSLASHES

_LEADING_COMMENTS = re.compile(r"(?:\s+|(?:#|//|;).*|/\*[\s\S]*?\*/)*+")
_OPENINGS = {
    "JSON": r"\{",
    "Minibex": r"(?i)(constants|variables|function)\b(?!\s*[:=.])",
    "FPCore": r"(?i)[(\[]\s*FPCore[\s(]",
    "TOML": r"""\[|[\w"'. \t-]+=""",
}
# A word processor's spaces, which none of the three languages takes for a space.
_SPACES = str.maketrans("\xa0\u2007\u2009\u202f", "    ")

# tomllib's memory grows with the square of a key's parts. No key of a problem file has more than five.
_MOST_KEY_PARTS = 10
_KEY_PART = r"""(?:"(?:[^"\\\n]|\\.)*+"?+|'[^'\n]*+'?+|[\w-]++)"""
_TOML_TOKENS = re.compile(
    r'''#.*|"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|'''
    r"""'''(?:[^']|'(?!''))*+'{0,5}|"""
    rf"(?P<long_key>{_KEY_PART}(?:[ \t]*+\.[ \t]*+{_KEY_PART}){{{_MOST_KEY_PARTS}}})|{_KEY_PART}"
)


def guess(text: str) -> str:
    """The language of a file that has no telling suffix."""
    start = _LEADING_COMMENTS.sub("", text, count=1)[:200]
    return next((language for language, opening in _OPENINGS.items() if re.match(opening, start)), "YAML")


def parse(document: Document, language: str) -> Any:
    source = Source(document.text.translate(_SPACES), document.name)
    if not source.text.strip():
        raise KantorError(f"{source.name} is empty")
    try:
        if language == "YAML":
            from .yaml_reader import read

            return read(source)
        return _toml(source) if language == "TOML" else _json(source)
    except KantorError:
        raise
    except RecursionError:
        raise KantorError(f"{source.name}: lists or tables are nested too deep") from None
    except (ValueError, ArithmeticError):
        raise KantorError(f"{source.name}: a number has too many digits") from None


def _toml(source: Source) -> Any:
    import tomllib

    may_be_refused = source.text.count(".") >= _MOST_KEY_PARTS or "\\" in source.text
    for token in _TOML_TOKENS.finditer(source.text) if may_be_refused else ():
        if token["long_key"]:
            raise source.error(f"a key has more than {_MOST_KEY_PARTS} dotted parts, the limit", token.start())
        if token[0].startswith('"""') and (joined := re.search(r"#[^#\n]*\\[ \t]*\n", token[0])):
            message = "the backslash joins these lines, so the comment would hide what follows it"
            raise source.error(message, token.start() + joined.start())
    try:
        return _tables(tomllib.loads(source.text, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        message, _, place = str(error).rpartition(" (at ")
    offset = len(source.text.rstrip())
    if numbers := [int(number) for number in re.findall(r"[0-9]+", place)]:
        offset = sum(len(line) + 1 for line in source.text.split("\n")[: numbers[0] - 1]) + numbers[1] - 1
    if message.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        raise source.error("this key is given twice", source.text.rfind("\n", 0, offset) + 1)
    raise _syntax_error(source, "TOML", message, offset)


def _tables(value: Any) -> Any:
    return Pairs((key, _tables(entry)) for key, entry in value.items()) if isinstance(value, dict) else value


def _json(source: Source) -> Any:
    import json

    try:
        return json.loads(source.text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=Pairs)
    except json.JSONDecodeError as error:
        raise _syntax_error(
            source, "JSON", error.msg.removesuffix(" at").removesuffix(" starting"), error.pos
        ) from None


def _unquoted_key(line: str) -> str:
    """The part of a key, or of a table's heading, that holds the NUL."""
    part = r"(\w*\0\w*(?:\[[0-9]+\])*)"
    found = re.search(rf"(?:^|[{{,.])\s*{part}[\w. \t]*=", line) or re.match(
        rf"\s*\[(?:[\w. ]*\.)?{part}[\w. ]*\]", line
    )
    key = found[1].replace("\0", "") if found else ""
    return "" if re.fullmatch(r"\w*", key, re.ASCII) else key


def _syntax_error(source: Source, language: str, message: str, offset: int) -> KantorError:
    before, after = source.text[max(0, offset - 40) : offset], source.text[offset : offset + 40]
    line = source.text[source.text.rfind("\n", 0, offset) + 1 : offset][-200:] + "\0" + after
    advice = ""
    if after.startswith(tuple("“”„‘’«")):
        advice = '; write straight quotes, "like these"'
    elif re.search("escape|hex value", message, re.IGNORECASE):
        advice = f"; {BACKSLASHES}"
    elif language == "TOML" and (key := _unquoted_key(line)):
        advice = f'; a key with more than A-Z, digits and _ stands in quotes: write "{key}"'
    elif language == "JSON" and after.startswith(("//", "/*", "#")):
        advice = "; JSON has no comments, but TOML and YAML do"
    elif language == "JSON" and re.search(r",\s*\0,?\s*[]}]|\0,\s*[]}]", f"{before}\0{after}"):
        advice = "; remove the comma after the last entry"
    elif found := re.search(r"([0-9]+)(?:\0,|,\0)([0-9]+)", f"{before}\0{after}"):
        advice = on_decimal_comma(f"{found[1]},{found[2]}")
    elif re.match(r"−?\.?[0-9]", after) and after[0] in "−.":
        advice = "; write a number as in -0.5"
    elif re.search(r"(\0[-+]?[^\W\d]|[0-9] ?\0[*/^+-])", f"{before}\0{after}"):
        advice = '; a formula or a name stands in quotes, as in "2*pi"'
    return source.error(f"this is not {language}: {message[:1].lower()}{message[1:]}{advice}", offset)

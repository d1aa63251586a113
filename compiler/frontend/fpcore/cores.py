"""The entries of an FPCore file: their names, and their parts as yet unread."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from kantor.compiler.frontend.source import Source
from kantor.compiler.frontend.syntax import syntax_tree
from kantor.compiler.frontend.walk import Place
from kantor.grammar.parser import END, UNKNOWN, Unexpected
from kantor.grammar.trees import Token

_NOT_CODE = re.compile(r';.*|"(?:[^"\\]|\\[\s\S])*+"')
_SYMBOL = re.compile(r"(?![-+]?\.?\d)[\w~!@$%^&*+=<>.?/-][\w~!@$%^&*+=<>.?/:-]*")
_NEARLY_PRE = re.compile(r":pre(?:cond|conditions?)?:?", re.IGNORECASE)


class Core(NamedTuple):
    """`(FPCore identifier (arguments) properties body)`, however malformed."""

    tree: Any
    rank: int
    """How many entries stand before it."""

    @property
    def identifier(self) -> str:
        """What later entries call it by, or nothing."""
        return next((str(item) for item in items(self.tree)[1:2] if is_symbol(item)), "")

    @property
    def title(self) -> str:
        """Its `:name`, or else its identifier, or nothing."""
        for key, value in pairwise(items(self.tree)):
            if key == ":name" and isinstance(value, Token):
                text = re.sub(r'\\(["\\])', r"\1", value[1:-1]) if value.type == "STRING" else value
                return " ".join(text.split()) or self.identifier
        return self.identifier

    def parts(self, place: Place) -> tuple[list[Any], dict[str, Any], Any]:
        """The arguments, the properties and the body."""
        if items(self.tree)[:1] != ["FPCore"]:
            raise place.error("an entry starts with (FPCore, in that letter case", self.tree)
        rest = items(self.tree)[1 + bool(self.identifier) :]
        if not rest or isinstance(rest[0], Token):
            raise place.error("the arguments are missing, as in (FPCore (x y) ...)", self.tree)
        properties, bodies = split_properties(rest[1:], place)
        if not bodies:
            raise place.error("the formula is missing", self.tree)
        if bodies[1:]:
            raise place.error("an entry ends with its one formula, after the properties", bodies[1])
        return items(rest[0]), properties, bodies[0]


def cores_of(source: Source) -> list[Core]:
    tree = syntax_tree("fpcore", source, _NOT_CODE, _explain)
    if not tree.children:
        raise source.error("the file holds no (FPCore ...)", 0)
    cores = [Core(entry, rank) for rank, entry in enumerate(tree.children)]
    for core in cores:
        for item in items(core.tree):
            if items(item)[:1] == ["FPCore"]:
                raise Place(source, {}).error("this entry stands inside another; is a ')' missing before it?", item)
    return cores


def items(tree: Any) -> list[Any]:
    """What stands between a group's brackets. An atom has none."""
    return [] if isinstance(tree, Token) else tree.children[1:]


def is_symbol(item: Any) -> bool:
    return isinstance(item, Token) and bool(_SYMBOL.fullmatch(item))


def split_properties(parts: Sequence[Any], place: Place) -> tuple[dict[str, Any], Sequence[Any]]:
    """The leading pairs `:key value`, and what follows them."""
    properties: dict[str, Any] = {}
    k = 0
    while k < len(parts) and _is_key(key := parts[k]):
        if k + 1 == len(parts) or _is_key(parts[k + 1]):
            raise place.error(f"the property {key} has no value", key)
        # Other properties are passed over, which must not happen to a precondition.
        if key != ":pre" and _NEARLY_PRE.fullmatch(key):
            raise place.error(f"unknown property {key}; a precondition is written :pre", key)
        if key in properties and key in (":pre", ":precision", ":round"):
            raise place.error(f"the property {key} is given twice", key)
        properties[str(key)] = parts[k + 1]
        k += 2
    return properties, parts[k:]


def _is_key(item: Any) -> bool:
    return isinstance(item, Token) and item.startswith(":")


def _explain(text: str, error: Unexpected) -> str:
    if error.token.type == UNKNOWN:
        return "; this string is never closed" if error.token == '"' else "; a comment starts with ;"
    if error.token.type != END:
        return "; the brackets do not match" if error.token in ")]" else "; outside an entry, a comment starts with ;"
    opened: list[int] = []
    for found in re.finditer(rf"{_NOT_CODE.pattern}|([(\[])|([)\]])", text):
        if found[1]:
            opened.append(found.start())
        elif found[2]:
            opened.pop()
    line = text.count("\n", 0, opened[-1]) + 1
    return f"; the bracket opened in line {line} is never closed"

"""YAML, from the parser's events. PyYAML's own loader rounds decimals, hides repeated keys and reads `no` as False."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import yaml

from kantor.compiler.frontend import limits
from kantor.compiler.frontend.source import Source

from .document import Pairs
from .encoding import BACKSLASHES

_MAX_DEPTH = 100
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_TAGS = (None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "seq", "map")))


@dataclass
class _Collection:
    start: Any
    values_before: int
    items: list[Any] = field(default_factory=list)


def read(source: Source) -> Any:
    try:
        return _build(source)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        offset = mark.index if mark else 0
        if source.text[offset : offset + 1] == "\t":
            problem = "indent with spaces, not tabs"
        elif (start := _bar_at_fault(error, source.text, offset)) is not None:
            problem, offset = 'a value that starts with | stands in quotes, as in "|x| + 1"', start
        elif re.search("escape|hex", str(problem)):
            problem = f"{problem}; {BACKSLASHES}"
        raise source.error(f"this is not YAML: {problem}", offset) from None


def _bar_at_fault(error: yaml.YAMLError, text: str, offset: int) -> int | None:
    """The place of a bar that was meant for an absolute value, where YAML takes it to open a block of text."""
    opening = getattr(error, "context_mark", None)
    start = opening.index if opening else offset
    return start if text.startswith("|", start) and "\n" not in text[start:offset] else None


def _build(source: Source) -> Any:
    stack = [_Collection(None, 0)]
    anchors: dict[str, tuple[Any, int]] = {}
    count = 0
    value: Any
    for event in yaml.parse(source.text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        offset = event.start_mark.index if event.start_mark else 0
        if getattr(event, "tag", None) not in _TAGS:
            raise source.error("tags are not supported", offset)
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Collection(event, count))
            if len(stack) > _MAX_DEPTH:
                raise source.error("lists or tables are nested too deep", offset)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            is_table = isinstance(event, yaml.MappingEndEvent)
            value = _table(done, source) if is_table else done.items
            anchor, size = done.start.anchor, count - done.values_before + 1
            count += 1
        elif isinstance(event, yaml.ScalarEvent):
            is_key = isinstance(stack[-1].start, yaml.MappingStartEvent) and len(stack[-1].items) % 2 == 0
            value, anchor, size = event.value if is_key else _scalar(event, source), event.anchor, 1
            count += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise source.error(f"unknown alias '{event.anchor}'", offset)
            (value, size), anchor = anchors[event.anchor], None
            count += size
        else:
            continue
        if count > limits.MAX_NODES:
            raise source.error(f"the file holds more than {limits.MAX_NODES:,} values, the limit", offset)
        if anchor:
            anchors[anchor] = value, size
        if len(stack) == 1 and stack[0].items and value is not None:
            raise source.error("a file holds one document; several problems stand under 'problems'", offset)
        stack[-1].items.append(value)
    return stack[0].items[0] if stack[0].items else None


def _table(collection: _Collection, source: Source) -> Pairs:
    pairs = list(zip(collection.items[::2], collection.items[1::2], strict=True))
    own = [(key, value) for key, value in pairs if key != "<<"]
    merged = [part for key, value in pairs if key == "<<" for part in (value if isinstance(value, list) else [value])]
    if not all(isinstance(key, str) for key, _ in own) or not all(isinstance(part, Pairs) for part in merged):
        raise source.error("a key must be a name, and '<<' takes tables", collection.start.start_mark.index)
    for part in merged:
        taken = {key for key, _ in own}
        own += [(key, value) for key, value in part if key not in taken]
    return Pairs(own)


def _scalar(event: Any, source: Source) -> Any:
    text = event.value
    written = source.text[event.start_mark.index : event.end_mark.index]
    if "#" in text and event.style != "|" and re.search(r"#.*\n\s*[^\s\"']", written):
        message = "YAML joins these lines, so a comment would hide what follows it; start the formula with '|'"
        raise source.error(message, event.start_mark.index)
    if event.style or event.tag == "tag:yaml.org,2002:str":
        return text
    if text in ("", "~", "null"):
        return None
    if _NOT_FINITE.fullmatch(text):
        return Decimal(text.replace(".", ""))
    if _NUMBER.fullmatch(text):
        start = event.start_mark.index
        if re.match("0[0-9]", text) and re.fullmatch("[0-9],", source.text[max(start - 2, 0) : start]):
            raise source.error("a comma ends an entry; write 1000 for 1,000, and 0.05 for 0,05", start - 1)
        return int(text) if text.lstrip("+-").isdigit() else Decimal(text)
    return text

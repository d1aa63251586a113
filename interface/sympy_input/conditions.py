"""SymPy's conditions as formula text.

Its And and Or keep no order, so any part may decide them, even where another has no value.
"""

from collections.abc import Sequence
from typing import NamedTuple

_SIGNS = {"StrictLessThan": "<", "LessThan": "<=", "StrictGreaterThan": ">", "GreaterThan": ">="}
EQUATIONS = ("Equality", "Unequality")
RELATIONS = (*_SIGNS, *EQUATIONS)
LOGIC = ("BooleanTrue", "BooleanFalse", "Not", "ITE", "And", "Or")


class Condition(NamedTuple):
    """`text` may lack a value. `holds` and `fails` never do, and are both false where it does."""

    text: str
    holds: str
    fails: str

    @property
    def is_total(self) -> bool:
        return self.text == self.holds


def relation(kind: str, left: str, right: str, doubtful: Sequence[str]) -> Condition:
    """`doubtful` are the sides that may lack a value."""
    guard = "".join(f"defined({side}) and " for side in doubtful)
    if kind in EQUATIONS:
        equal = _total(f"{guard}{left} <= {right} and {left} >= {right}")
        return equal if kind == "Equality" else _negated(equal)
    text = f"{left} {_SIGNS[kind]} {right}"
    return Condition(text, guard + text, f"{guard}not ({text})")


def logic(kind: str, parts: Sequence[Condition]) -> Condition:
    if kind in ("And", "Or"):
        return _connected(kind.lower(), parts)
    if kind == "Not":
        return _negated(parts[0])
    if kind == "ITE":
        test, yes, no = parts
        return _connected("or", [_connected("and", [test, yes]), _connected("and", [_negated(test), no])])
    return _total("0 < 1" if kind == "BooleanTrue" else "1 < 0")


def _total(text: str) -> Condition:
    return Condition(text, text, f"not ({text})")


def _negated(part: Condition) -> Condition:
    return Condition(part.fails if part.is_total else f"not ({part.text})", part.fails, part.holds)


def _connected(word: str, parts: Sequence[Condition]) -> Condition:
    *others, last = parts = sorted(parts, key=lambda part: not part.is_total)
    # A part is asked without its guard only once no other can decide.
    guarded = [part.holds if word == "or" or part.is_total else f"not ({part.fails})" for part in others]
    text = _joined(word, [*guarded, last.text, *(part.text for part in others if not part.is_total)])
    fails = _joined("and" if word == "or" else "or", [part.fails for part in parts])
    return Condition(text, _joined(word, [part.holds for part in parts]), fails)


def _joined(word: str, texts: Sequence[str]) -> str:
    return f" {word} ".join(f"({text})" for text in texts)

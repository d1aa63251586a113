"""The Python emitter: straight-line source over NumPy intervals, to read, save and run."""

import keyword
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from kantor.compiler.ir.lowering import lowered
from kantor.compiler.ir.nodes import Node, postorder
from kantor.compiler.ir.op import Op
from kantor.compiler.passes.calculus.restriction import restricted
from kantor.runtime.batches import Array, Bounds, reject_boxes

from .text import captions, fresh_names, number_text

IMPORT = "from kantor.runtime import intervals as iv"

_NAMED_CONSTANTS = {"pi": "iv.PI", "e": "iv.E", "entire": "iv.ENTIRE"}
_OWN_NAMES = ("iv", "lo", "hi", "np", "__debug__")
_CAPTION_WIDTH = 60
_LINE_WIDTH = 100
_LONGEST_SPELLED = 8
_LIVE_VALUES = 2**24


def function_source(
    name: str, summary: str, inputs: Sequence[Node], result: Node | Sequence[Node], comments: bool = True
) -> str:
    """A function of (N, inputs) arrays `lo` and `hi`, which returns the ends of one node or of a list."""
    order, outputs, composed = lowered(restricted([result] if isinstance(result, Node) else result))
    names = dict(zip(inputs, _identifiers(node.value for node in inputs), strict=True))
    targets = unpacking(list(names.values()))
    targets = targets[1:-1] if len(inputs) > 1 and "\n" not in targets else targets
    lines = f"{targets} = iv.variables(lo, hi, {len(inputs)})".splitlines()

    taken = {*_OWN_NAMES, *names.values()}
    constants, temporaries = fresh_names("k", taken), fresh_names("t", taken)
    for node in order:
        if node.op == Op.NUMBER:
            text = number_text(node.value)
            spelled = _spelled(text)
            names[node] = spelled if len(text) <= _LONGEST_SPELLED and spelled not in taken else next(constants)
            lines.append(f"{names[node]} = iv.constant({_literal(node, text)})")
        elif node not in names:
            names[node] = next(temporaries) if node.args else _NAMED_CONSTANTS[node.op]

    listed = {node: ", ".join([names[arg] for arg in args]) for node, args in order.items() if args}
    steps = {node: f"{names[node]} = iv.{node.op}({args})" for node, args in listed.items()}
    if comments:
        width = min(40, max(map(len, steps.values()), default=0))
        caption = captions(postorder(order), lambda node: names[composed.get(node, node)], _CAPTION_WIDTH)
        steps = {node: f"{step:<{width}}  # {comment_text(caption[node])}" for node, step in steps.items()}
    returned = names[outputs[0]] if isinstance(result, Node) else f"[{', '.join(names[x] for x in outputs)}]"
    body = [f'"""{summary}"""', *lines, *steps.values(), f"return iv.ends({returned}, lo)"]
    return "\n    ".join([f"def {name}(lo, hi):", *body]) + "\n"


def unpacking(items: Sequence[str]) -> str:
    """The items as a tuple, or as a target for one; on several lines if they are many."""
    listed = ", ".join(items)
    if len(listed) > _LINE_WIDTH // 2:
        return "\n".join(
            ["(", *(f"    {line}" for line in textwrap.wrap(f"{listed},", _LINE_WIDTH, break_long_words=False)), ")"]
        )
    return f"({listed},)" if len(items) == 1 else f"({listed})"


def _spelled(number: str) -> str:
    """A name that tells the value, and differs for any two: c3, c0_5, c_minus_1_over_7."""
    return "c" + number.replace(".", "_").replace("-", "_minus_").replace("/", "_over_")


def _literal(node: Node, text: str) -> str:
    if len(text) > 4000:
        # Python reads no decimal integer this long.
        return f"{node.value.numerator:#x}, {node.value.denominator:#x}"
    return text if text.lstrip("-").isdigit() else f'"{text}"'


def comment_text(text: str) -> str:
    """Text that stays one comment, however the file is saved."""
    return "".join(char if char.isprintable() else " " for char in text)


def _identifiers(names: Iterable[str]) -> list[str]:
    """Distinct Python names, as near to the user's as the language allows."""
    taken = set(_OWN_NAMES)
    identifiers: list[str] = []
    for name in names:
        # Python compares identifiers in this normal form.
        identifier = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name).rstrip("]"))
        if not identifier.isidentifier() or unicodedata.normalize("NFKC", identifier) != identifier:
            identifier = f"v{len(identifiers) + 1}"
        while identifier in taken or keyword.iskeyword(identifier):
            identifier += "_"
        taken.add(identifier)
        identifiers.append(identifier)
    return identifiers


class PythonKernel:
    """Emitted source, made into a closure."""

    def __init__(self, outputs: Sequence[Node], inputs: Sequence[Node]) -> None:
        source = function_source("kernel", "", inputs, list(outputs), comments=False)
        namespace: dict[str, Any] = {}
        exec(compile(f"{IMPORT}\n{source}", "<kantor>", "exec"), namespace)
        self._function: Callable[[Array, Array], Bounds] = namespace["kernel"]
        # Every intermediate value lives until the function returns, so long formulas get short batches.
        self._batch = max(16, min(8192, _LIVE_VALUES // source.count("\n")))

    def __call__(self, lo: Array, hi: Array) -> Bounds:
        reject_boxes(lo, hi)
        starts = range(0, max(1, lo.shape[1]), self._batch)
        parts = [self._function(lo.T[k : k + self._batch], hi.T[k : k + self._batch]) for k in starts]
        lower, upper = (np.concatenate(ends).T for ends in zip(*parts, strict=True))
        return lower, upper

"""FPCore's numbers, exactly."""

import re

from kantor.compiler.frontend.limits import MAX_DIGITS
from kantor.compiler.frontend.literals import from_text
from kantor.compiler.ir.constants import folded, integer_power
from kantor.compiler.ir.nodes import Graph, Node
from kantor.runtime.errors import KantorError

_DECIMAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?", re.IGNORECASE)
_RATIONAL = re.compile(r"([-+]?[0-9]+)/(0*[1-9][0-9]*)")
_HEXADECIMAL = re.compile(r"([-+]?)0x(?=\.?[0-9a-f])([0-9a-f]*)(?:\.([0-9a-f]*))?(?:p([-+]?[0-9]+))?", re.IGNORECASE)


def numeral(text: str, graph: Graph) -> Node:
    if len(text) > MAX_DIGITS:
        raise KantorError(f"a number has more than {MAX_DIGITS:,} digits, the limit")
    if _DECIMAL.fullmatch(text):
        return from_text(text, graph)
    if found := _RATIONAL.fullmatch(text):
        return folded("div", graph.number(int(found[1])), graph.number(int(found[2])))
    if found := _HEXADECIMAL.fullmatch(text):
        sign, whole, fraction, exponent = found.groups("")
        return digits(int(sign + whole + fraction, 16), int(exponent or 0) - 4 * len(fraction), 2, graph)
    raise KantorError(f"{text[:40]!r} is neither a name nor a number such as -1.5e-3, 3/2 or 0x1.8p0")


def digits(significand: int, exponent: int, base: int, graph: Graph) -> Node:
    """A vast exponent stays a power."""
    return folded("mul", graph.number(significand), integer_power(graph.number(base), exponent))

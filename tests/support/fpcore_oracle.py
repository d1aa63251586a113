"""An interpreter of FPCore in mpmath's numbers, which shares nothing with kantor's reader."""

import itertools
import math
import operator
import re
from fractions import Fraction

import mpmath
from mpmath import mp, mpf

BITS = 300


def entries(text):
    """Nested lists of words."""
    stack = [[]]
    for word in re.findall(r';.*|"(?:[^"\\]|\\.)*"|[][()]|[^][()\s;]+', text):
        if word in "([":
            stack.append([])
        elif word in ")]":
            done = stack.pop()
            stack[-1].append(done)
        elif word[0] != ";":
            stack[-1].append(word)
    return stack[0]


def _toward_zero(x):
    return mpmath.sign(x) * mpmath.floor(abs(x))


_FUNCTIONS = {
    "+": operator.add,
    "-": lambda x, y=None: -x if y is None else x - y,
    "*": operator.mul,
    "/": operator.truediv,
    "pow": operator.pow,
    "fma": lambda x, y, z: x * y + z,
    "exp2": lambda x: 2**x,
    "log2": lambda x: mpmath.log(x, 2),
    "cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
    "tgamma": mpmath.gamma,
    "lgamma": lambda x: mpmath.log(abs(mpmath.gamma(x))),
    "fmod": lambda x, y: x - y * _toward_zero(x / y),
    "remainder": lambda x, y: x - y * mpmath.nint(x / y),
    "fmax": max,
    "fmin": min,
    "fdim": lambda x, y: x - y if x > y else mpf(0),
    "copysign": lambda x, y: mpf(math.copysign(x, y)),
    "trunc": _toward_zero,
    "round": lambda x: _toward_zero(x + mpmath.sign(x) / 2),
    "nearbyint": mpmath.nint,
    "cast": lambda x: x,
    "and": lambda *parts: all(parts),
}
_ORDERS = {"!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def value(expression, point):
    """An mpf or a truth value; None where there is no real value."""
    with mp.workprec(BITS):
        try:
            found = _value(expression, {name: mpf(x) for name, x in point.items()})
        except (ZeroDivisionError, ValueError):
            return None
    return found if isinstance(found, bool) or (isinstance(found, mpf) and mpmath.isfinite(found)) else None


def _value(expression, names):
    if isinstance(expression, str):
        if expression in names:
            return names[expression]
        if expression == "PI":
            return +mp.pi
        number = Fraction(expression)
        return mpf(number.numerator) / number.denominator
    head, *rest = expression
    if head == "!":
        return _value(rest[-1], names)
    if head == "if":
        return _value(rest[1] if _value(rest[0], names) else rest[2], names)
    if head in ("let", "let*"):
        inner = dict(names)
        for name, bound in rest[0]:
            inner[name] = _value(bound, inner if head == "let*" else names)
        return _value(rest[1], inner)
    args = [_value(each, names) for each in rest]
    if head in _ORDERS:
        return all(_ORDERS[head](*pair) for pair in itertools.combinations(args, 2))
    return (_FUNCTIONS.get(head) or getattr(mpmath, head))(*args)

"""Compiled loops compute what Python does, bit for bit, and all else is refused."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest

from kantor.runtime.native.scalars import Floats, Ints, natively

VALUES = [0.0, -0.0, 1.0, -2.5, 0.1, 1 + 2**-30, 5e-324, 1e308, math.inf, -math.inf, math.nan]
THIRD = 1 / 3


class Data(NamedTuple):
    count: int
    a: Floats
    b: Floats
    out: Floats
    tally: Ints


def arithmetic(a: float, b: float, out: Floats) -> None:
    out[0], out[1], out[2], out[3] = a + b, a - 2 * b, a / b, -a * THIRD
    out[4], out[5], out[6] = min(a, b), max(a, b), abs(a)
    # Fused into one operation, this would not be 0.
    out[7] = a * b - b * a
    a, b = b, a
    out[8] = a if a < b or not a >= 0.0 else b


def order(a: float, b: float) -> int:
    code = 1 if a != b else 0
    code += 2 if a <= b and b > 0 and a > -1.0 else 0
    if a == b:
        return -code
    elif bool(a > b):
        code *= 5
    return code


def everything(data: Data) -> None:
    """A docstring is passed over."""
    for k in range(data.count):
        arithmetic(data.a[k], data.b[k], data.out[9 * k :])
        for j in range(k - 3, 20):
            if j == 7:
                continue
            if j > k + 4:
                break
            data.tally[k] += min(j, 11)
            j = 100
        data.tally[k] -= 1000 * order(data.a[k], data.b[k])


def fresh():
    a, b = np.array(list(itertools.product(VALUES, VALUES))).T.copy()
    return Data(len(a), a, b, np.zeros(9 * len(a)), np.zeros(len(a), dtype=np.int64))


def test_native_code_agrees_with_python(quiet_floats):
    everything(plain := fresh())
    natively(everything)(native := fresh())
    assert list(map(repr, native.out.tolist())) == list(map(repr, plain.out.tolist()))
    assert native.tally.tolist() == plain.tally.tolist()


def loops_while(data: Data) -> None:
    while data.count > 0:
        pass


def steps(data: Data) -> None:
    for k in range(0, data.count, 2):
        data.out[k] = 0.0


def chains(data: Data) -> None:
    data.out[0] = 1.0 if 0 < data.count < 2 else 0.0


def changes_type(data: Data) -> None:
    total = 0
    total += data.a[0]


def passes_an_integer(data: Data) -> None:
    order(data.count, 1.0)


def divides_integers(data: Data) -> None:
    data.tally[0] = data.count / 2


def takes_an_integers_size(data: Data) -> None:
    data.out[0] = abs(data.count)


def branches_on_a_number(data: Data) -> None:
    if data.a[0]:
        data.out[0] = 1.0


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (loops_while, SyntaxError),
        (steps, SyntaxError),
        (chains, SyntaxError),
        (changes_type, TypeError),
        (passes_an_integer, TypeError),
        # LLVM's parser refuses these.
        (divides_integers, RuntimeError),
        (takes_an_integers_size, RuntimeError),
        (branches_on_a_number, RuntimeError),
    ],
)
def test_what_it_cannot_compile_is_refused(function, error):
    with pytest.raises(error):
        natively(function)


@pytest.mark.parametrize("wrong", [np.zeros(242)[::2], np.zeros(121, dtype=np.float32), np.zeros(121, dtype=np.int64)])
def test_an_array_of_another_layout_is_refused(wrong):
    with pytest.raises(TypeError, match="in one piece"):
        natively(everything)(fresh()._replace(a=wrong))

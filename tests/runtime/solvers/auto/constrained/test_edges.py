"""The search under constraints at the end of the doubles and on degenerate formulas."""

import math
import sys
from fractions import Fraction

import pytest

import kantor

LARGEST = sys.float_info.max


def test_a_step_onto_the_constraints_may_overflow():
    box = {"x": (0, math.inf), "y": (0, math.inf)}
    result = kantor.minimize("-x", box, constraints=["x*1e-308 == y", "y <= 2"], max_evals=30_000)
    assert result.bounds.lo <= -2 * 10**308 <= result.bounds.hi


def test_a_side_may_start_at_the_largest_double():
    box = {"x": (LARGEST, math.inf), "y": (0, 2)}
    result = kantor.minimize("y + 1/x", box, constraints=["y^2 == 2", "y^4 == 4"], max_evals=300)
    assert Fraction(result.bounds.lo) ** 2 <= 2 <= result.bounds.hi * result.bounds.hi


@pytest.mark.parametrize("side", [("-1e401", "-1e400"), ("-inf", "-1e400"), ("1e400", "1e401")])
def test_integers_may_lie_beyond_the_doubles(side):
    result = kantor.minimize("1/n", {"n": side}, integers=["n"], max_evals=300)
    assert result.bounds.lo <= 1 / Fraction(side[1]) <= result.bounds.hi
    assert result.witness is None


@pytest.mark.parametrize(
    "formula, least",
    [
        ("(0/x)*max(x, y) + x", 1),
        ("(0*x)*(x + y) + x", 1),
        ("(0*(x + y))*(x - y) + x", 1),
        ("(x + y)*(0*x + 2)", 6),
        ("exp(0*log(x)) + x^(0*y) + (0*x)/y + x", 3),
    ],
)
def test_a_factor_may_be_zero(formula, least):
    result = kantor.minimize(formula, {"x": (1, 2), "y": (1, 2)}, constraints=["x + y >= 3"], max_evals=2000)
    assert result.bounds.lo <= least <= result.bounds.hi

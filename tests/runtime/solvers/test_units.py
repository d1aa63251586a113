"""The default tolerance follows the size of the function."""

import math
from unittest import mock

import pytest

import kantor
from kantor.runtime.solvers import units

LENNARD_JONES = "4*1.65e-21*((3.4e-10/r)^12 - (3.4e-10/r)^6)"
DISTANCES = [(3.4e-10, 2.04e-9)]


def test_a_range_in_si_units():
    lo, hi = kantor.compile(LENNARD_JONES).range(DISTANCES)
    assert -1.65e-21 * (1 + 1e-6) < lo <= -1.65e-21 and 0 <= hi < 1.65e-27


@pytest.mark.parametrize("method", ["auto", "midpoint", "hansen"])
@pytest.mark.parametrize("nearest", [3.4e-10, 1e-12])
def test_a_wall_of_large_values_does_not_set_the_scale(method, nearest):
    result = kantor.minimize(LENNARD_JONES, [(nearest, 2.04e-9)], method=method)
    assert result.success and -1.65e-21 in result.bounds and result.bounds.width < 1.65e-27


@pytest.mark.parametrize(
    ("formula", "box"),
    [
        ("4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4", [(-5, 5)] * 2),
        ("sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..9) + 3", {"x": (-30, 30)}),
        ("sum(sin(3*x[i] + x[i + 1]) + x[i]^2/9 for i in 1..7)", {"x": (-3, 3)}),
        ("x^4 - 2*x^2 + 1", [(-3, 3)]),
        ("min(0, 1e6*(x - 0.3)^2 - 1)", [(-3, 3)]),
        ("x^2 + y^2", [(-1, 2)] * 2),
    ],
)
def test_a_factor_changes_neither_minimizers_nor_digits(formula, box):
    usual, tiny = (kantor.minimize(f"{factor}*({formula})", box) for factor in (1, "1e-20"))
    assert tiny.success and tiny.message == usual.message
    assert tiny.bounds.width <= 1e-20 * max(1e-6, 1e-9 * abs(usual.fun))
    assert tiny.fun * 1e20 == pytest.approx(usual.fun, abs=1e-6)
    assert len(tiny.minimizers) == len(usual.minimizers)
    for first, second in zip(tiny.minimizers, usual.minimizers, strict=True):
        assert all(a.width < 0.01 and a.lo <= b.hi and b.lo <= a.hi for a, b in zip(first, second, strict=True))


def test_a_function_of_ordinary_size_is_searched_as_with_a_given_atol():
    scaled, given = (kantor.minimize("x*sin(y) + x^2", [(-3, 3)] * 2, **atol) for atol in ({}, {"atol": 1e-6}))
    assert (scaled.bounds, scaled.nfev, scaled.message) == (given.bounds, given.nfev, given.message)


@pytest.mark.parametrize("formula", ["sin(x + y)^2 + cos(x + y)^2 - 1", "1e-20*(x^2 + y^2 - 1)^2", "0*x*y"])
def test_a_minimum_of_zero_ends_promptly(formula):
    result = kantor.minimize(formula, [(-1, 1)] * 2)
    assert result.success and 0 in result.bounds and result.nfev < 2 * 10**6 and ";" not in result.message


@pytest.mark.parametrize("limits", [{}, {"max_evals": 5000}])
def test_what_the_usual_gap_solves_stays_solved_and_says_so(limits):
    with mock.patch.multiple(units, _SECONDS_FOR_THREE_DIGITS=0, _SECONDS_FOR_SIX_DIGITS=0):
        result = kantor.minimize("1e-7*atan(max(x, y, z) - (x + y + z)/3)", [(-2, 2)] * 3, **limits)
    assert result.success and 0 in result.bounds
    assert "vary by only about 1e-07" in result.message and "set atol to 1e-13" in result.message


def test_no_more_digits_are_promised_than_rounding_allows():
    result = kantor.maximize("abs(expm1(x) - x - x^2/2 - x^3/6 - x^4/24)", [("-1/512", "1/512")])
    assert result.success and 2.3692e-16 in result.bounds and result.bounds.width < 1e-17 and ";" not in result.message


def test_a_given_atol_is_obeyed_with_a_remark():
    loose, tight = (kantor.minimize(LENNARD_JONES, DISTANCES, atol=atol) for atol in (1e-6, 1e-24))
    assert loose.success and loose.nit == 1 and "atol exceeds the range" in loose.message
    assert tight.success and tight.bounds.width <= 1e-24 and "atol" not in tight.message


def test_a_small_function_without_a_bound_is_called_unbounded():
    result = kantor.minimize("1e-20*log(x)", [(0, 1)])
    assert result.status == "unbounded" and result.bounds.lo == -math.inf

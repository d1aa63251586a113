import math

import pytest
import sympy as sp
from sympy.codegen import cfunctions

import kantor

x = sp.Symbol("x")


def compiled(formula):
    return kantor.compile(formula, backend="python")


@pytest.mark.parametrize(
    "expression",
    [
        *[sp.erf(x), sp.erfc(x), sp.gamma(x), sp.loggamma(x + 1), sp.sinc(x)],
        *[cfunctions.expm1(x), cfunctions.log1p(x), cfunctions.exp2(x), cfunctions.hypot(x, 2)],
    ],
    ids=str,
)
def test_functions_have_sympys_values(expression):
    for point in (-0.5, 0.25, 3.0):
        expected = float(expression.expand(func=True).subs(x, point))
        assert compiled(expression)([point]) == pytest.approx(expected, rel=1e-12)


def test_loggamma_is_real_only_for_positive_arguments():
    f = compiled(sp.loggamma(x))
    assert f.enclose([(-1.75, -1.25)]).is_empty
    assert f.enclose([(0.5, 3)]).defined


def test_only_the_cube_root_of_c_takes_any_sign():
    assert -2 in compiled(cfunctions.Cbrt(x)).enclose([(-8, -8)])
    assert compiled(sp.cbrt(x)).enclose([(-8, -8)]).is_empty


def test_a_symbol_may_share_its_name_with_a_function():
    gamma = sp.Symbol("gamma")
    assert compiled(gamma * sp.gamma(gamma))([4]) == pytest.approx(24)


def test_the_advice_on_matlabs_sinc_can_be_followed():
    assert compiled("x.*np.sinc(x)")([0.5]) == pytest.approx(1 / math.pi)

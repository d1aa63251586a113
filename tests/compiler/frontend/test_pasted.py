import math
import re

import numpy as np
import pytest

import kantor
from kantor.compiler.frontend import typos
from kantor.compiler.frontend.calls import ARITIES, function_name
from kantor.compiler.frontend.names import Scope
from kantor.compiler.frontend.parse import parse
from kantor.compiler.ir.nodes import Graph, flatten


def dag(text, **scope):
    return flatten(parse(text, Scope(**scope), Graph()))


def refusal(text, **scope):
    with pytest.raises(kantor.KantorError) as raised:
        dag(text, **scope)
    return str(raised.value).partition("\n")[0]


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("15*x./(4*x.^2 - 3*x + 4)", "15*x/(4*x^2 - 3*x + 4)"),
        ("-x1.^2.*y + 2.^-x./3.5.^y", "-(x1^2)*y + 2^(-x)/3.5^y"),
        ("(x.^y).^2 + x.^(y.^2) + x.^sin(y.^2)", "(x^y)^2 + x^(y^2) + x^sin(y^2)"),
        ("1.0d-3*x", "0.001*x"),
        ("1.D+2*x + 2d0*x**y**2 + .5d1*1/2", "100*x + 2*x^(y^2) + 2.5"),
        ("1.0d-3*d + 2.8D+00*d", "0.001*d + 2.8*d"),
        ("1.0d-3*D + 2.8D+00*D", "0.001*D + 2.8*D"),
        ("1d0*x*3/4 + 2**3 + 10.0**(-3) + 1.0*(1 + 2)/2 + pi*PI", "1*x*3/4 + 8 + 0.001 + 1.5 + pi*pi"),
        ("PI()*x", "pi*x"),
        ("=1 - x^2 - POWER(-x, 2) + LOG(x, 10) + LN(x)", "1 - x^2 - (-x)^2 + log(x, 10) + log(x)"),
        ("EXP(-(x^2))*pi( )*(-x)^2", "exp(-x^2)*pi*(-x)^2"),
        ("IF(x<1, y, if(x<2, 3, 4))", "y if x < 1 else 3 if x < 2 else 4"),
        ("IF(OR(AND(x>0, y>0, x<y), NOT(x<2)), 1, 0)", "1 if x > 0 and y > 0 and x < y or not x < 2 else 0"),
    ],
)
def test_pasted_text_is_read_as_its_author_means_it(text, plain):
    assert dag(text) == dag(plain)


def test_a_parameter_does_not_hide_the_spreadsheets_pi():
    assert dag("PI()*PI", parameters={"PI": 3}) == dag("pi*3")


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("2.^x^y + 1./x", "2^(x^y) + 1/x"),
        ("-x^2 + POWER(x, 2) + LOG(x) + ATAN2(x, y) + 1/2", "-(x^2) + x^2 + ln(x) + arctan2(x, y) + 0.5"),
        ("-x^y^2 # PI() x.^2 1d0", "-(x^(y^2))"),
        ("-x^2 if(x < 1) else x2d/2", "where(x < 1, -(x^2), x2d/2)"),
    ],
)
def test_text_without_a_mark_has_the_plain_meaning(text, plain):
    assert dag(text) == dag(plain)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x.^2.^3", "MATLAB reads a^b^c"),
        ("x1.^y^3", "MATLAB reads a^b^c"),
        ("2.5.^y^3", "MATLAB reads a^b^c"),
        ("1e-12.^y^3", "MATLAB reads a^b^c"),
        ("y.*x^-(y + 1)^2", "MATLAB reads a^b^c"),
        ("2.^sin(x).^2", "MATLAB reads a^b^c"),
        ("x.*sinc(x)", "MATLAB's sinc"),
        ("x.*square(x)", "is a wave"),
        ("EXP(-x^2/2)/SQRT(2*PI())", "reads -x^2 as (-x)^2"),
        ("=-SIN(x)^2", "reads -x^2 as (-x)^2"),
        ("IF(x<1, 1 - -(x + 1)^2, 0)", "reads -x^2 as (-x)^2"),
        ("=x^y^2", "a spreadsheet reads a^b^c"),
        ("LOG(MAX(x, 1))*PI( # none\n)", "has the base 10"),
        ("=ATAN2(x, y)", "takes x first"),
        ("IF(0 < SIN(x) < 1, 1, 0)", "as (a < b) < c"),
        ("1d0*x**(1/2)", "Fortran drops the remainder of 1/2"),
        *[
            (f"1.0d0*x + {text}", "Fortran drops the remainder")
            for text in ("2*3/4", "(1+2)/2", "1/(2*3)", "3**2/2", "x**((-1)/2)", "1/(2)", "abs(3)/2", "floor(x)/2")
        ],
        ("1.0d0*x + 10**(-3)", "negative power"),
        ("1.0d0*X - x", "Fortran reads X and x as one name"),
        ("=A1-a1", "a spreadsheet reads A1 and a1 as one name"),
        ("d^2 + 2d+1", "write 2e+1 for a number, or 2*d + 1"),
        ("sin()", "needs an argument"),
        ("max()", "needs an argument"),
    ],
)
def test_what_its_origin_reads_otherwise_is_refused(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        *[
            "round(x)",
            "besselj(0, x)",
            "sind(x)",
            "lg(x)",
            "exp1(x)",
            "mean(x, y)",
            "100k*x",
            "4.7u",
            "2j",
            "5 kg",
            "0x10",
        ],
        *["x[0]", "x mod 2", "1 1/2", "1.2.3", "1/2x", "e^2x", "√2x", "1/(a)(b)", "x^2 + y^2 = 1", "sin(x) = 1"],
        *["BesselJ[0, x]", "1,000,000", "lambda x: x"],
    ],
)
def test_no_replacement_is_offered_that_could_mean_something_else(text):
    assert not re.search("did you mean|write", refusal(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sqtr(x)", "did you mean 'sqrt'?"),
        ("flor(x)", "did you mean 'floor'?"),
        ("SINN(x)", "did you mean 'sin'?"),
        ("dexp(x)", "did you mean 'exp'?"),
        ("1,000*x", "write 1000 or 1.000"),
        ("sin^-1(x)", "write asin(x) for the inverse, or 1/sin(x)"),
        ("sin x^2", "write sin(...)"),
        ("Log[2, x]", "Log[b, x] is log(x, b)"),
        ("ArcTan[x, y]", "is atan2(y, x)"),
        ("sum(x^i for i in range(3))", "range(n) is 0..n - 1"),
    ],
)
def test_advice_keeps_the_meaning(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("name", ["x3", "phi", "eps"])
def test_another_number_or_a_constant_is_not_offered_for_a_name(name):
    assert refusal(name, variables=["x1", "x2"]).endswith(f"unknown name '{name}'")


def test_no_function_of_a_library_is_taken_for_a_slip():
    import scipy.special
    import sympy

    names = {function_name(name) for module in (math, np, scipy.special, sympy) for name in dir(module)}
    known = [*ARITIES, "sum", "prod", "where"]
    advised = {name for name in names - set(known) if len(name) < 8 and typos.on_function(name, known)}
    assert advised <= {"ceiling", "product"}

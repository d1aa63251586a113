import math
import random
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.compiler.frontend.names import Scope
from kantor.compiler.frontend.parse import parse
from kantor.compiler.ir.nodes import Graph, flatten, postorder


def dag(text, **scope):
    return flatten(parse(text, Scope(**scope), Graph()))


def exact_value(text, **point):
    rules = {"add": Fraction.__add__, "sub": Fraction.__sub__, "mul": Fraction.__mul__, "div": Fraction.__truediv__}
    rules |= {"neg": Fraction.__neg__, "abs": abs, "min": min, "max": max}
    values = {}
    for node in postorder([parse(text, Scope(), Graph())]):
        args = [values[arg] for arg in node.args]
        if not args:
            values[node] = Fraction(point[node.value] if node.op == "variable" else node.value)
        else:
            values[node] = args[0] ** node.value if node.op == "pown" else rules[node.op](*args)
    return values[node]


def random_text(rng, depth):
    """Hardly any parentheses, so that precedence decides."""
    if depth == 0:
        return rng.choice(["x", "y", "2", "0.1", ".5", "3.", "1e-2"])
    a, b = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    power = rng.choice(["2", "-1", "3", "0", "2^2", "-2^2", "+1"])
    forms = [f"{a} {sign} {b}" for sign in "+-*/"] + [f"-{a}", f"+{a}", f"({a})", f"({a})^{power}", f"x^{power}*{b}"]
    return rng.choice([*forms, f"abs({a})", f"min({a}, {b}, 1)", f"max({a},{b})"])


def test_precedence_and_exact_folding_agree_with_python_on_fractions():
    rng, point, compared = random.Random(1), {"x": Fraction(-7, 3), "y": Fraction(5, 11)}, 0
    for _ in range(600):
        text = random_text(rng, 5)
        python = re.sub(r"[0-9.]+(e-2)?", r"F('\g<0>')", text).replace("^", "**")
        try:
            expected = eval(python, {"F": Fraction, **point})
        except ZeroDivisionError:
            continue
        assert exact_value(text, **point) == expected, text
        compared += 1
    assert compared > 500


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("-x^2", "-(x^2)"),
        ("2^-2*x", "0.25*x"),
        ("x^y^z", "x^(y^z)"),
        ("x**2", "x^2"),
        ("x^2.0", "x^2"),
        ("x^(6/3)", "x^2"),
        ("x^floor(pi)", "x^3"),
        ("x^((-1)^100001)", "x^-1"),
        ("x # y\n + 1 # z\r + 2 # w\u2028 + 3", "x + 1 + 2 + 3"),
        ("ln(x) + arcsin(x) + arccos(x) + arctan(x)", "log(x) + asin(x) + acos(x) + atan(x)"),
        ("tg(x) + arctg(x) + sqr(x) + pow(x, y)", "tan(x) + atan(x) + x^2 + x^y"),
        ("log(x, 3)", "log(x)/log(3)"),
        ("e^x", "exp(x)"),
        ("max(x, y, z) + min(x)", "max(max(x, y), z) + x"),
        ("max(0,5)*x", "5*x"),
        ("−x × y · z ÷ 2 – 1e−3", "-x*y*z/2 - 0.001"),
        ("2*π + math.pi + np.pi + numpy.e + Pi", "2*pi + pi + pi + e + pi"),
        ("√x + √(x + 1)*2 + √2*x", "sqrt(x) + sqrt(x + 1)*2 + sqrt(2)*x"),
        ("-x² + x⁻¹ + (x + 1)¹⁰ + 2^x³ + sin(x)²", "-(x^2) + x^-1 + (x + 1)^10 + 2^(x^3) + sin(x)^2"),
        ("\ufeffx\xa0+\u202f1\u200b", "x + 1"),
        ("Sin(x) + COS(x) + np.exp(x) + math.fabs(x)", "sin(x) + cos(x) + exp(x) + abs(x)"),
        ("|x| - |y|*|z| + ||x| - 1|", "abs(x) - abs(y)*abs(z) + abs(abs(x) - 1)"),
        ("sum(x[i + 1] for i in 1..3)", "x[2] + x[3] + x[4]"),
        ("prod(x - i for i in -1..1)", "(x - (-1))*(x - 0)*(x - 1)"),
        ("sum(x for i in 2..1) + prod(x for i in 2..1)*y", "0 + 1*y"),
        ("sum(sum(x[i][j] for j in i..2) for i in 1..2)", "x[1][1] + x[1][2] + x[2][2]"),
        ("min(x[i] - x[j] for i in 1..3 for j in i + 1..3)", "min(x[1] - x[2], x[1] - x[3], x[2] - x[3])"),
        ("sum(sum(x[i] for i in 1..i) for i in 1..2)", "x[1] + (x[1] + x[2])"),
        ("sum(e*x for e in 2..2) + e", "2*x + e"),
        ("sum(x[i] for i in 1..sum(1 for j in 1..2))", "x[1] + x[2]"),
        ("a = x + 1; b = a^2; a*b", "(x + 1)*(x + 1)^2"),
    ],
)
def test_spellings(text, plain):
    assert dag(text) == dag(plain)


NAMES = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh log2 log10 floor ceil asinh atanh"


@pytest.mark.parametrize("name", NAMES.split())
def test_each_function_is_the_one_that_it_names(name):
    assert kantor.compile(f"{name}(x)")([0.3]) == pytest.approx(getattr(math, name)(0.3), rel=1e-14)


def test_the_other_functions():
    assert kantor.compile("atan2(y, x) + sign(x) + abs(x) + acosh(y)")([-1, 2]) == pytest.approx(
        math.atan2(2, -1) + math.acosh(2)
    )


@pytest.mark.parametrize(
    "text", ["0*log(x)", "log(x)^0", "1^log(x)", "x^0.5", "x^(1/3)", "(-8)^(1/3)*x", "x/0", "0^-1*x", "sqrt(-4)*x"]
)
def test_reading_never_enlarges_a_domain(text):
    assert kantor.compile(text).enclose([(-3, -2)], "natural").is_empty


@pytest.mark.parametrize("text", ["acosh(x)", "atanh(x)", "acosh(x + 2.5)", "atanh(-x)", "log(-x, 1)"])
def test_rewritten_functions_keep_their_domains(text):
    assert not kantor.compile(text).enclose([(-3, -2)], "natural").defined


def test_numbers_are_exact():
    assert exact_value("0.100000000000000006 - .1") == Fraction(6, 10**18)
    assert exact_value("1E+400/10.e398 + 007") == 17


def test_names_in_any_script_and_their_order():
    f = kantor.compile("x[10] + x[2] + α*скорость + x₁")
    assert f.variables == ("x[2]", "x[10]", "x₁", "α", "скорость")


def test_a_declared_name_wins_over_a_constant():
    assert kantor.compile("e^2 + pi + math.e", ["e"], {"pi": 3})([2]) == pytest.approx(7 + math.e)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Decimal("-0.1"), "-1/10"),
        (Fraction(1, 3), "1/3"),
        (0.1, "3602879701896397/2^55"),
        (np.float32(0.1), "13421773/2^27"),
        (np.int64(2**62 + 1), "2^62 + 1"),
        (np.array(2.5), "2.5"),
        ("2*pi", "2*pi"),
        ("b/3", "2/3"),
    ],
)
def test_parameters_are_exact(value, text):
    assert dag("a", parameters={"a": value, "b": 2}) == dag(text)


def test_tables_of_parameters():
    class Column:
        def __array__(self, dtype=None, copy=None):
            return np.array([7, 8])

    parameters = {"a": [[1, 2, 3], [4]], "b": np.eye(2), "c": Column()}
    text = "sum(a[i][j] for i in 1..len(a) for j in 1..len(a[i])) + b[2][2] + c[1]"
    assert dag(text, parameters=parameters) == dag("18")


def test_definitions_use_each_other_and_keep_their_own_names():
    definitions = {"a": "t = b + 1; t*t", "b": "t = x^2; t"}
    assert dag("a + t", definitions=definitions) == dag("(x^2 + 1)*(x^2 + 1) + t")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", "write 2*x"),
        ("x y", "write x*y"),
        ("2π", "write 2*π"),
        ("2|x|", "write 2*|...|"),
        ("(x + 1)(x - 1)", "write (...)*(...)"),
        ("x(x + 1)", "write x*(...)"),
        ("0,5*x", "write 0.5"),
        ("sin(0,5)", "write 0.5"),
        ("1 000*x", "write 1000"),
        ("Sin[x]", "write sin(x)"),
        ("Max[x, y]", "write Max(a, b)"),
        ("a[1,2]", "write a[i][j]"),
        ("sin x", "write sin(x)"),
        ("cos 2x", "write cos(...)"),
        ("sin²x", "write sin(x)²"),
        ("sin^2(x)", "write sin(x)^2"),
        ("xⁿ", "as in x^n"),
        ("½*x", "as in 1/2"),
        ("x^{2}", "group with parentheses"),
        ("y = x^2", "only the right-hand side"),
        ("x <= 1", "no comparisons"),
        ("sum(x[i] for i in range(3))", "for i in 1..n"),
        ("sum(x[i] for i in 1..n)", "'n' is a variable"),
        ("sum(x)", "takes a range"),
        ("sin(x for i in 1..2)", "only sum, prod, min and max"),
        ("min(x for i in 2..1)", "is empty"),
        ("(x + 1", "a ')' is missing"),
        ("|x", "a '|' is missing"),
        ("x +", "ends too early\n"),
        (" # nothing", "the formula is empty"),
        ("sine(x)", "did you mean 'sin'?"),
        ("sin", "needs an argument"),
        ("atan2(x)", "takes 2 arguments, not 1"),
        ("x[0]", "indices start at 1"),
        ("x[1.5]", "integer constant"),
        ("x + x[1]", "different numbers of indices"),
        ("x^log(8, 2)", "cannot tell whether"),
        ("a = x; a = y; a", "already has a meaning"),
        ("__import__('os')", "unexpected character"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(kantor.KantorError, match=re.escape(message)):
        dag(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sped", "did you mean 'speed'?"),
        ("х[1]", "cyrillic small letter ha where 'x' has a latin small letter x"),
        ("x[3]", "x[3] is out of range: the variables are x[1] to x[2]"),
        ("x", "needs an index"),
        ("speed[1]", "takes no index"),
        ("a[0]", "a[0] is out of range"),
        ("a[-1]", "a[-1] is out of range"),
        ("a", "needs an index"),
        ("a[1][1]", "a[1] is a single number"),
        ("a[2]", "a[2] must be a finite number"),
        ("a[3]", "a[3] must be a finite number"),
        ("moving", "must be a constant"),
        ("loop", "circular: loop -> loop"),
        ("len(x)", "len takes a parameter"),
    ],
)
def test_mistakes_with_declared_names(text, message):
    parameters = {"a": [1, math.nan, True], "moving": "speed", "loop": "loop + 1"}
    with pytest.raises(kantor.KantorError, match=re.escape(message)):
        dag(text, variables=["speed", "x[1]", "x[2]"], parameters=parameters)


def test_an_error_has_its_line_column_and_caret():
    with pytest.raises(kantor.KantorError) as raised:
        dag("x +\n  y * ) + 1")
    assert str(raised.value) == "line 2, column 7: unexpected ')'\n      y * ) + 1\n          ^"

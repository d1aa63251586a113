import itertools
import random
import re

import pytest

import kantor
from kantor.compiler.frontend.names import Scope
from kantor.compiler.frontend.parse import parse
from kantor.compiler.ir.nodes import Graph, flatten


def dag(text, **scope):
    return flatten(parse(text, Scope(**scope), Graph()))


def value_at(node, point):
    """Evaluates only the piece that is chosen."""
    if node.op == "piece":
        return value_at(node.args[1 if value_at(node.args[0], point) < 0 else 2], point)
    if not node.args:
        return point[node.value] if node.op == "variable" else node.value
    a, b = value_at(node.args[0], point), value_at(node.args[-1], point) if node.args[1:] else None
    return -a if node.op == "neg" else getattr(a, f"__{node.op}__")(b)


def random_number(rng, depth):
    if depth <= 0:
        return rng.choice(["x", "y", "0", "1", "2"])
    a, b = random_number(rng, depth - 1), random_number(rng, depth - 2)
    return rng.choice([a, f"{a} + {b}", f"{a} - {b}", f"{b}*-{a}", f"({random_choice(rng, depth - 1)})"])


def random_condition(rng, depth):
    """Hardly any parentheses, so that precedence decides."""
    if depth <= 0 or rng.random() < 0.2:
        links = [f" {rng.choice(['<', '<=', '>', '>='])} {random_number(rng, depth)}" for _ in range(rng.randint(1, 2))]
        return random_number(rng, depth) + "".join(links)
    a, b = random_condition(rng, depth - 1), random_condition(rng, depth - 1)
    return rng.choice([f"{a} and {b}", f"{a} or {b}", f"not {a}", f"not({a})", f"({a}) and {b}"])


def random_choice(rng, depth):
    otherwise = random_choice(rng, depth - 1) if depth > 0 and rng.random() < 0.5 else random_number(rng, 0)
    return f"{random_number(rng, depth - 1)} if {random_condition(rng, depth)} else {otherwise}"


def test_random_conditions_agree_with_python_also_where_they_switch():
    rng = random.Random(5)
    for _ in range(150):
        text = random_choice(rng, 3)
        root, code = parse(text, Scope(), Graph()), compile(text, "", "eval")
        for x, y in itertools.product(range(-1, 3), repeat=2):
            assert value_at(root, {"x": x, "y": y}) == eval(code, {"x": x, "y": y}), (text, x, y)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("np.where(x < 1, y, 2) + Where(x < 1, y, 2)", "(y if x < 1 else 2) + (y if x < 1 else 2)"),
        ("y if 0 ≤ x ⩽ 1 or x ≥ 3 else 2", "y if (0 <= x and x <= 1) or (x >= 3) else 2"),
        ("y if not|-x| < 1 else 2", "y if abs(-x) >= 1 else 2"),
        ("y if not # never\n x < 1 else 2", "y if x >= 1 else 2"),
        ("y if not (-x < 1) else 2", "y if -x >= 1 else 2"),
        ("t = y if x < 1 else 2; t*t", "where(x < 1, y, 2)*where(x < 1, y, 2)"),
        ("sum(x[i + 1] if i < 3 else 0 for i in 1..3)", "x[2] + x[3] + 0"),
        ("x[1 if 2 > 1 else 0]", "x[1]"),
        ("sum(y if i > 1 and x[i - 1] < 0 else 5 for i in 1..2)", "5 + where(x[1] < 0, y, 5)"),
        ("sum(y if i < 2 or x[i - 1] < 0 else 5 for i in 1..2)", "y + where(x[1] < 0, y, 5)"),
        ("sum(y if 1 < i < x[i - 1] else 5 for i in 1..2)", "5 + where(2 < x[1], y, 5)"),
    ],
)
def test_spellings(text, plain):
    assert dag(text) == dag(plain)


WORDS = ["if", "else", "and", "or", "not", "where", "d", "D", "gamma", "erf", "sec", "Gamma", "clip", "IF"]
USES = ["@*2", "@ - x", "@ # a\n + x", "|@| + 1", "|@ | ²", "@ ²", "2.*@", "@[1] - @[2]", "@ = x + 1; @*@", "max(@, @)"]
USES += ["sum(@ for @ in 1..3)*x", "sum(|@| for i in 1..2)", "sum(x for @ in 1..2 for j in @..@ for k in 1..@)"]


@pytest.mark.parametrize("word", WORDS)
def test_words_and_later_functions_are_names_like_any_other(word):
    def renamed(rows):
        return [(op, args, value.replace("q", word) if op == "variable" else value) for op, args, value in rows]

    for use in [*USES, "@ if (@) - 1 < @ and x < @ else @"]:
        assert dag(use.replace("@", word)) == renamed(dag(use.replace("@", "q"))), use
    assert dag(f"{word} - x", parameters={word: 2}) == dag(f"{word} - x", definitions={word: "2"}) == dag("2 - x")


def test_not_before_a_sign_is_a_name_if_it_is_declared():
    assert dag("1 if not - x < 1 else 0", parameters={"not": 2}) == dag("1 if 2 - x < 1 else 0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 if x == 1 else 0", "a == b is (a <= b and a >= b)"),
        ("IF(x = 1, 1, 0)", "no test of equality"),
        ("1 if x != 1 else 0", "a != b is (a < b or a > b)"),
        ("1 if x ~= 1 else 0", "no test of inequality"),
        ("IF(x <> 1, 1, 0)", "no test of inequality"),
        ("1 if x => 1 else 0", "write <= or >="),
        ("1 if x > 1 && x < 2 else 0", "joined by 'and'"),
        ("np.where((x > 1) & (x < 2), 1, 0)", "joined by 'and'"),
        ("np.where((x > 1) | (x < 0), 1, 0)", "joined by 'or'"),
        ("1 if x > 1 || x < 0 else 0", "joined by 'or'"),
        ("1 if !(x > 1) else 0", "negated by 'not'"),
        ("x > 1 ? 1 : 0", "write a if x < 1 else b"),
        ("if x > 1 then 1 else 0", "write a if x < 1 else b"),
        ("1 if x > 1", "'else' is missing"),
        ("2*(1 if x > 1)", "'else' is missing"),
        ("1 if x > 1 else", "ends too early\n"),
        ("sum(x[i] for i in 1..3 if i > 1)", "no filter"),
        ("(x > 1)*x", "where(x < 1, 1, 0)"),
        ("c = x < 1; where(c, 1, 0)", "no comparisons but in a choice"),
        ("AND(x > 1, x < 2)*x", "is a condition, and no number"),
        ("1 if x else 0", "column 6: a condition is needed here"),
        ("1 if x < 1 and y else 0", "column 16: a condition is needed here"),
        ("1 if not -x < 1 else 0", "write not (-x < 1)"),
        ("|x if x < 1 else 0|", "takes parentheses"),
        ("where(x < 1, 1)", "takes 3 arguments"),
        ("IF(x < 1; 1; 0)", "separated by commas"),
    ],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(kantor.KantorError, match=re.escape(message)):
        dag(text)


@pytest.mark.parametrize(
    ("part", "inside", "outside"),
    [("1/x", -1, 0), ("cot(x)", 1, 0), ("gamma(x)", -0.5, -1), ("x^x", 1, 0), ("asin(sqrt(x))", 1, 4)],
)
def test_defined_holds_just_where_there_is_a_value(part, inside, outside):
    f = kantor.compile(f"where(defined({part}), 1, 0)", backend="python")
    assert [f.enclose([(at, at)]) for at in (inside, outside)] == [kantor.Interval(k, k, True) for k in (1, 0)]

import pytest

from kantor import KantorError
from kantor.compiler.frontend import limits, minibex
from kantor.compiler.frontend.names import Scope
from kantor.compiler.frontend.parse import parse
from kantor.compiler.frontend.source import Source
from kantor.compiler.ir.nodes import Graph

PAST = {
    "10 MB": ["x" + " " * limits.MAX_CHARACTERS],
    "1,000,000 nodes": [
        "x+" * 1_000_001 + "x",
        "1 if " + "x<" * 1_000_001 + "x else 0",
        "1 if " + "not " * 1_000_002 + "x < 1 else 0",
        "max(1 if x < i or x > 2*i else 0 for i in 1..300000)",
        "prod(x*i for i in 1..10^9)",
        "sum(sin(x[i])^2 for i in 1..300000)",
        "min(max(x*i*j for j in 1..2000) for i in 1..2000)",
        "sum(x*i*j for i in 1..2000 for j in i..2000)",
        "sum(1 for i in 1..prod(1 for j in 1..10^7))",
    ],
    "10,000,000 rows": ["sum(x*i for i in 1..10^9)", "sum(x*i*j for i in 1..4000 for j in 1..4000)"],
    "5,000 deep": ["(" * 5001 + "x" + ")" * 5001, "sin(" * 100_000, "where(x < 1, 0, " * 5001],
    "10,000 variables": ["+".join(f"x[{k}]" for k in range(1, 300_000))],
    "4,000 digits": ["1" * 4001],
    "8 deep": ["sum(1 for i in 1.." * 30 + "1" + ")" * 30],
}


@pytest.mark.parametrize("limit", PAST)
def test_a_refusal_names_its_limit_and_comes_before_the_work(limit):
    for text in PAST[limit]:
        with pytest.raises(KantorError, match=f"{limit}.*the limit"):
            parse(text, Scope(), graph := Graph())
        assert len(graph) < 3000


def test_the_limit_on_variables_is_exact():
    parse("sum(x[i] for i in 1..10000)", Scope(), Graph())
    with pytest.raises(KantorError, match="10,000 variables"):
        parse("sum(x[i] for i in 1..10001)", Scope(), Graph())
    with pytest.raises(KantorError, match="10,000 variables"):
        parse("1", Scope([f"x{k}" for k in range(10_001)]), Graph())


def test_defined_names_and_comments_count_for_nothing():
    definitions = "".join(f"a_long_name_for_part_{k} = x;" for k in range(10_100))
    assert parse(f"# {'(' * 6000}\n{definitions} x", Scope(), Graph()).value == "x"


def test_a_long_sum_is_flat():
    parse("+".join(["x"] * 100_000), Scope(), graph := Graph())
    assert 100_000 <= len(graph) < 100_010


@pytest.mark.parametrize(("left", "right"), [("sin(", ")"), ("(1 + ", ")"), ("x^", ""), ("-", ""), ("|", "|")])
def test_nesting_up_to_the_limit(left, right):
    parse(left * 5000 + "x" + right * 5000, Scope(), graph := Graph())
    assert len(graph) > 5000


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{k} if x < {k} else " for k in range(1500)) + "x",
        "".join(f"where(x < {k}, {k}, " for k in range(1500)) + "x" + ")" * 1500,
        "1 if " + " or ".join(f"x < {k}" for k in range(1500)) + " else 0",
        "1 if " + " < ".join(f"x + {k}" for k in range(1500)) + " else 0",
    ],
    ids=["else", "where", "or", "chain"],
)
def test_long_conditions_take_nodes_in_proportion(text):
    parse(text, Scope(), graph := Graph())
    assert 1500 < len(graph) < 15_000


def test_the_copies_that_nested_conditions_make_are_counted(monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 5000)
    condition = "(" * 200 + "x < 0" + "".join(f" {('and', 'or')[k % 2]} x < {k + 1})" for k in range(200))
    with pytest.raises(KantorError, match=r"nodes.*the limit"):
        parse(f"1 if {condition} else 0", Scope(), graph := Graph())
    assert len(graph) < 6000


def test_the_words_of_conditions_are_not_counted_as_variables(monkeypatch):
    monkeypatch.setattr(limits, "MAX_VARIABLES", 2)
    assert parse("x if x < 1 and y < 1 or not x < 2 else y + 1", Scope(), Graph()).op == "piece"


def test_a_long_chain_of_definitions():
    definitions = {f"a{k}": f"sin(a{k + 1})" for k in range(2000)} | {"a2000": "x"}
    parse("a0", Scope(definitions=definitions), graph := Graph())
    assert len(graph) > 2000


DOUBLING = "".join(f"function f{k + 1}(x) return f{k}(x) + f{k}(x + 1); end " for k in range(60))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("variables x[10001]; minimize 1", "10,000 variables"),
        ("constants a[10^5][10^5] = 1; variables x; minimize x", "1,000,000 nodes"),
        ("variables x; minimize sum(i=1:2000, sum(j=i:2000, i*j*x))", "1,000,000 nodes"),
        ("variables x[5000]; minimize x'*(x*x')*x", "1,000,000 nodes"),
        (f"function f0(x) return x; end {DOUBLING} variables x; minimize f60(x)", "1,000,000 nodes"),
        ("variables x; minimize " + "(" * 5001, "5,000 deep"),
    ],
    ids=range(6),
)
def test_minibex_has_the_same_limits(text, limit):
    with pytest.raises(KantorError, match=limit):
        minibex.read(Source(text), graph := Graph(), {})
    assert len(graph) < 6000

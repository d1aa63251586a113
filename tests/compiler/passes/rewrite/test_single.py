"""What the single-occurrence pass and Horner's scheme make of particular formulas."""

import numpy as np
import pytest

import kantor
from kantor.compiler.emit.text import formula
from kantor.compiler.frontend.names import Scope
from kantor.compiler.frontend.parse import parse
from kantor.compiler.ir.nodes import Graph
from kantor.compiler.passes.occurrences import occurrences
from kantor.compiler.passes.rewrite.single import _Rearranger

ONCE = """
    2*x + 3*x - y + x; x*y + x*z; x*x; x*x*y*y; (x + 1)*(x - 1); (x + y)*(x - y); x*(1 - x); 3*(x + 1) - 2*(x - 1)
    x^4 - 4*x^2; sin(x)^2 + sin(x); exp(2*x) - exp(x); exp(2*(x + y)) - exp(y + x); 2^(2*x) - 3*2^x; x - 2*sqrt(x)
    x^3 - 3*x^1.5; x - 0.2 - sqrt(x - 0.2); 1/x^2 - 2/x; log(x)^2 - log(x); (x - 1)^2 - abs(x - 1); x^2 - pi*x
    (x^2 + x)^2 - 3*(x^2 + x); (x*y - z)^4 - (x*y - z)^2; (x - 1)*(x - 2)*(x - 3)*(x - 4); (x - 1)^2 + (x - 2)^2
    x^3 - 3*x^2 + 3*x - 1; x^2 - 2*x*y + y^2; 8*x^3 - 12*x^2*y + 6*x*y^2 - y^3; x^5 - 5*x^4 + 10*x^3 - 10*x^2 + 5*x
    x*y + x + y; x*y - 2*x - y; x*y*z + x*y + x*z + y*z + x + y + z; x*y - x*z + y - z
    (2*x + 1)/(3*x + 4); (pi*x + 1)/(sqrt(2)*x + e); exp(x)/(1 + exp(x)); x^2/(1 + x^2)
    x/(x + y); x*y/(x + y); (x - y)/(x + y); 2*x/(3*x + y + z); x*y*z/(x*y + y*z + x*z)
    sin(x)*cos(x); sin(x + y)*cos(y + x); 2*sin(x) + 3*cos(x); y*sin(x) - pi*y*cos(x); cos(x)^2 - sin(x)^2
"""


@pytest.mark.parametrize("text", [text.strip() for text in ONCE.strip().replace("\n", ";").split(";")])
def test_each_variable_occurs_once_and_the_range_is_exact(text):
    f = kantor.compile(text)
    assert set(occurrences(f._formula.single).values()) == {1}
    size = len(f.variables)
    sides = np.meshgrid(*[np.linspace(0.25, 2.25, (2001, 81, 17)[size - 1])] * size)
    values = f(np.stack(sides, axis=-1).reshape(-1, size))
    found = f.enclose([(0.25, 2.25)] * size, "single")
    assert tuple(found) == pytest.approx((values.min(), values.max()), abs=10.0 ** (size - 5))


@pytest.mark.parametrize(
    ("text", "count"), [("x^3 - 3*x^2 + 4*x + 2", 2), ("x^2 + x*y + y^2", 3), ("x*sin(x) + x*y + x", 3)]
)
def test_where_once_is_impossible_the_count_falls(text, count):
    assert occurrences(kantor.compile(text)._formula.single).total() == count


@pytest.mark.parametrize(
    ("text", "stage", "printed"),
    [
        ("3*x^2 - 6*x + 4", "single", "3*(x - 1)^2 + 1"),
        ("x*(x + 1) + 1", "single", "(x + 0.5)^2 + 0.75"),
        ("(2*x + 1)/(3*x + 4)", "single", "2/3 - (5/3)/(3*x + 4)"),
        ("x^2 - 2*x + sin(y) + y^2 + 2*y + 5", "single", "(x - 1)^2 + (y + 1)^2 + sin(y) + 3"),
        ("x/x", "single", "1 + 0/x"),
        ("x^3 - 3*x^2 + 4*x + 2", "horner", "((x - 3)*x + 4)*x + 2"),
        ("x^2*y + x*y + x + y", "horner", "(y*x + y + 1)*x + y"),
        ("sin(x)^3 + 2*sin(x)^2 - sin(x)", "horner", "((sin(x) + 2)*sin(x) - 1)*sin(x)"),
        ("exp(x^7 + x^3)", "horner", "exp((x^4 + 1)*x^3)"),
        ("2*x + 3*x", "horner", "5*x"),
    ],
)
def test_printed_rewrites(text, stage, printed):
    assert formula(getattr(kantor.compile(text)._formula, stage)) == printed


def test_a_node_does_not_inherit_the_domain_of_what_it_replaced():
    graph = Graph()
    rearranger = _Rearranger(graph, 1000)
    root, square = rearranger.rewrite([parse(text, Scope(), graph) for text in ("x/sqrt(x)", "x*x")])
    # Another derivative may hold the same node at x = 0, and must not have it opened into a quotient.
    assert (formula(root), rearranger.contents(root)) == ("sqrt(x)", {})
    assert rearranger.contents(square) == {((graph.variable("x"), 2),): 1}


def test_the_derivatives_of_a_long_chain_are_all_rearranged():
    f = kantor.compile("sum(x[i]^3 - 3*x[i]^2 + 4*x[i] for i in 1..1000)")
    assert f.gradient({"x": (0, 2)}) == [kantor.Interval(1, 4)] * 1000

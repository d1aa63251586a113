"""Formulas that would make a careless pass explode or recurse. Work is measured in nodes, not in seconds."""

from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.compiler.forms.catalog import FORMS, parts_of_best
from kantor.compiler.ir.nodes import EXACT_BITS, bits, postorder
from kantor.study.assessment import operation_count
from kantor.study.stages import STAGES, stage_text


def chain(size):
    return f"sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..{size - 1})"


def doubling(depth):
    return "a0 = x + y; " + "".join(f"a{k + 1} = a{k}*sin(a{k}) - a{k}/4; " for k in range(depth)) + f"a{depth}"


LARGE = {
    "power": ("(x + y + z + 1)^60", 2_000),
    "power that repeats": ("(x + y + z + 1)^60 + x*(x - y + z)^20", 6_000),
    "chain": (chain(1000), 400_000),
    "nesting": ("sin(" * 5000 + "x" + ")" * 5000, 200_000),
    "shared definitions": (doubling(70), 80_000),
    "degree": ("sum(x^i/i for i in 1..5000)", 400_000),
}


@pytest.mark.parametrize("name", LARGE)
def test_best_stays_within_a_budget_of_nodes(name):
    text, budget = LARGE[name]
    f = kantor.compile(text)
    size = len(f.variables)
    found = f.enclose([(0.25, 0.26)] * size)
    assert found.lo < f([0.255] * size) < found.hi < np.inf
    assert len(f._formula.graph) < budget


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("text", [doubling(40), "1 - (" * 1100 + "x" + ")" * 1100], ids=["shared", "deep"])
def test_no_stage_recurses_or_prints_a_dag_as_a_tree(text, stage):
    assert 0 < len(stage_text(kantor.compile(text), stage)) < 500_000


def test_best_leaves_out_only_what_would_not_fit():
    whole = list(FORMS)[: list(FORMS).index("affine")]
    assert list(parts_of_best(kantor.compile(chain(300))._formula))[: len(whole)] == whole
    dense = kantor.compile("exp(sum(x[i]^2 for i in 1..500))")._formula
    assert set(whole) - set(parts_of_best(dense)) == {"taylor2", "quadratic"}


@pytest.mark.parametrize(
    ("text", "added"),
    [
        ("x^2 - x + sin(y)", set()),
        ("x^5 - x^2*y + y^3", {"bernstein"}),
        ("exp(x) - x - x^2/2", {"bernstein", "affine", "taylor-model"}),
        ("x*exp(y) - y*sin(x)", {"affine", "monotonic", "taylor-model"}),
    ],
)
def test_best_adds_the_costly_forms_that_can_help_and_at_most_triples(text, added):
    f = kantor.compile(text)._formula
    parts = {name: form.about_middle(f) for name, form in parts_of_best(f).items()}
    assert set(parts) & {"affine", "taylor-model", "bernstein", "monotonic"} == added
    assert operation_count(*parts.values()) <= 3 * operation_count(*(parts[name] for name in parts.keys() - added))


@pytest.mark.parametrize("form", ["affine", "taylor-model", "bernstein", "monotonic"])
@pytest.mark.parametrize("text", [LARGE["power that repeats"][0], chain(60), doubling(12)])
def test_the_costly_forms_stay_within_a_budget_of_nodes(text, form):
    f = kantor.compile(text)
    size = len(f.variables)
    found = f.enclose([(0.25, 0.26)] * size, form)
    assert found.lo < f([0.255] * size) < found.hi < np.inf
    assert len(f._formula.graph) < 70_000


def test_a_chains_gradient_costs_a_few_values_and_its_hessian_grows_linearly():
    short, long = (kantor.compile(chain(size))._formula for size in (100, 200))
    assert operation_count(*short.gradient) <= 5 * operation_count(short.root)
    assert operation_count(*long.hessian.values()) <= 2.05 * operation_count(*short.hessian.values())


def test_a_coefficient_does_not_grow_with_every_term():
    f = kantor.compile("+".join(f"x/(10^300 + {i})" for i in range(1, 201)))
    assert Fraction(200, 10**300 + 100) in f.enclose([(0.5, 2)], "single")
    assert max(bits(node.value) for node in postorder([f._formula.single]) if node.op == "number") <= 2 * EXACT_BITS

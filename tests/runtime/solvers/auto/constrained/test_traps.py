"""Small problems under constraints, with their right answers."""

import itertools
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

import kantor
from support.planted import holds

HALF, QUARTER, TENTH = Fraction(1, 2), Fraction(1, 4), Fraction(1, 10)


@pytest.mark.parametrize(
    ("formula", "constraints", "box", "minimum", "point"),
    [
        ("-x*y", ["x + y == 1"], [(0, 10)] * 2, -QUARTER, [HALF] * 2),
        ("x", ["x^2 <= 0"], [(-1, 1)], 0, [0]),
        ("x", ["x == 0.1", "3*x == 0.3"], [(-1, 1)], TENTH, [TENTH]),
        ("-x[1]*x[2]*x[3]*x[4]", ["sum(x[i] for i in 1..4) == 1"], [(0, 1)] * 4, -(QUARTER**4), [QUARTER] * 4),
    ],
)
def test_a_known_minimum(formula, constraints, box, minimum, point):
    result = kantor.minimize(formula, box, constraints=constraints)
    assert result.status == "solved" and result.bounds.lo <= minimum <= result.bounds.hi
    assert any(holds(found, point) for found in result.minimizers)


def test_an_equality_stated_twice():
    result = kantor.minimize("x", [(0, 10)] * 2, constraints=["x^2 + y^2 == 1.2"] * 2)
    assert result.status == "solved" and 0 in result.bounds
    least, most = (sum(Fraction(side[end]) ** 2 for side in map(tuple, result.witness)) for end in (0, 1))
    assert least <= Fraction(6, 5) <= most


def test_a_line_that_just_misses_a_disc():
    result = kantor.minimize("x + y", [(-2, 2)] * 2, constraints=["x^2 + y^2 <= 1", "x + y >= 1.4142136"])
    assert (result.status, result.witness, result.minimizers) == ("infeasible", None, []) and result.bounds.is_empty
    assert "ctol" not in result.message


def test_equalities_that_differ_by_rounding():
    problem = {"constraints": ["x == 0.1", "x == 0.1000000000000001"]}
    exact, tolerant = (kantor.minimize("x", [(-1, 1)], **problem, ctol=ctol) for ctol in (0, 1e-8))
    assert exact.status == "infeasible" and "set ctol" in exact.message
    assert tolerant.status == "solved" and "ctol = 1e-08" in tolerant.message
    assert tolerant.bounds.lo <= Fraction("0.1000000000000001") - Fraction("1e-8") <= tolerant.bounds.hi


def test_a_point_where_a_constraint_has_no_value_is_not_feasible():
    result = kantor.minimize("x", [(-5, 5)], constraints=["log(x) <= 1"])
    assert result.status == "solved" and 0 in result.bounds and result.witness[0].lo > 0


def test_the_gear_train():
    result = kantor.minimize("abs(144279.32477276 - 1e6*a*b/(c*d))", [(12, 60)] * 4, integers=list("abcd"))
    minimum = abs(Fraction("144279.32477276") - Fraction(10**6 * 16 * 19, 43 * 49))
    assert result.status == "solved" and result.bounds.lo <= minimum <= result.bounds.hi
    for top, bottom in itertools.product([(16, 19), (19, 16)], [(43, 49), (49, 43)]):
        assert any(holds(box, top + bottom) for box in result.minimizers)


def test_a_dense_quadratic_on_a_box():
    formula = "sum(sin(i*j + i)*x[i]*x[j] for i in 1..20 for j in 1..20) + sum(cos(i)*x[i] for i in 1..20)"
    result = kantor.minimize(formula, [(0, 1)] * 20, workers=1)
    assert result.status == "solved" and np.allclose(tuple(result.bounds), -18.8034717, rtol=0, atol=2e-6)
    with ctx.workprec(200):
        x = dict(enumerate(map(arb, result.x.tolist()), 1))
        value = sum(arb(i).cos() * x[i] + sum(arb(i * j + i).sin() * x[i] * x[j] for j in x) for i in x)
        assert result.bounds.lo <= value <= result.bounds.hi


def test_a_missing_proof_names_the_constraint_and_ctol():
    # Only ±sqrt(2) meet it, and it does not change sign there.
    problem = {"constraints": ["x <= 7", "(x^2 - 2)^2 == 0"]}
    exact, tolerant = (kantor.minimize("x", [(0, 9)], **problem, ctol=ctol) for ctol in (0, 1e-8))
    assert (exact.status, exact.witness, exact.bounds.hi) == ("limit", None, np.inf)
    assert 1.99 < Fraction(exact.bounds.lo) ** 2 <= 2
    assert "(x^2 - 2)^2 == 0" in exact.message and "x <= 7" not in exact.message and "ctol" in exact.message
    assert tolerant.status == "solved"


def test_a_problem_without_constraints_imports_no_solver_for_them():
    script = """if True:
        import sys, kantor
        assert kantor.minimize("sin(3*x*y + z) + cos(2*y*z + x)  + x*y*z/9", [(-2, 2)] * 3).success
        print([name for name in sys.modules if name.startswith(("scipy", "kantor.runtime.solvers.linear"))])"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"

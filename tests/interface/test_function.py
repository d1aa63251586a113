"""Compiled functions: points, closures, pickling, threads and bad input."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kantor
from support import oracle
from support.cases import cases

ROSENBROCK = "100*(y - x^2)^2 + (1 - x)^2"


def test_points_singly_by_name_and_in_rows():
    f = kantor.compile("x - 2*y")
    assert (f([3, 1]), f({"y": 1, "x": 3}), f([[3, 1], [0, 1]]).tolist()) == (1, 1, [1, -2])
    assert kantor.compile("2", ["x"])([[0], [1]]).tolist() == [2, 2]
    assert kantor.compile(f"x^{2**60 + 1}")([-1]) == -1


def test_point_values_and_derivatives_agree_with_the_truth():
    checked = 0
    for case in cases(11, 60):
        # Away from the kinks and poles at simple numbers, which rounding may put on either side.
        point = {name: case.rng.uniform(-2, 2) for name in case.names}
        x, rows = list(point.values()), oracle.hessian(case.tree, point)
        if rows and abs(oracle.value(case.tree, point)) < 1e4:
            checked += 1
            truths = oracle.value(case.tree, point), oracle.gradient(case.tree, point), rows
            for found, truth in zip((case.f.fun(x), case.f.jac(x), case.f.hess(x)), truths, strict=True):
                np.testing.assert_allclose(found, np.array(truth, dtype=float), 1e-6, 1e-6, err_msg=repr(case))
    assert checked > 30


@pytest.mark.parametrize("x", [-1.0, math.nan])
def test_points_outside_the_domain_give_nan(x):
    f = kantor.compile("log(x)")
    assert np.isnan([f.fun([x]), f.jac([x])[0], f.hess([x])[0, 0]]).all()


@pytest.mark.parametrize("method", ["BFGS", "trust-exact", "Newton-CG"])
def test_scipy_takes_fun_jac_and_hess(method):
    optimize, f = pytest.importorskip("scipy.optimize"), kantor.compile(ROSENBROCK)
    result = optimize.minimize(f.fun, [-1.2, 1], method=method, jac=f.jac, hess=None if method == "BFGS" else f.hess)
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_a_sympy_expression_compiles():
    sympy = pytest.importorskip("sympy")
    x = sympy.Symbol("x")
    assert tuple(kantor.compile(x**2 - 2 * x).enclose([(0, 3)])) == (-1, 3)


def test_functions_closures_and_results_pickle():
    f, box = kantor.compile("a*x^2 + sin(y)", ["y", "x"], {"a": 3}), [(0, 1), (-1, 2)]
    lo, hi = np.array(box).T[:, None]
    things = (
        f,
        f.closure("slope"),
        f.gradient_closure(),
        f.jac,
        kantor.minimize(f, box),
        kantor.compare(f, box, "slope"),
    )
    g, closure, gradient, jac, result, comparison = pickle.loads(pickle.dumps(things))
    assert (g.variables, g.enclose(box)) == (f.variables, f.enclose(box))
    np.testing.assert_array_equal(closure(lo, hi), things[1](lo, hi))
    np.testing.assert_array_equal(gradient(lo, hi), things[2](lo, hi))
    assert jac([0, 1]).tolist() == [1, 6]
    assert (result.bounds, comparison.rows) == (things[4].bounds, things[5].rows)


def test_a_deep_formula_pickles():
    f = kantor.compile("sin(" * 3000 + "x" + ")" * 3000)
    assert pickle.loads(pickle.dumps(f))([1]) == f([1])


@pytest.mark.parametrize("backend", ["native", "python"])
def test_threads_share_one_function_from_its_first_use(backend):
    box = [(-1, 2), (0.5, 1)]
    calls = [lambda f, form=form: f.enclose(box, form) for form in kantor.FORMS]
    calls += [lambda f: f.hessian(box), lambda f: f.slope(box, [0, 1]), lambda f: f([1, 2]), lambda f: f.jac([1, 2])[0]]
    alone, shared = (kantor.compile("x*sin(x*y) + x^3/y", backend=backend) for _ in range(2))
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda call: call(shared), calls * 3))
    # The order of first use may regroup a sum, and so move a rounding.
    for first, second in zip(found, [call(alone) for call in calls] * 3, strict=True):
        assert ends(first) == pytest.approx(ends(second), rel=1e-12)


def ends(found):
    return [end for part in found for end in ends(part)] if np.iterable(found) else [found]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: f.enclose([(0, 1)], "slop"), "did you mean 'slope'"),
        (lambda f: f.enclose([(0, 1)], "natural", [0]), "takes no centre"),
        (lambda f: f.closure(print), "unknown form"),
        (lambda f: f.closure("slope")([[0]], [[1]], center=[[0], [1]]), "one for each box"),
        (lambda f: f.closure("slope")([[0]], [[1]], center=[math.inf]), "finite"),
        (lambda f: f.slope([(0, 1)], None), "centre"),
        (lambda f: f.lipschitz([(0, 1)], "best"), "'tree' or 'gradient'"),
        (lambda f: f([1, 2]), r"shape \(1,\)"),
        (lambda f: f([1j]), "numbers"),
        (lambda f: f(np.array([1j])), "numbers"),
        (lambda f: f.jac([[1], [2]]), "one point"),
        (lambda f: kantor.compile(3), "must be text"),
        (lambda f: kantor.compile("x", 3), "list of names"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(kantor.KantorError, match=message):
        call(kantor.compile("x^2"))


def test_derivatives_hold_at_a_singular_point_of_a_flat_box():
    flat = [(0, 0), (0, 1)]
    assert 2 in kantor.compile("sqrt(x^4 + y^4)").hessian(flat)[0][0]
    assert 1 in kantor.compile("x^y").gradient([(0, 0), (1, 2)])[0]
    assert kantor.Interval(-1, 1) in kantor.compile("sqrt(x^2 + y^2)").gradient(flat)[0]
    assert kantor.compile("sqrt(x)").gradient([(0, 1)])[0].lo == 0.5


def test_vast_reversed_bounds_are_named():
    with pytest.raises(kantor.KantorError, match="reversed"):
        kantor.compile("x").enclose([(10**5000, 0)])

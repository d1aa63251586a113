"""The local methods in one variable."""

import math
import random

import pytest

import kantor

P = kantor.compile("x^4 - 5*x^3 - 2*x^2 + 24*x")
TOP, AT = 19.8016128107, 1.3989324754
BY_VALUES = ["grid", "dichotomy", "fibonacci", "golden", "parabola"]
METHODS = ["newton", "secant", "cubic", *BY_VALUES]
each_method = pytest.mark.parametrize("method", METHODS)


@each_method
def test_all_find_the_worked_maximum(method):
    result = kantor.maximize(P, [(0, 3)], method, trace=True)
    assert result.success and not result.certified and result.bounds is None and "not proven" in result.message
    assert result.fun == pytest.approx(TOP, abs=1e-8)
    assert result.x == pytest.approx([AT], abs=2e-5 if method == "grid" else 1e-7)
    assert all(row["fun"] == pytest.approx(P([row["x"]])) for row in result.trace)


@pytest.mark.parametrize(
    ("method", "side", "options", "iterates"),
    [
        ("newton", (0, 3), {"x0": 1}, [1.40909091, 1.39892389, 1.39893248]),
        ("secant", (0, 3), {}, [1.84615385, 1.32896461, 1.40381721, 1.39895558]),
        ("secant", (-1, 4), {"x0": 0, "x1": 3}, [1.84615385, 1.32896461, 1.40381721, 1.39895558]),
        ("parabola", (0, 2), {}, [1.4, 1.40774908, 1.39896823, 1.39893632]),
        ("cubic", (0, 2), {}, [1.46410162, 1.40838202, 1.40032920]),
    ],
)
def test_worked_iterates(method, side, options, iterates):
    rows = kantor.maximize(P, [side], method, trace=True, **options).trace
    assert [row["x"] for row in rows[: len(iterates)]] == pytest.approx(iterates, abs=1e-8)


def sampled(method, side, xtol):
    points = []
    result = kantor.maximize(lambda x: points.append(x[0]) or P(x), [side], method, xtol=xtol, trace=True)
    assert result.success and abs(result.x[0] - AT) <= xtol and result.nfev == len(points)
    return points, result.trace


def test_grid_takes_even_points():
    assert sampled("grid", (0, 3), 0.1)[0] == pytest.approx([k / 10 for k in range(31)])
    assert kantor.minimize("x", [(0, 0.07)], "grid", xtol=0.01).nfev == 8


def test_dichotomy_takes_two_points_about_the_middle():
    assert sampled("dichotomy", (0, 3), 0.1)[0][:4] == pytest.approx([1.45, 1.55, 0.725, 0.825])


def test_fibonacci_fixes_its_count_beforehand():
    # 34 is the first Fibonacci number above 30, and the eighth.
    points, rows = sampled("fibonacci", (0, 3), 0.1)
    assert len(points) == 8 and points[:3] == pytest.approx([3 * 13 / 34, 3 * 21 / 34, 3 * 8 / 34])
    assert rows[-1]["b"] - rows[-1]["a"] < 0.1


def test_golden_shrinks_by_the_golden_ratio_for_each_point():
    points, rows = sampled("golden", (1, 3), 1e-4)
    assert points[:2] == pytest.approx([4 - math.sqrt(5), math.sqrt(5)]) and len(points) == len(rows) + 1
    widths = [row["b"] - row["a"] for row in rows]
    assert widths == pytest.approx([2 * ((math.sqrt(5) - 1) / 2) ** (k + 1) for k in range(len(rows))])


@pytest.mark.parametrize("method", ["newton", "secant"])
def test_the_wrong_kind_of_stationary_point_is_no_success(method):
    wrong = kantor.minimize(P, [(0, 3)], method)
    assert wrong.status == "failed" and "local maximum" in wrong.message and wrong.x == pytest.approx([AT])
    assert "local minimum" in kantor.maximize("x^2", [(-1, 2)], method).message
    flat = kantor.minimize("x^3", [(-1, 2)], method, x0=1)
    assert flat.status == "failed" and "inflection" in flat.message


@pytest.mark.parametrize(
    ("formula", "side", "x0", "status", "at"),
    [
        ("(x - 1)^4/4", (-5, 5), 3, "solved", 1),
        ("x^4/4 - x^3 + 1.5*x^2 - x", (-5, 5), 3, "solved", 1),
        ("x^4/4 - 0.01*x^3 + 2.4e-6*x", (-1, 1), 0.01999, "solved", None),
        ("x^4/4 - 0.01*x^3 + 2.4e-6*x", (-1, 1), 0, "failed", 0),
        ("-cos(x)", (-20, 20), 2.4 * math.pi, "solved", 0),
        ("-cos(x)", (-20, 20), 3, "failed", math.pi),
        ("x^3/3 + 2*x", (-math.inf, math.inf), 1, "failed", None),
        ("x^3/3 + 2*x", (1, 3), 2, "failed", 1),
        ("sqrt(1 + x^2)", (-math.inf, math.inf), 2, "failed", None),
        ("exp(x)", (-math.inf, 0), -1, "failed", None),
        ("x", (0, 1), 0.5, "failed", 0.5),
        ("0*x", (-math.inf, math.inf), 0, "failed", 0),
        ("x - log(x)", (-5, 5), 3, "failed", 3),
        ("x*log(x)", (0, 1), 1e-12, "solved", 1 / math.e),
        ("x^2", (0, 1), 1, "solved", 0),
    ],
)
def test_newtons_hard_cases(formula, side, x0, status, at):
    f = kantor.compile(formula)
    result = kantor.minimize(f, [side], "newton", x0=x0)
    assert result.status == status and side[0] <= result.x[0] <= side[1]
    assert at is None or result.x[0] == pytest.approx(at, abs=1e-4)
    if result.success:
        assert result.fun <= min(f([min(max(result.x[0] + step, side[0]), side[1])]) for step in (-1e-3, 1e-3)) + 1e-300


def test_a_tiny_first_step_does_not_end_the_secant_method():
    assert kantor.minimize("exp(x) - 2*x", [(0, 40)], "secant").x == pytest.approx([math.log(2)])


def test_cubic_passes_a_maximum_in_the_middle():
    assert kantor.minimize("x^4 - 4*x^2", [(-3, 3)], "cubic").fun == pytest.approx(-4)


@pytest.mark.parametrize("method", ["secant", "cubic", *BY_VALUES])
def test_ends_outside_the_domain(method):
    assert kantor.minimize("x*log(x) + (1 - x)*log(1 - x)", [(0, 1)], method).fun == pytest.approx(-math.log(2))


@pytest.mark.parametrize("method", BY_VALUES)
def test_a_minimum_on_the_domains_edge(method):
    assert kantor.minimize("sqrt(x - 1) + x", [(0, 3)], method).x == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("method", BY_VALUES)
def test_no_value_is_no_success(method):
    assert kantor.minimize("sqrt(x)", [(-2, -1)], method).status == "undefined"
    assert kantor.minimize(lambda x: math.nan, [(0, 1)], method, xtol=1e-3).status == "failed"
    assert kantor.minimize(lambda x: -math.inf, [(0, 1)], method).status == "unbounded"


@pytest.mark.parametrize("method", [method for method in METHODS if method != "grid"])
def test_an_xtol_below_the_resolution_is_a_limit(method):
    result = kantor.maximize(P, [(0, 3)], method, xtol=0)
    assert result.status == "limit" and result.x == pytest.approx([AT], abs=1e-6)


@pytest.mark.parametrize("method", ["dichotomy", "fibonacci", "golden", "parabola", "cubic"])
def test_a_huge_box(method):
    result = kantor.minimize("abs(x - 3)", [(-1.7e308, 1.6e308)], method)
    assert result.success and result.x == pytest.approx([3])


@pytest.mark.parametrize("method", ["dichotomy", "fibonacci", "golden", "parabola", "cubic"])
def test_random_unimodal_functions(method):
    rng = random.Random(method)
    for _ in range(15):
        at, scale, xtol = rng.uniform(-0.45, 0.45), 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(-7, -2)
        shape = rng.choice(("T^2", "T^4", "abs(T)", "max(T, -2*T)", "T^2*(3 + T)", "sqrt(abs(T))"))
        result = kantor.minimize(
            f"{scale}*" + shape.replace("T", f"(x - {at})"), [(-1, 1)], method, xtol=xtol, x0=at / 2
        )
        assert result.success and abs(result.x[0] - at) <= 2 * xtol, shape

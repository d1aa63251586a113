"""DIRECT and its relatives."""

import csv
import functools
import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.runtime.solvers.sampling.cells import Cells, lower_right_hull
from kantor.runtime.solvers.sampling.disimpl import _Simplex
from support.paths import ROOT

METHODS = ["direct", "sym-direct", "disimpl", "sym-transform"]
PROBLEMS = ROOT / "benchmarks" / "problems"
SQUARE = [(0, 1), (0, 1)]
each_method = pytest.mark.parametrize("method", METHODS)


@functools.cache
def problem(name):
    return kantor.load(PROBLEMS / f"{name}.toml")[0]


def evaluations_to_minimum(name, method):
    rows = csv.DictReader((PROBLEMS / "reference.csv").read_text().splitlines())
    minimum = next(float(row["minimum_at_most"]) for row in rows if row["problem"] == name)
    target = minimum + 1e-4 * abs(minimum)
    result = kantor.minimize(problem(name), method=method, max_evals=20_000, callback=lambda now: now.fun <= target)
    assert result.fun <= target
    return result.nfev


def recorded(function):
    def spy(x):
        spy.points.append(tuple(x))
        return function(x)

    spy.points = []
    return spy


def bowl(x):
    return (x[0] + x[1] - 1.1) ** 2 + (x[0] * x[1] - 0.24) ** 2


def test_direct_needs_no_more_evaluations_than_scipy():
    names = ["branin", "goldstein-price", "six-hump-camel", "shubert", "shekel-5", "shekel-10", "hartman-6"]
    assert sum(evaluations_to_minimum(name, "direct") for name in names) <= 255 + 209 + 321 + 1977 + 1089 + 737 + 1485


@pytest.mark.parametrize("name", ["clusters-3", "clusters-5"])
def test_symmetry_saves_evaluations(name):
    plain, *symmetric = (evaluations_to_minimum(name, method) for method in METHODS)
    assert max(symmetric) < 0.7 * plain


@each_method
@pytest.mark.parametrize(
    ("name", "minimum", "at"),
    [
        ("clusters-2", 0.3002622557, [0.7392105, 0.07648675]),
        ("clusters-3", 0.1258074510, [0.7927373, 0.3981367, 0.0515196]),
    ],
)
def test_worked_clusters(method, name, minimum, at):
    result = kantor.minimize(problem(name), method=method)
    assert result.success and not result.certified and result.bounds is None and "not proven" in result.message
    assert result.fun == pytest.approx(minimum, abs=1e-7)
    assert (sorted(result.x, reverse=True) if method == "direct" else result.x) == pytest.approx(at, abs=1e-4)


def test_potentially_optimal_cells_meet_the_definition():
    rng = random.Random(0)
    for _ in range(300):
        points = [(size, rng.randint(0, 12)) for size in rng.sample([1, 2, 4, 8, 16, 32, 64], rng.randint(1, 7))]
        cells, target = Cells(), min(value for _, value in points) - rng.choice((0, 0.3, 2.1))
        cells.add([(value, key, _Simplex(size, None)) for key, (size, value) in enumerate(points)])
        expected = set()
        for size, value in points:
            least = max((Fraction(value - v, size - s) for s, v in points if s < size), default=0)
            most = min((Fraction(v - value, s - size) for s, v in points if s > size), default=math.inf)
            if most > 0 and least <= most and value - most * size <= target:
                expected.add(size)
        assert set(cells.potentially_optimal(target)) == expected, points


def test_hull_passes_over_cells_without_a_value():
    assert lower_right_hull([(4, 3), (3, math.inf), (2, 1), (1, 2)]) == [(4, 3), (2, 1)]


def test_direct_samples_centres_and_cuts_the_best_side_first():
    f = recorded(lambda x: x[1] + 0.1 * x[0])
    made = kantor.minimize(f, [(0, 6), (0, 6)], "direct", max_evals=5, trace=True).trace[1]["_made"]
    assert np.array(f.points) == pytest.approx(np.array([(3, 3), (1, 3), (5, 3), (3, 1), (3, 5)]))
    assert np.array(made[0]) == pytest.approx(np.array([(0, 0), (6, 0), (6, 2), (0, 2)]))


def area(polygon):
    return abs(sum(a[0] * b[1] - a[1] * b[0] for a, b in itertools.pairwise([*polygon, polygon[0]]))) / 2


@pytest.mark.parametrize(
    ("method", "formula", "covered"), [("direct", "x*y", 4), ("disimpl", "x*y", 2), ("disimpl", "x - y", 4)]
)
def test_the_traced_cells_tile_what_is_searched(method, formula, covered):
    rows = kantor.minimize(formula, [(-1, 1)] * 2, method, max_evals=200, trace=True).trace
    made, divided = ([cell for row in rows for cell in row[name]] for name in ("_made", "_divided"))
    assert sum(map(area, made)) - sum(map(area, divided)) == pytest.approx(covered)
    assert rows[-1]["cells"] == len(made) - len(divided)


def test_disimpl_starts_from_one_simplex_or_from_all():
    assert kantor.minimize("x + y + z", [(0, 1)] * 3, "disimpl", max_evals=9, trace=True).trace[0]["cells"] == 1
    assert kantor.minimize("x + y - z", [(0, 1)] * 3, "disimpl", max_evals=9, trace=True).trace[0]["cells"] == 6
    rows = kantor.minimize(bowl, SQUARE, "disimpl", symmetric=True, max_evals=4, trace=True).trace
    assert [row["cells"] for row in rows] == [1, 4]
    assert kantor.minimize(lambda x: x[0] - x[1], SQUARE, "disimpl").fun == pytest.approx(-1)


@pytest.mark.parametrize(
    ("method", "options"), [("sym-direct", {}), ("sym-transform", {}), ("disimpl", {"symmetric": True})]
)
def test_symmetric_methods_evaluate_only_ordered_points_of_the_box(method, options):
    f = recorded(lambda x: -sum(x) + np.var(x))
    result = kantor.minimize(f, [(2, 5)] * 4, method, max_evals=1500, **options)
    assert all(5 >= a >= b >= c >= d >= 2 for a, b, c, d in f.points)
    assert result.nfev == len(f.points) == 1500 and result.fun == pytest.approx(-20, abs=1e-2)


@each_method
def test_a_callable_is_maximised_and_traced_in_its_own_sign(method):
    result = kantor.maximize(lambda x: 7 - bowl(x), SQUARE, method, max_evals=800, trace=True)
    assert result.status == "limit" and result.fun == pytest.approx(7, abs=1e-3)
    values = [row["fun"] for row in result.trace]
    assert values == sorted(values) and values[-1] == pytest.approx(7, abs=1e-3)


@each_method
@pytest.mark.parametrize("xtol", [1e-2, 1e-9])
def test_xtol_is_in_the_users_units(method, xtol):
    result = kantor.minimize("(x - 30)^2 + (y - 30)^2 + 5", [(0, 100)] * 2, method, xtol=xtol, trace=True)
    assert result.success and xtol / 10 < result.trace[-1]["size"] < xtol


@each_method
def test_an_xtol_below_the_resolution_is_a_limit(method):
    result = kantor.minimize("(x - 0.3)^2 + 1", [(0, 1)], method, xtol=0)
    assert result.status == "limit" and "floating point" in result.message


@each_method
@pytest.mark.parametrize("missing", [math.nan, math.inf, 1j])
def test_missing_values_do_not_break_it(method, missing):
    result = kantor.minimize(lambda x: bowl(x) if abs(x[0] - x[1]) > 0.4 else missing, SQUARE, method, max_evals=900)
    assert result.fun < 1e-4


@each_method
def test_outcomes_without_a_minimum(method):
    assert kantor.minimize("sqrt(x)", [(-2, -1)], method).status == "undefined"
    assert kantor.minimize("sqrt(-(x - 0.25)^2)", [(0, 1.1)], method).status == "limit"
    nothing = kantor.minimize(lambda x: math.nan, [(0, 1)], method)
    assert nothing.status == "limit" and math.isnan(nothing.fun) and "undefined" in nothing.message
    assert kantor.minimize(lambda x: -math.inf, [(0, 1)], method).status == "unbounded"
    assert "above" in kantor.maximize("exp(x^2)", [(-100, 100)], method).message


@each_method
@pytest.mark.parametrize(
    ("formula", "side", "minimum"),
    [
        ("exp(x^2)", (-100, 100), 1),
        ("exp(x^2)", (-30, 170), 1),
        ("3 + 0*x", (0, 1), 3),
        ("abs(x/1e308 - 1)", (-1.7e308, 1.7e308), 0),
        ("x", (2, 2), 2),
        # In plain floating point the first term would be noise of either sign.
        ("(exp(40*x) + x)/3*3 - exp(40*x) + (x - 0.5)^2", (0, 1), 0.25),
    ],
)
def test_awkward_formulas(method, formula, side, minimum):
    result = kantor.minimize(formula, [side], method)
    assert result.success and result.fun == pytest.approx(minimum, abs=1e-6)


def test_sides_without_width_cost_nothing():
    free = kantor.minimize("(x - 0.3)^2 + 2", [(0, 1)], "direct")
    fixed = kantor.minimize("(x - 0.3)^2 + y*z", [(0, 1), (20, 20), ("0.1", "0.1")], "direct")
    assert fixed.x == pytest.approx([0.3, 20, 0.1]) and fixed.nfev == pytest.approx(free.nfev, rel=0.1)


def test_size_by_side_groups_more_cells():
    side, diagonal = (
        kantor.minimize(problem("hartman-6"), method="direct", size=size, max_evals=600)
        for size in ("side", "diagonal")
    )
    assert side.fun == pytest.approx(-3.32237, abs=1e-3) and side.nit > diagonal.nit


@each_method
def test_memory_limit(method):
    result = kantor.minimize("x*y", SQUARE, method, max_evals=10**9, max_memory=100_000)
    assert result.status == "limit" and "memory" in result.message


def test_only_a_search_without_limits_gives_up(monkeypatch):
    monkeypatch.setattr("kantor.runtime.solvers.sampling.search._PATIENCE", 1)
    result = kantor.minimize(problem("branin"), method="direct")
    assert result.status == "limit" and "gave up" in result.message and result.nfev < 2200
    assert kantor.minimize(problem("branin"), method="direct", max_time=600).success

"""The steps that the searches share, each against exact fractions or Arb."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.runtime import outward
from kantor.runtime.solvers.boxes import Boxes, bisect
from kantor.runtime.solvers.branch_and_bound import BoxSearch
from kantor.runtime.solvers.budget import Budget
from kantor.runtime.solvers.merging import merged
from kantor.runtime.solvers.newton import concavity_test, newton_step
from kantor.runtime.solvers.pool import Pool
from kantor.runtime.solvers.region import Region
from support import oracle
from support.formulas import ENTIRE, KINKS, call, random_box, random_formula, random_points, random_rearrangeable

exact = np.vectorize(Fraction, otypes=[object])


@pytest.fixture(autouse=True)
def _quiet_floats():
    with np.errstate(all="ignore"):
        yield


def doubles(rng, *shape):
    return rng.normal(size=shape) * 10.0 ** rng.choice([0, 0, 0, 8, -8, -160, 100], size=shape)


def inside(point, lo, hi):
    return ((lo <= point) & (point <= hi)).all(axis=0).any()


@pytest.mark.parametrize("seed", range(5))
def test_outward_arithmetic_holds_the_exact_result(seed):
    rng = np.random.default_rng(seed)
    a, b = doubles(rng, 6, 40), doubles(rng, 6, 40)
    for rounded, truth in ((a * b, exact(a) * exact(b)), (a - b, exact(a) - exact(b))):
        assert (outward.down(rounded) <= truth).all() and (truth <= outward.up(rounded)).all()
    assert (outward.total_down(a) <= exact(a).sum(axis=0)).all()
    assert (outward.enlarged(abs(a * b).sum(axis=0), 12) >= abs(exact(a) * exact(b)).sum(axis=0)).all()

    lo, hi = np.minimum(a, b), np.where(rng.random(a.shape) < 0.5, np.maximum(a, b), np.minimum(a, b))
    member, points = exact(np.where(rng.random(a.shape) < 0.5, lo, hi)), doubles(rng, 3, 6)
    for found, truth in (
        (outward.matrix_product(points, outward.ball(lo, hi)), exact(points) @ member),
        (outward.dot(outward.ball(lo, hi), outward.ball(lo[::-1], hi[::-1])), (member * member[::-1]).sum(axis=0)),
    ):
        assert (found.ends[0] <= truth).all() and (truth <= found.ends[1]).all()


@pytest.mark.parametrize("signs", itertools.product((1.0, -1.0), repeat=3))
def test_a_sum_that_overflows_on_the_way_is_still_enclosed(signs):
    weights, huge = np.array(signs), np.array([1e308, 1e308, 1.5e308])
    truth = exact(weights) @ exact(huge)
    assert outward.total_down(weights * huge).item() <= truth
    for found in (
        outward.dot(outward.ball(weights, weights), outward.ball(huge, huge)),
        outward.matrix_product(weights, outward.ball(huge, huge)),
    ):
        assert found.ends[0].item() <= truth <= found.ends[1].item()


def test_bisection_covers_any_box():
    ends = [
        -np.inf,
        -1.7976931348623157e308,
        -1e300,
        -3.0,
        -5e-324,
        0.0,
        1e-300,
        1.0,
        1 + 2.0**-52,
        1e9,
        1.7e308,
        np.inf,
    ]
    lo, hi = np.array(list(itertools.combinations(ends, 2))).T[:, None]
    for _ in range(4):
        halves, count = bisect(Boxes.new(lo, hi)), lo.size
        cut = halves.hi[:, :count]
        assert np.isfinite(cut).all() and (cut == halves.lo[:, count:]).all() and ((lo <= cut) & (cut <= hi)).all()
        assert (halves.lo[:, :count] == lo).all() and (halves.hi[:, count:] == hi).all()
        assert ((lo < cut) & (cut < hi))[np.nextafter(lo, np.inf) < hi].all()
        lo, hi = halves.lo, halves.hi


@pytest.mark.parametrize("newest", [False, True])
def test_the_pool_loses_no_box(newest):
    rng, pool, held = np.random.default_rng(1), Pool(), []
    for _ in range(60):
        boxes = Boxes.new(*np.zeros((2, 1, rng.integers(0, 300))))
        boxes.lower[:] = rng.random(len(boxes))
        pool.put(boxes)
        held += boxes.lower.tolist()
        for run in pool.take(int(rng.integers(1, 200)), below := rng.random(), newest):
            assert (run.lower < below).all()
            held = sorted(set(held) - set(run.lower.tolist()))
        assert sorted(x for run in pool for x in run.lower) == sorted(held) and pool.lower == min(held, default=np.inf)
    assert pool.drop_above(0.8) == sum(x > 0.8 for x in held) > 0


@pytest.mark.parametrize("count", [1, 50, 3000])
def test_merging_covers_every_box(count):
    rng = np.random.default_rng(count)
    lo = rng.integers(0, 40, size=(3, count)) + rng.random((3, count)) / 10
    hi = lo + rng.random((3, count)) / 10
    hull_lo, hull_hi = merged(lo, hi)
    assert min(count, 1000) // 2 <= hull_lo.shape[1] <= 1000
    assert ((hull_lo[:, :, None] <= lo[:, None]) & (hi[:, None] <= hull_hi[:, :, None])).all(axis=0).any(axis=0).all()


@pytest.mark.parametrize("seed", range(8))
def test_contraction_and_surveys_keep_every_low_point(seed):
    rng, checked, narrowed = random.Random(seed), 0, 0
    for _ in range(25):
        first, second = (random_formula(rng, size=rng.randint(1, 4)) for _ in range(2))
        waves = first * call("sin", second) * call("cos", first) - call("cos", second) * call("sin", first) * 3
        squares = first**2 * 3 + call(rng.choice(("abs", "exp", "cosh")), second) - second**2
        tree = rng.choice([random_formula(rng), random_formula(rng), random_rearrangeable(rng), waves, squares])
        objective = kantor.compile(str(tree), variables=["x", "y"])._objective
        for box in (random_box(rng, 2) for _ in range(3)):
            lo, hi = np.array(box).T[:, :, None]
            surveys = [objective.survey(lo, hi, thorough) for thorough in (False, True)]
            for point in random_points(rng, box, 4):
                if oracle.is_value(truth := oracle.value(tree, dict(zip("xy", point, strict=True)))):
                    assert all(oracle.holds((s.lower[0], s.upper[0]), truth) for s in surveys), (str(tree), box)
                    level = np.nextafter(float(truth.upper()), np.inf)
                    kept = objective.contract(lo, hi, level)
                    assert inside(np.array(point)[:, None], *kept), (str(tree), box, point)
                    checked, narrowed = checked + 1, narrowed + (kept[1] - kept[0] < hi - lo).any()
    assert checked > 100 and narrowed > 10


@pytest.mark.parametrize("step", [newton_step, concavity_test])
@pytest.mark.parametrize("seed", range(6))
def test_second_order_steps_keep_a_planted_minimiser(step, seed):
    rng, narrowed = random.Random(seed), 0
    for _ in range(12):
        point = np.array([[rng.randint(-8, 8) / 8] for _ in range(2)])
        # Never negative, and 0 at the point, which may lie on the region's boundary.
        weight = random_formula(rng, size=4, functions=ENTIRE + KINKS)
        formula = f"((x - {point[0, 0]})^2 + (x - y + {point[1, 0] - point[0, 0]})^2)*(1.1 + sin(3*{weight}))"
        search = BoxSearch(kantor.compile(formula)._objective, Region.exactly([-1, -1], [1, 1]), Budget(), {})
        sizes = np.array([[[rng.choice((0, 1, 1, 1)) * 10 ** rng.uniform(-4, 0) for _ in range(20)]] * 2] * 2)
        around = np.clip(point + sizes * np.random.default_rng(seed).random(sizes.shape) * [[[-1]], [[1]]], -1, 1)
        for lo, hi in around.transpose(2, 0, 1)[:, :, :, None]:
            kept = step(search, Boxes.new(lo, hi))
            assert inside(point, kept.lo, kept.hi), (formula, lo, hi)
        away = np.random.default_rng(seed).uniform(-0.99, 0.98, (2, 50))
        narrowed += 50 - len(step(search, Boxes.new(away, away + 0.01)))
    assert narrowed > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_proof_of_convexity_is_never_refuted(seed):
    rng, proven = random.Random(seed), 0
    for _ in range(120):
        tree, box = random_formula(rng, size=rng.randint(2, 5)), random_box(rng, 2)
        if kantor.compile(str(tree), variables=["x", "y"])._objective.is_convex(*np.array(box).T[:, :, None]):
            proven += 1
            for a, b in itertools.pairwise(random_points(rng, box, 8)):
                middle = [(Fraction(p) + Fraction(q)) / 2 for p, q in zip(a, b, strict=True)]
                values = [oracle.value(tree, dict(zip("xy", point, strict=True))) for point in (a, b, middle)]
                assert oracle.UNDEFINED not in [value for value in values if isinstance(value, str)], (str(tree), box)
                if all(map(oracle.is_value, values)):
                    assert not 2 * values[2] > values[0] + values[1], (str(tree), box)
    assert proven > 15


@pytest.mark.parametrize("seed", range(4))
def test_a_proof_of_symmetry_is_never_refuted(seed):
    rng, proven = random.Random(seed), 0
    for _ in range(150):
        tree = random_formula(rng, size=rng.randint(1, 4))
        swapped = str(tree).translate(str.maketrans("xy", "yx")).replace("eyp", "exp").replace("may", "max")
        op = rng.choice("+*-/")
        if kantor.compile(f"{tree} {op} {swapped}", variables=["x", "y"])._objective.is_symmetric:
            proven += 1
            for a, b in random_points(rng, [(-2, 2)] * 2, 5):
                u, v = (oracle.value(tree, {"x": x, "y": y}) for x, y in ((a, b), (b, a)))
                if op in "-/" and oracle.is_value(u) and oracle.is_value(v):
                    assert (u - v if op == "-" else u * u - v * v).contains(0), (str(tree), op)
                    assert op == "-" or u.contains(0) == v.contains(0), (str(tree), a, b)
        else:
            assert op in "-/", str(tree)
    assert proven > 50


@pytest.mark.parametrize(
    ("formula", "symmetric"),
    [
        ("x^2 - x*y + y^2", True),
        ("x*(x + y) + y^2", True),
        ("cos(x - y) + cos(y - z) + cos(x - z)", True),
        ("prod(x[i] + 1 for i in 1..12)", True),
        ("x - x*y + y^2", False),
        ("x*y^2 + y*z^2 + z*x^2", False),
        ("x + y + 0*log(x)", False),
        ("x/x + y - y", False),
    ],
)
def test_symmetry(formula, symmetric):
    assert kantor.compile(formula)._objective.is_symmetric == symmetric

"""Roots against exact fractions and against FLINT."""

import functools
import math
import random
from fractions import Fraction

import flint
import numpy as np
import pytest

import kantor
from kantor.runtime.solvers.contractors.equations import NewtonOnEquations
from kantor.runtime.solvers.search.boxes import Boxes
from support.cases import ROUNDS
from support.eagerness import make_eager
from support.systems import System, boxes_of, check_roots, context_of, holds


@pytest.mark.parametrize(
    ("equation", "side", "expected"),
    [
        ("tan(sqrt(2*u)) + sqrt(u/(3*pi^2 - u))", (0.1, 100), [3.84464211661, 15.0645620028]),
        ("x^3 - x", (-2, 2), [-1, 0, 1]),
        ("x^3 - x", (-1, 1), [-1, 0, 1]),
        ("(x - 1)^2 + 1e-20", (-5, 5), []),
        ("1/x", (-5, 5), []),
        ("x - floor(x) + 1/2", (-5, 5), []),
        ("1 if x < 0.3 else -1", (-5, 5), []),
        ("(x - 1)*(x - 1.0000001)", (0, 2), [1, 1.0000001]),
        ("sin(1/x)", (0.001, 1), [1 / (k * math.pi) for k in range(318, 0, -1)]),
        ("x^2 - 2", (None, None), [-math.sqrt(2), math.sqrt(2)]),
    ],
)
def test_traps(equation, side, expected):
    result = kantor.roots(equation, [side])
    assert result.status == "solved" and not result.undecided
    assert [[*x] for (x,) in result.roots] == [pytest.approx([x, x], rel=1e-11, abs=1e-100) for x in expected]


def test_a_double_root_is_one_small_undecided_box():
    result = kantor.roots("(x - 1)^2", [(-5, 5)])
    ((x,),) = result.undecided
    assert result.status == "undecided" and not result.roots and 1 in x and x.width < 1e-6
    assert "multiple root" in result.message


def test_a_line_of_roots_ends_promptly():
    result = kantor.roots(["x - y", "2*x - 2*y"], [(0, 1)] * 2)
    assert result.status == "undecided" and "curve" in result.message and result.nit < 200
    check_roots(result, [(Fraction(k, 97),) * 2 for k in range(98)])


def test_a_system_that_is_not_square_says_so():
    result = kantor.roots("x^2 + y^2 == 25", [(-6, 6)] * 2)
    assert result.status == "undecided" and "not square" in result.message and not result.roots
    check_roots(result, [(3, 4), (-5, 0), (Fraction(7, 5), -Fraction(24, 5))])


def test_planted_roots():
    found = planted = 0
    for system in map(System, range(40 * ROUNDS)):
        result = kantor.roots(system.equations, system.box, system.constraints, workers=1, max_evals=10**6)
        try:
            check_roots(result, system.roots)
            assert all(any(holds(box, root) for box in result.roots) for root in system.clear_roots)
        except AssertionError as error:
            raise AssertionError(system) from error
        found, planted = found + len(result.roots), planted + len(system.roots)
    print(f"{found} of {planted} planted roots proven")
    assert found >= 0.7 * planted >= 30 * ROUNDS


def exact(number):
    mantissa, exponent = number.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def test_polynomials_against_flint(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 200)
    count = 0
    for seed in range(25 * ROUNDS):
        rng = random.Random(seed)
        coefficients = [*(rng.randint(-20, 20) for _ in range(rng.randint(1, 12))), rng.choice((1, -1, 3))]
        text = " + ".join(f"({c})*x^{k}" if k else str(c) for k, c in enumerate(coefficients))
        real = [(root.real, times) for root, times in flint.fmpz_poly(coefficients).complex_roots() if root.imag == 0]
        result = kantor.roots(text, [(-30, 30)], workers=1)
        # At 200 bits a ball's middle stands for its root, unless that is a double, as a whole number is.
        check_roots(result, [(exact(x.mid()) if x.unique_fmpz() is None else int(x.unique_fmpz()),) for x, _ in real])
        assert len(result.roots) == sum(times == 1 for _, times in real), text
        count += len(real)
    print(f"{count} roots of polynomials")
    assert count >= 25 * ROUNDS


@functools.cache
def system_and_context(seed):
    system = System(seed)
    return system, context_of(system.equations, dict.fromkeys(system.names, (-99, 99)))


def newton_trials():
    """For each box around a root: whether the root was lost, and whether the box shrank."""
    for seed in range(8 * ROUNDS):
        (system, context), rng = system_and_context(seed), np.random.default_rng(seed)
        for root in system.all_roots[:3]:
            for width in (2, 0.1, 1e-3, 1e-9, 1e-15):
                below, above = width * rng.random((2, len(root))) * rng.integers(0, 2, (2, len(root)))
                point = np.array(root, dtype=float)
                lo, hi = np.nextafter(point - below, -np.inf), np.nextafter(point + above, np.inf)
                left = NewtonOnEquations()(Boxes.new(lo[:, None], hi[:, None]), context)
                is_kept = any(holds(box, root) for box in boxes_of(left.lo.T, left.hi.T))
                yield not is_kept, (left.hi - left.lo).sum() < 0.5 * (hi - lo).sum()


def test_newton_loses_no_root(quiet_floats):
    lost, gained = zip(*newton_trials(), strict=True)
    assert not any(lost) and sum(gained) >= len(gained) / 4


@pytest.mark.parametrize(
    "change",
    [
        ("slopes.radius[usable]", "0.25 * slopes.radius[usable]"),
        ("outward.ball(below, above)", "outward.ball(above, above)"),
    ],
)
def test_an_eager_newton_is_caught(change, monkeypatch, quiet_floats):
    make_eager(monkeypatch, NewtonOnEquations._step, *change)
    assert any(lost for lost, _ in newton_trials())

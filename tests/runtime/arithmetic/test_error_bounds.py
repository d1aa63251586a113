"""The facts on which the derived error bounds rest. A margin of a few ulps would hide a flaw in them."""

import math
import random
from fractions import Fraction

import flint
import gmpy2
import numpy as np
import pytest
from flint import arb, fmpq

from kantor.runtime.arithmetic import constants, exponential, trigonometric
from kantor.runtime.arithmetic.doubled import Doubled
from kantor.runtime.arithmetic.numpy_lanes import NumpyLanes
from support.machines import MACHINES, fault, run_rule
from support.tightest import NEARLY_TIGHTEST

U = 2.0**-53
POINTS = 1500
FINE = gmpy2.context(precision=200)


@pytest.fixture
def precise_arb():
    with flint.ctx.workprec(400):
        yield


@pytest.mark.usefixtures("precise_arb")
def test_constants_are_within_1e_70():
    true = {
        "PI": arb.pi(),
        "E": arb(1).exp(),
        "LN_2": arb(2).log(),
        "LN_10": arb(10).log(),
        "ATAN_HALF": arb(0.5).atan(),
    }
    assert sorted(true) == [name for name in dir(constants) if name.isupper()]
    for name, value in true.items():
        assert abs(value - fmpq(*getattr(constants, name).as_integer_ratio())) < arb(10) ** -70


def nearest_to_right_angles():
    """For each binade up to the largest angle: its spacing times the best denominator, and a floor on its distance.

    A double of the binade is q * spacing with q < 2^53. No such q brings q * spacing / (pi/2) nearer to an
    integer than the last convergent's denominator below 2^53 does (Lagrange).
    """
    for binade in range(int(math.log2(trigonometric.LARGEST_ANGLE)) + 1):
        spacing = Fraction(2) ** (binade - 52)
        ratio = rest = spacing / (constants.PI / 2)
        before, q = 0, 1
        while (following := before + q * math.floor(rest := 1 / (rest % 1))) < 2**53:
            before, q = q, following
        yield float(q * spacing), abs(q * ratio - round(q * ratio)) * constants.PI / 2


def test_no_double_is_within_2_to_the_minus_61_of_a_right_angle():
    assert min(distance for _, distance in nearest_to_right_angles()) > Fraction(1, 2**61)


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_angles_nearest_to_right_angles(name, machine):
    worst = [sign * x * 2**k for x, _ in nearest_to_right_angles() for sign in (1, -1) for k in (0, 1)]
    sides = [(x, x) for x in worst] + [tuple(sorted([x, math.nextafter(x, to)])) for x in worst for to in (0, 2 * x)]
    for side, result in zip(sides, run_rule(machine, name, [(side,) for side in sides]), strict=True):
        assert fault(result, NEARLY_TIGHTEST[name](side), 8) is None, side


def uniform(*ranges):
    rng = random.Random(1)
    return [rng.uniform(*rng.choice(ranges)) for _ in range(POINTS)]


def error_in_u(estimate, true):
    return abs(float(FINE.div(FINE.sub(estimate, true), true))) / U


def sums(doubled):
    return [FINE.add(head, tail) for head, tail in zip(doubled.head.tolist(), doubled.tail.tolist(), strict=True)]


@pytest.mark.parametrize(("logarithm", "bound"), [(exponential._log_coarse, 1.5), (exponential.log_fine, 0.001)])
def test_logarithms_before_rounding(logarithm, bound):
    points = uniform((0.68, 0.74), (1.36, 1.46), (0.5, 2), (1 - 1e-12, 1 + 1e-12), (0, 1e308), (1e-320, 1e-310))
    estimates = sums(logarithm(NumpyLanes(), np.array(points)))
    assert max(map(error_in_u, estimates, map(FINE.log, points))) < bound


def test_exponential_before_rounding():
    points = uniform((-0.36, -0.33), (0.33, 0.36), (-800, 800))
    y, k = exponential._exp_parts(NumpyLanes(), Doubled(np.array(points), 0.0))
    assert max(map(error_in_u, sums(y), scaled_exponentials(points, k))) < 0.9


def scaled_exponentials(points, powers):
    return [FINE.div(FINE.exp(x), FINE.exp2(k)) for x, k in zip(points, powers.tolist(), strict=True)]


def test_sine_and_cosine_before_rounding():
    points = uniform((0.75, 0.82), (-10, 10), (2.0**39, 2.0**40)) + [
        x for x, _ in nearest_to_right_angles() if x < 2**40
    ]
    reduced = trigonometric._reduce(NumpyLanes(), np.array(points))
    half_pi = FINE.div(FINE.const_pi(), 2)
    rests = [FINE.sub(x, FINE.mul(k, half_pi)) for x, k in zip(points, reduced.turns.tolist(), strict=True)]
    assert max(map(abs, rests)) < 0.786
    assert max(map(error_in_u, sums(reduced.sin), map(FINE.sin, rests))) < 0.95
    assert max(map(error_in_u, sums(reduced.cos), map(FINE.cos, rests))) < 0.75


HARDEST = {
    **dict.fromkeys(["sin", "cos", "tan"], ((0.7, 0.9), (-100, 100))),
    **dict.fromkeys(["log", "log2", "log10"], ((0.68, 0.74), (1.36, 1.46), (0, 9))),
    **dict.fromkeys(["sinh", "cosh", "tanh"], ((0.7, 0.8), (0.9, 1.1), (-3, 3))),
    **dict.fromkeys(["asin", "acos"], ((0.38, 0.42), (0.55, 0.59), (-0.99, 0.99))),
    "atan": ((0.4, 0.46), (0.66, 0.72), (-3, 3)),
    "exp": ((0.3, 0.4), (-700, 700)),
}


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("name", HARDEST)
def test_estimates_stay_within_the_error_that_the_margin_covers(name, machine):
    points = uniform(*HARDEST[name])
    results = run_rule(machine, name, [((x, x),) for x in points])
    middles = [FINE.div(FINE.add(lo, hi), 2) for lo, hi in results]
    assert max(map(error_in_u, middles, map(getattr(FINE, name), points))) < 2.9
    assert min(error_in_u(lo, middle) for (lo, _), middle in zip(results, middles, strict=True)) > 2.9

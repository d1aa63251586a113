"""The derivatives of sinc and lgamma, which are composed of rules, against Arb."""

import math
import random

import numpy as np
import pytest
from flint import arb, arb_series, ctx

from kantor.compiler.emit.backend import EMITTERS
from kantor.compiler.ir.nodes import Graph
from support import awkward, oracle

ORDERS = [1, 2, 3, 4, 9]


def sinc_derivative(x, n):
    if x == 0:
        return arb(0 if n % 2 else (-1) ** (n // 2)) / (n + 1)
    with ctx.workprec(200 + (n + 1) * abs(math.frexp(x)[1])):
        t = arb_series([x, 1], prec=n + 1)
        return (t.sin() / t)[n] * math.factorial(n)


def polygamma(x, n):
    if x <= 0 and x.is_integer():
        return None
    with ctx.workprec(200):
        if x > 0:
            return arb(x).digamma() if n == 0 else (-1) ** (n + 1) * math.factorial(n) * arb(n + 1).zeta(x)
        poles = arb_series([x, 1], prec=n + 1).cot_pi()[n] * math.factorial(n) * arb.pi()
        return (-1) ** n * polygamma(1 - arb(x), n) - poles


TRUE = {"sinc_derivative": sinc_derivative, "polygamma": polygamma}
CASES = [(op, n) for op in TRUE for n in ORDERS] + [("polygamma", 0)]


def enclosures(op, n, sides, backend="native"):
    x = Graph().variable("x")
    lo, hi = EMITTERS[backend]([x.graph.make(op, x, value=n)], [x])(*np.array(sides, dtype=float).T[:, None])
    return list(zip(lo[0].tolist(), hi[0].tolist(), strict=True))


def side(rng):
    if rng.random() < 0.3 and (drawn := awkward.interval(rng))[0] < math.inf:
        return drawn
    anchor = rng.choice([0, rng.randint(-6, 3), rng.uniform(-12, 12), rng.uniform(-3, 3)])
    return tuple(sorted(anchor + rng.choice([0, -1, 1]) * 10 ** rng.uniform(-14, 0.5) for _ in range(2)))


@pytest.mark.parametrize(("op", "n"), CASES)
def test_every_value_is_enclosed(op, n):
    rng, checked = random.Random(n), 0
    sides = [side(rng) for _ in range(200)]
    for (lo, hi), *found in zip(sides, *(enclosures(op, n, sides, backend) for backend in EMITTERS), strict=True):
        for x in {lo, hi, min(max(rng.uniform(lo, hi), lo), hi)}:
            if math.isfinite(x) and (truth := TRUE[op](float(x), n)) is not None:
                checked += truth.rel_accuracy_bits() > 60
                assert all(oracle.holds(each, truth) for each in found), (lo, hi, x)
    assert checked > 250


@pytest.mark.parametrize(("op", "n"), CASES)
def test_a_point_has_a_narrow_enclosure(op, n):
    points = [1e-300, 1e-8, 0.1, 1.0, 1.7, 2.5, 9.3, 1e5, -1e-8, -0.3, -1.7, -2 + 1e-12, -100.2]
    for x, (lo, hi) in zip(points, enclosures(op, n, [(x, x) for x in points]), strict=True):
        assert hi == math.inf or lo == -math.inf or hi - lo < (1e-12 if n > 4 else 2e-14) * max(1, abs(lo)), x
        assert math.isfinite(hi - lo) or (op, x) == ("polygamma", 1e-300)


def test_the_first_derivatives_of_sinc_are_tight_around_0():
    ((lo, hi),), ((least, most),) = (enclosures("sinc_derivative", n, [(-1e-4, 1e-4)]) for n in (1, 2))
    assert (lo, hi, least, most) == pytest.approx((-1e-4 / 3, 1e-4 / 3, -1 / 3, -1 / 3 + 1e-9), rel=2e-9)

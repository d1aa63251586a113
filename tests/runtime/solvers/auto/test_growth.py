"""Leading powers confine an infinite box."""

import functools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import kantor
from kantor.runtime.solvers.auto import growth
from kantor.runtime.solvers.budget import Budget
from kantor.runtime.solvers.search.boxes import Boxes
from kantor.runtime.solvers.search.context import Context
from support import oracle
from support.eagerness import make_eager
from support.formulas import call, number, random_formula, variable

pytestmark = pytest.mark.usefixtures("quiet_floats")

LINE, RIGHT, LEFT = (-math.inf, math.inf), (0, math.inf), (-math.inf, 0)


@pytest.mark.parametrize(
    ("formula", "box", "minimum", "minimizers"),
    [
        ("x^4 + y^4 + z^4 - 4*x*y*z", [LINE] * 3, -1, 4),
        ("x^4 + y^4 + z^4 - 4000*x*y*z", [LINE] * 3, -(10**12), 4),
        ("x^3 + y^3 - 3*x*y", [RIGHT] * 2, -1, 1),
        ("x^3 - y^3 + 3*x*y", [RIGHT, LEFT], -1, 1),
        ("x^4 + y^4 + 4*x*y*cos(z)", [LINE, LINE, (-1, 1)], -2, 2),
        ("x^4 + 2*y^4 + z^4 - 2*x*y - 2*y*z", [LINE] * 3, -1, 2),
    ],
)
def test_a_polynomial_on_an_infinite_box(formula, box, minimum, minimizers):
    result = kantor.minimize(formula, box, max_evals=10**5)
    assert result.success and minimum in result.bounds and len(result.minimizers) == minimizers


@functools.cache
def case(seed):
    """A model, and some of its points with their values."""
    rng, x, y = random.Random(seed), variable("x"), variable("y")
    factors = [number(Fraction(10) ** rng.choice((0, 0, 0, rng.randint(-9, 9)))) for _ in range(2)]
    leading = factors[0] * x ** rng.choice((2, 3, 4, 6)) + factors[1] * y ** rng.choice((2, 4, 5))
    wave = call("sin", random_formula(rng, size=2)) * x**1 * y
    polynomial, anything = random_formula(rng, size=4, functions=()), random_formula(rng, size=3)
    tree = leading + rng.choice([polynomial, anything, wave, x * y * rng.choice((2, -2))])
    if seed % 5 == 0:
        # On the diagonals the means are equal, so nothing is to spare.
        tree = x**4 + y**4 - x**2 * y**2 * rng.choice((1, Fraction(19, 10), 3)) - x * y * rng.choice((0, 2))
    box = [rng.choice((LINE, LINE, RIGHT, LEFT, (-2, math.inf), (-1, 3))) for _ in range(2)]
    reaches = [rng.choice((1, 1, 3, 10 ** rng.uniform(-3, 6))) for _ in range(8)]
    points = [np.clip([reach * rng.uniform(-1, 1) for _ in box], *np.array(box).T) for reach in reaches]
    values = [(point, oracle.value(tree, dict(zip("xy", point.tolist(), strict=True)))) for point in points]
    model = kantor.compile(str(tree), variables=["x", "y"])._subject(box).model
    return model, [(point, truth) for point, truth in values if oracle.is_value(truth)]


def trials():
    """For each point: whether it was lost or underbid, and whether the box became finite."""
    for model, values in map(case, range(100)):
        for point, truth in values:
            context = Context(model, Budget())
            context.best.adopt(np.nextafter(float(truth.upper()), np.inf), point)
            left = growth.Growth()(Boxes.new(model.region.lo, model.region.hi), context)
            is_inside = len(left) and ((left.lo[:, 0] <= point) & (point <= left.hi[:, 0])).all()
            is_kept = is_inside and oracle.holds((left.lower[0], math.inf), truth)
            yield not is_kept, np.isfinite(left.hi - left.lo).all()


def test_every_low_point_is_kept():
    lost, confined = zip(*trials(), strict=True)
    assert not any(lost) and sum(confined) > 200


@pytest.mark.parametrize(
    "eagerness",
    [
        (growth._root_above, "bit_length() + 1", "bit_length()"),
        (growth._separated, "constant += size", "constant += size / 2"),
        (growth._separated, "size * share", "size * share / 2"),
        (growth._in_magnitudes, "min(lower, -upper)", "lower"),
    ],
)
def test_it_is_caught_if_too_eager(eagerness, monkeypatch):
    make_eager(monkeypatch, *eagerness)
    assert any(lost for lost, _ in trials())
